"""The interface that every detector has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from torch import Tensor

from mlcr.layers import LocalLayer, RuleSupport, weighted
from mlcr.layers.fitted import Fitted

Channels = dict[str, Tensor]
"""A padded batch: `mask` [batch, tokens], and the channels that the detector named."""
Calibrate = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]
"""From token scores and a mask to the scores and weights to aggregate."""


def uncalibrated(scores: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
    return scores, mask.to(scores.dtype)


@dataclass(frozen=True)
class Layers:
    """The layers that a variant asks for."""

    local: Callable[[], LocalLayer] | None = None
    rules: Callable[[], RuleSupport] | None = None


class Series(NamedTuple):
    """A per-token series [batch, tokens] with the layers that read it, for display."""

    name: str
    scores: Tensor
    local: LocalLayer | None
    rules: RuleSupport | None


class Detector(Fitted):
    """A score for each token, and a way to aggregate them. Higher always means machine.

    To export, use tensor operations only, with no Python branch or loop on a tensor's size or value.

    Attributes:
        channels: What it reads; docs/detectors.md lists the channels.
        needs_second_proxy: Whether it is meaningless with one model.
        min_tokens: Shorter texts get a reason instead of a score.
        grows_with_length: Whether longer texts get more extreme scores. If so, a text far longer
            than all the calibration texts gets no verdict.
        trains_on_crops: Whether to train on each text's openings too, with the classes weighted
            equally at each length and in each domain.
    """

    channels: tuple[str, ...] = ("log_prob",)
    needs_second_proxy: ClassVar[bool] = False
    min_tokens: ClassVar[int] = 2
    grows_with_length: ClassVar[bool] = False
    trains_on_crops: ClassVar[bool] = False

    def tokens(self, channels: Channels) -> Tensor:
        """The per-token series (d), [batch, tokens]. Its values at padding must be finite."""
        return channels[self.channels[0]]

    def aggregate(self, scores: Tensor, weights: Tensor, channels: Channels) -> Tensor:
        """One score per text, [batch]. Weight every sum and mean by `weights`, which is 0 at padding."""
        return weighted.mean(scores, weights)

    def fit(self, batches: Sequence[Channels]) -> None:
        """Learn from the train split, and keep the results in buffers. Optional.

        Each batch also has the `weights` that `aggregate` will get, and the [batch] tensors `label`,
        `balance`, `fold` and `index` of `mlcr.examples.Example`.
        """

    def forward(self, channels: Channels, calibrate: Calibrate = uncalibrated) -> Tensor:
        return self.aggregate(*calibrate(self.tokens(channels), channels["mask"]), channels)

    @property
    def needs_training(self) -> bool:
        return type(self).fit is not Detector.fit or next(self.parameters(), None) is not None

    def take_layers(self, layers: Layers) -> Layers:
        """The layers that the head should put around this detector: those that it does not use itself."""
        return layers

    def own_series(self, channels: Channels) -> list[Series]:
        """The series around which it has put layers itself."""
        return []

    def evidence(self, channels: Channels) -> Tensor:
        """What sentence scores are made from, [batch, tokens].

        A detector with a `direction` also gets `projection` and every plain channel here, and may
        give [batch, tokens, kinds], any one of which can mark a sentence.
        """
        return self.tokens(channels)

    def direction(self) -> Tensor | None:
        """The weights on hidden states whose per-token `projection` `evidence` reads, if it does."""
        return None
