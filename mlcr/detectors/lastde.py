"""Lastde (Xu et al., 2025): likelihood over the spread of its diversity entropy across scales."""

import torch
from torch import Tensor
from torch.nn import functional as F

from mlcr.detectors.base import Channels, Detector
from mlcr.layers import weighted

SCALES, WINDOW, BINS_PER_TOKEN = 5, 3, 10


def diversity_entropies(scores: Tensor, weights: Tensor, mask: Tensor) -> Tensor:
    """How varied the cosines between neighbouring windows are, at each scale: [batch, SCALES]."""
    bins = BINS_PER_TOKEN * mask.to(scores.dtype).sum(-1, keepdim=True).clamp(min=1)
    entropies, smooth = [], torch.zeros_like(scores)
    for scale in range(SCALES):
        # A moving sum has the same cosines as a moving average.
        smooth = smooth + weighted.ahead(scores, scale)
        norms = _window_sum(smooth**2).sqrt()
        cosine = _window_sum(smooth * weighted.ahead(smooth, 1)) / (norms * weighted.ahead(norms, 1)).clamp(
            min=1e-12
        )
        place = torch.minimum(((cosine + 1) / 2 * bins).clamp(min=0), bins - 1).long()
        share = weights * weighted.ahead(mask.to(scores.dtype), scale + WINDOW)
        share = share / share.sum(-1, keepdim=True).clamp(min=1e-30)
        histogram = torch.zeros_like(scores).repeat(1, BINS_PER_TOKEN).scatter_add(1, place, share)
        entropies.append(-(share * histogram.gather(1, place).clamp(min=1e-30).log()).sum(-1))
    return torch.stack(entropies, -1) / bins.log()


def _window_sum(values: Tensor) -> Tensor:
    padded = F.pad(values, (0, WINDOW - 1))
    return padded[..., :-2] + padded[..., 1:-1] + padded[..., 2:]


class Lastde(Detector):
    # The coarsest scale needs this many tokens for one cosine.
    min_tokens = 1 + SCALES + WINDOW
    grows_with_length = True

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        entropies = diversity_entropies(scores.detach(), weights, channels["mask"])
        return weighted.mean(scores, weights) / entropies.std(-1).clamp(min=1e-3)
