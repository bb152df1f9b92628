"""Detectors that set a text's surprise against what a second model would expect it to be."""

from torch import Tensor

from mlcr.detectors.base import Channels, Detector
from mlcr.layers import weighted


class Binoculars(Detector):
    """Minus log-perplexity over cross-entropy (Hans et al., 2024). The second proxy is the observer."""

    channels: tuple[str, ...] = ("log_prob", "expected")
    needs_second_proxy = True

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        return weighted.mean(scores, weights) / weighted.mean(-channels["expected"], weights).clamp(min=1e-6)

    def evidence(self, channels: Channels) -> Tensor:
        return channels["log_prob"] - channels["expected"]


class DNADetectLLM(Binoculars):
    """Binoculars, averaged along the text's repair into the proxy's first choices (Zhu et al., 2025)."""

    channels = ("log_prob", "expected", "max_log_prob")

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        return super().aggregate((scores + channels["max_log_prob"]) / 2, weights, channels)
