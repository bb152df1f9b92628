"""A linear probe on the proxy's hidden states."""

from collections.abc import Sequence

import torch
from torch import Tensor

from mlcr.detectors.base import Calibrate, Channels, Detector, Layers, uncalibrated
from mlcr.errors import UserError
from mlcr.layers import weighted
from mlcr.layers.ridge import ridge

DEPTHS = (0.167, 0.333, 0.5, 0.75)
"""GPT-2's layers 2, 4, 6 and 9."""


def column(batches: Sequence[Channels], name: str) -> Tensor:
    return torch.cat([batch[name] for batch in batches])


class Probe(Detector):
    """A token's score is a linear function of its normalised hidden states, and a text's is their mean.

    The mean commutes with the function, so training and scoring read only each text's pooled states.
    That leaves no series for the head's layers, and every variant is the same.

    Args:
        depths: The layers to read, as fractions of the proxy's depth.
        penalty: The strength of the ridge penalty.
    """

    channels: tuple[str, ...] = ("log_prob", "states")
    trains_on_crops = True
    weight: Tensor
    bias: Tensor

    def __init__(self, depths: Sequence[float] = DEPTHS, penalty: float = 1.0) -> None:
        super().__init__()
        if not depths or not all(0 <= depth <= 1 for depth in depths):
            raise UserError(f"depths must be fractions from 0 to 1, not {depths}")
        if not penalty > 0:
            raise UserError(f"penalty must be positive, not {penalty}")
        self.depths, self.penalty = tuple(depths), penalty
        self.register_buffer("weight", torch.empty(0))
        self.register_buffer("bias", torch.tensor(0.0))

    def take_layers(self, layers: Layers) -> Layers:
        return Layers()

    def fit(self, batches: Sequence[Channels]) -> None:
        self.fit_probe(batches, column(batches, "balance"))

    def fit_probe(self, batches: Sequence[Channels], weights: Tensor) -> Tensor:
        """Regress the labels, as -1 and 1, on the states. Gives each example's out-of-fold score."""
        states = column(batches, "states").unflatten(1, (len(self.depths), -1))
        # Each layer mostly repeats the one below. Penalising what it adds transfers better between corpora.
        added = torch.cat([states[:, :1], states.diff(dim=1)], 1).flatten(1)
        # The mean state of a short crop is noisy.
        lengths = torch.cat([batch["mask"].sum(-1) for batch in batches]).clamp(max=256)
        targets, folds = 2 * column(batches, "label") - 1, column(batches, "fold")
        fitted = ridge(added, targets, weights * lengths / 256, folds, self.penalty)
        on_added = fitted.direction.unflatten(0, (len(self.depths), -1)).T
        self.weight, self.bias = (on_added - weighted.ahead(on_added, 1)).T.flatten(), fitted.intercept
        return fitted.held_out

    def forward(self, channels: Channels, calibrate: Calibrate = uncalibrated) -> Tensor:
        return (channels["states"] * self.weight).sum(-1) + self.bias

    def direction(self) -> Tensor:
        return self.weight

    def evidence(self, channels: Channels) -> Tensor:
        return channels["projection"] + self.bias
