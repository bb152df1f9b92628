"""Detectors that average one channel, and the ratio of two of them."""

from torch import Tensor

from mlcr.detectors.base import Channels, Detector
from mlcr.layers import weighted


class Likelihood(Detector):
    """The mean log-probability (Solaiman et al., 2019)."""

    channels = ("log_prob",)


class LogRank(Detector):
    """Minus the mean log-rank (Gehrmann et al., 2019)."""

    channels = ("rank",)

    def tokens(self, channels: Channels) -> Tensor:
        return -channels["rank"].log()


class Entropy(Detector):
    """Minus the mean entropy of the proxy's predictions (Gehrmann et al., 2019)."""

    channels = ("neg_entropy",)


class LRR(Detector):
    """Mean surprise over mean log-rank (Su et al., 2023)."""

    channels = ("log_prob", "rank")

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        # The mean log-rank is 0 when every token is the proxy's first choice.
        log_rank = weighted.mean(channels["rank"].log(), weights).clamp(min=1e-3)
        return weighted.mean(-scores, weights) / log_rank
