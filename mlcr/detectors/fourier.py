"""FourierGPT (Xu et al., 2024): a support-vector machine on the spectrum of the log-probabilities."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from mlcr.detectors.base import Channels, Detector
from mlcr.layers import weighted

POINTS, KEPT = 500, 120
# Any train text can become a support vector, and a checkpoint has to stay small.
MOST_TEXTS = 1200


def spectrum(scores: Tensor, weights: Tensor, mask: Tensor, points: Tensor) -> Tensor:
    """The magnitude at these of 500 even steps from frequency 0 to 1/2: [batch, tokens] -> [batch, points]."""
    signal = (1 - scores).clamp(min=1e-6).log()
    centred = signal - weighted.mean(signal, weights)[:, None]
    signal = weights * centred / weighted.variance(signal, weights)[:, None].clamp(min=1e-10).sqrt()
    length = mask.long().sum(-1, keepdim=True).clamp(min=1)
    scaled, steps = points * length, 2 * (POINTS - 1)
    below = scaled // steps
    bins = torch.cat([below, torch.minimum(below + 1, length // 2)], -1)
    exporting = torch.jit.is_tracing() or torch.compiler.is_exporting()
    real, imaginary = (_direct_dft if exporting else _fast_dft)(signal, length, bins)
    lower, upper = (real**2 + imaginary**2 + 1e-12).sqrt().chunk(2, -1)
    return lower + (upper - lower) * ((scaled - below * steps).to(scores.dtype) / steps)


def _fast_dft(signal: Tensor, length: Tensor, bins: Tensor) -> tuple[Tensor, Tensor]:
    rows = zip(signal, length[:, 0].tolist(), bins, strict=True)
    values = torch.stack([torch.fft.rfft(row[:n])[wanted] for row, n, wanted in rows])
    return values.real, values.imag


def _direct_dft(signal: Tensor, length: Tensor, bins: Tensor) -> tuple[Tensor, Tensor]:
    """The same sums with no loop over texts, which an exported graph cannot hold."""
    time = torch.ones_like(signal, dtype=torch.long).cumsum(-1) - 1
    turns = (bins[:, :, None] * time[:, None] % length[:, :, None]).to(signal.dtype) / length[:, :, None]
    angle = -2 * math.pi * turns
    return (angle.cos() * signal[:, None]).sum(-1), (angle.sin() * signal[:, None]).sum(-1)


class FourierGPT(Detector):
    """Magnitudes grow as the square root of a text's length, so this detector can learn length."""

    grows_with_length = True
    points: Tensor
    centre: Tensor
    spread: Tensor
    vectors: Tensor
    coefficients: Tensor
    intercept: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("points", torch.empty(0, dtype=torch.long))
        for name in ("centre", "spread", "vectors", "coefficients", "intercept"):
            self.register_buffer(name, torch.empty(0))

    def fit(self, batches: Sequence[Channels]) -> None:
        from sklearn.feature_selection import f_classif
        from sklearn.svm import SVC

        device = self.points.device
        every = torch.arange(POINTS, device=device)
        spectra = torch.cat([spectrum(self.tokens(b), b["weights"], b["mask"], every) for b in batches]).cpu()
        labels = torch.cat([batch["label"] for batch in batches]).cpu().numpy()
        centre, spread = spectra.mean(0), spectra.std(0, correction=0).clamp(min=1e-3)
        features = ((spectra - centre) / spread).double().numpy()
        # Frequency 0 is always 0, give or take rounding, which must not win a place.
        merit = np.nan_to_num(np.concatenate([[0], f_classif(features[:, 1:], labels)[0]]))
        points = np.sort(np.argsort(-merit, kind="stable")[:KEPT])
        chosen = np.arange(len(labels))
        if len(labels) > MOST_TEXTS:
            shuffled = np.random.default_rng(0).permutation(chosen)
            chosen = np.concatenate([shuffled[labels[shuffled] == c][: MOST_TEXTS // 2] for c in (0, 1)])
        svm = SVC(kernel="rbf", gamma=1 / KEPT).fit(features[chosen][:, points], labels[chosen])
        self.points = torch.as_tensor(points, device=device)
        self.centre, self.spread = centre[points].to(device), spread[points].to(device)
        self.vectors, self.coefficients, self.intercept = (
            torch.tensor(values, dtype=torch.float32, device=device)
            for values in (svm.support_vectors_, svm.dual_coef_[0], svm.intercept_)
        )

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        features = (spectrum(scores, weights, channels["mask"], self.points) - self.centre) / self.spread
        distance = (
            (features**2).sum(-1, keepdim=True) - 2 * features @ self.vectors.T + (self.vectors**2).sum(-1)
        )
        return ((-distance / KEPT).exp() * self.coefficients).sum(-1) + self.intercept
