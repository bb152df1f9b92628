"""A linear probe on the proxy's hidden states."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from mlcr.detectors.base import Calibrate, Channels, Detector, Layers, uncalibrated
from mlcr.errors import UserError

DEPTHS = (0.25, 0.5, 0.75, 1.0)


def logistic_regression(
    features: Tensor, labels: Tensor, weights: Tensor, penalty: float
) -> tuple[Tensor, Tensor]:
    """The direction and intercept, with an L2 penalty on the weights of the standardised features."""
    weights = weights / weights.sum()
    centre = weights @ features
    features = features - centre
    spread = (weights @ features**2).sqrt().clamp(min=1e-6)
    features /= spread
    solution = features.new_zeros(features.shape[1] + 1, requires_grad=True)
    optimiser = torch.optim.LBFGS([solution], max_iter=100, history_size=30, line_search_fn="strong_wolfe")

    def objective() -> Tensor:
        optimiser.zero_grad()
        logits = features @ solution[:-1] + solution[-1]
        loss = F.binary_cross_entropy_with_logits(logits, labels, weights, reduction="sum")
        loss = loss + penalty / 2 * (solution[:-1] ** 2).sum()
        loss.backward()
        return loss

    optimiser.step(objective)
    direction = solution.detach()[:-1] / spread
    return direction, solution.detach()[-1] - centre @ direction


class Probe(Detector):
    """A token's score is a linear function of its normalised hidden states, and a text's is their mean.

    The mean commutes with the function, so training and scoring read only each text's pooled states.
    That leaves no series for the head's layers, and every variant is the same.

    Args:
        depths: The layers to read, as fractions of the proxy's depth.
        penalty: The strength of the L2 penalty.
    """

    channels: tuple[str, ...] = ("log_prob", "states")
    trains_on_crops = True
    weight: Tensor
    bias: Tensor

    def __init__(self, depths: Sequence[float] = DEPTHS, penalty: float = 0.05) -> None:
        super().__init__()
        if not depths or not all(0 <= depth <= 1 for depth in depths):
            raise UserError(f"depths must be fractions from 0 to 1, not {depths}")
        self.depths, self.penalty = tuple(depths), penalty
        self.register_buffer("weight", torch.empty(0))
        self.register_buffer("bias", torch.tensor(0.0))

    def take_layers(self, layers: Layers) -> Layers:
        return Layers()

    def fit(self, batches: Sequence[Channels]) -> None:
        states, labels, weights = (
            torch.cat([b[name] for b in batches]) for name in ("states", "label", "balance")
        )
        self.weight, self.bias = logistic_regression(states, labels, weights, self.penalty)

    def forward(self, channels: Channels, calibrate: Calibrate = uncalibrated) -> Tensor:
        return (channels["states"] * self.weight).sum(-1) + self.bias

    def direction(self) -> Tensor:
        return self.weight

    def evidence(self, channels: Channels) -> Tensor:
        return channels["projection"] + self.bias
