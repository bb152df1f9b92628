"""What the proxy says about one text, and how several texts become one padded batch."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

SHORTEST_CROP = 32


def crop_lengths(tokens: int) -> list[int]:
    """The openings, in tokens, for which pooled states are kept: powers of two, then the whole text."""
    return [1 << k for k in range(SHORTEST_CROP.bit_length() - 1, (tokens - 1).bit_length())] + [tokens]


@dataclass(frozen=True)
class TokenScores:
    """A text of `tokens` tokens has `tokens` - 1 scores, since nothing predicts the first.

    Attributes:
        series: Per-token channels, each [tokens - 1, ...].
        states: The mean normalised hidden state of each of `crop_lengths`, [crops, depths * width].
        copies: Log-probabilities of perturbed copies of the text, each [its tokens - 1].
        reason: Why the text could not be scored, if so.
    """

    tokens: int
    series: dict[str, Tensor] = field(default_factory=dict)
    states: Tensor | None = None
    copies: tuple[Tensor, ...] = ()
    reason: str | None = None

    def crop(self, tokens: int) -> "TokenScores":
        """The scores of the text's opening, which a causal model gives for free."""
        if tokens >= self.tokens:
            return self
        if self.copies:
            raise ValueError("perturbed copies do not line up with the text, so they cannot be cropped")
        states = None if self.states is None else self.states[: crop_lengths(self.tokens).index(tokens) + 1]
        return TokenScores(
            tokens, {name: values[: tokens - 1] for name, values in self.series.items()}, states
        )

    def crops(self) -> list["TokenScores"]:
        """Every opening that can be scored without another pass, the whole text last."""
        return [self] if self.copies else [self.crop(tokens) for tokens in crop_lengths(self.tokens)]


def collate(texts: Sequence[TokenScores], channels: Collection[str]) -> dict[str, Tensor]:
    """The named channels padded on the right with zeros, and `mask` [batch, scores]."""
    batch = {"mask": _mask([text.tokens - 1 for text in texts])}
    for name in channels:
        if name == "states":
            batch[name] = torch.stack([text.states[-1] for text in texts if text.states is not None])
        elif name == "copies":
            copies = [copy for text in texts for copy in text.copies]
            batch[name] = pad_sequence(copies, batch_first=True).unflatten(0, (len(texts), -1))
            batch["copies_mask"] = _mask([len(copy) for copy in copies]).unflatten(0, (len(texts), -1))
        else:
            padding = 1.0 if name == "rank" else 0.0  # A rank's logarithm must be finite.
            batch[name] = pad_sequence([text.series[name] for text in texts], True, padding)
    return batch


def _mask(lengths: list[int]) -> Tensor:
    return torch.arange(max(lengths)) < torch.tensor(lengths)[:, None]
