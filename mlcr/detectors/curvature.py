"""Detectors that ask how much likelier a text is than its near neighbours."""

from collections.abc import Sequence

import torch
from torch import Tensor

from mlcr.detectors.base import Calibrate, Channels, Detector, uncalibrated
from mlcr.errors import UserError
from mlcr.layers import weighted, witness


def z_score(excess: Tensor, variance: Tensor, weights: Tensor) -> Tensor:
    return (weights * excess).sum(-1) / (weights * variance).sum(-1).clamp(min=1e-20).sqrt()


class DetectGPT(Detector):
    """The mean log-probability, in standard deviations above that of perturbed copies (Mitchell et al., 2023).

    Args:
        mask_model: The T5 model that fills masked spans.
        copies: How many copies of each text to score.
        seed: Seeds the copies. It is apart from the run's seed so that all runs share one cache.
    """

    channels = ("log_prob", "copies")

    def __init__(self, mask_model: str = "google-t5/t5-small", copies: int = 10, seed: int = 0) -> None:
        super().__init__()
        if copies < 2:
            raise UserError(f"detectgpt needs at least 2 copies for a standard deviation, not {copies}")
        self.mask_model, self.copies, self.seed = mask_model, copies, seed

    def forward(self, channels: Channels, calibrate: Calibrate = uncalibrated) -> Tensor:
        copies = weighted.mean(*calibrate(channels["copies"], channels["copies_mask"]))
        centre = copies.mean(-1)
        variance = ((copies - centre[:, None]) ** 2).sum(-1) / (self.copies - 1)
        # Copies of a very short text can all be the same.
        spread = torch.where(variance > 1e-8, variance, 1.0).sqrt()
        return (super().forward(channels, calibrate) - centre) / spread


class FastDetectGPT(Detector):
    """The log-probability against that of tokens drawn at each position, in closed form (Bao et al., 2024)."""

    channels = ("log_prob", "expected", "variance")
    grows_with_length = True

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        return z_score(scores - channels["expected"], channels["variance"], weights)

    def evidence(self, channels: Channels) -> Tensor:
        return channels["log_prob"] - channels["expected"]


class AdaDetectGPT(Detector):
    """Fast-DetectGPT on a learned spline of the log-probability, the witness (Zhou et al., 2025)."""

    channels = ("log_prob", "witness_moments")
    grows_with_length = True
    coefficients: Tensor
    """The witness's weights on the B-splines (b)."""
    on_basis: Tensor
    """The same function, as weights on `witness.basis`."""
    on_moments: Tensor
    """Its mean and its mean square, as weights on 1 and the moments."""

    def __init__(self, ridge: float = 1e-4) -> None:
        super().__init__()
        self.ridge = ridge
        self.register_buffer("coefficients", torch.zeros(witness.SPLINES))
        self.register_buffer("on_basis", torch.zeros(witness.SPLINES))
        self.register_buffer("on_moments", torch.zeros(1 + witness.MOMENTS, 2))

    def fit(self, batches: Sequence[Channels]) -> None:
        to_splines, products = witness.splines_from_basis(), witness.products_from_moments()
        means, squares = [], []
        for batch in batches:
            log_prob, moments, weights = (batch[k].cpu().double() for k in (*self.channels, "weights"))
            expected = products[0, :, 0] + moments @ products[0, :, 1:].T
            centred = (witness.basis(log_prob) - expected) @ to_splines.T
            weighed = centred * (weights / weights.sum(-1, keepdim=True))[..., None]
            means.append(weighed.sum(1))
            squares.append(weighed.transpose(1, 2) @ centred)
        mean, machine = torch.cat(means), torch.cat([batch["label"] for batch in batches]).cpu() == 1
        covariance = torch.cat(squares).mean(0) - mean.mean(0).outer(mean.mean(0))
        values, vectors = torch.linalg.eigh(covariance)
        gap = mean[machine].mean(0) - mean[~machine].mean(0)
        coefficients = vectors @ (vectors.T @ gap / (values.clamp(min=0) + self.ridge).sqrt())
        coefficients /= coefficients.norm().clamp(min=1e-30)
        on_basis = coefficients @ to_splines
        square = torch.einsum("a,b,abm->m", on_basis, on_basis, products)
        self.coefficients.copy_(coefficients)
        self.on_basis.copy_(on_basis)
        self.on_moments.copy_(torch.stack([on_basis @ products[0], square], -1))

    def tokens(self, channels: Channels) -> Tensor:
        return (witness.basis(channels["log_prob"]) * self.on_basis).sum(-1)

    def _mean_and_variance(self, channels: Channels) -> tuple[Tensor, Tensor]:
        mean, square = (self.on_moments[0] + channels["witness_moments"] @ self.on_moments[1:]).unbind(-1)
        return mean, (square - mean**2).clamp(min=1e-6)

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        mean, variance = self._mean_and_variance(channels)
        return z_score(scores - mean, variance, weights)

    def evidence(self, channels: Channels) -> Tensor:
        return self.tokens(channels) - self._mean_and_variance(channels)[0]
