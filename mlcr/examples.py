"""Labelled token scores, as the head is fitted and trained on them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch

from mlcr import model
from mlcr.data.rows import Row, digest
from mlcr.detectors import Channels, Detector
from mlcr.scoring.token_scores import TokenScores

FOLDS = 5


@dataclass(frozen=True)
class Example:
    """A text, or an opening of it.

    Attributes:
        balance: Its weight in the loss. The weights of a split average 1.
        fold: For cross-fitting: its corpus where there are several, else a hash of its group.
        index: Its place among the examples of its split.
    """

    scores: TokenScores
    label: int
    balance: float
    fold: int
    index: int


def make_examples(
    rows: Sequence[Row], scores: Sequence[TokenScores], detector: Detector
) -> list[list[Example]]:
    """Each row's examples, the whole text last."""
    crops = [text.crops() if detector.trains_on_crops else [text] for text in scores]
    flat = [(row, crop) for row, texts in zip(rows, crops, strict=True) for crop in texts]
    weights = _balanced(flat) if detector.trains_on_crops else [1.0] * len(flat)
    corpora = sorted({row.corpus for row in rows})
    examples = (
        Example(
            crop,
            row.label or 0,
            weight,
            corpora.index(row.corpus) if len(corpora) > 2 else digest(f"fold {row.group}") % FOLDS,
            index,
        )
        for index, ((row, crop), weight) in enumerate(zip(flat, weights, strict=True))
    )
    return [[next(examples) for _ in texts] for texts in crops]


def _balanced(examples: list[tuple[Row, TokenScores]]) -> list[float]:
    """Weights under which neither a text's length nor its kind says anything about its label.

    In each cell of corpus, domain and octave of length, both classes get the same total weight.
    That grows as the root of the rarer class's count, so that a large corpus does not drown a small one.
    """
    for by_kind in (True, False):
        cells = [
            (row.corpus, row.domain) * by_kind + ((crop.tokens - 1).bit_length(),) for row, crop in examples
        ]
        labels = [row.label for row, _ in examples]
        counts = Counter(zip(cells, labels, strict=True))
        weights = [
            min(counts[cell, 0], counts[cell, 1]) ** 0.5 / counts[cell, label]
            for cell, label in zip(cells, labels, strict=True)
        ]
        # Where the classes come from different files, no cell has both, and length alone is balanced.
        if 2 * sum(weight > 0 for weight in weights) > len(weights):
            break
    total = sum(weights)
    return [weight * len(weights) / total if total else 1.0 for weight in weights]


def labelled_batches(
    examples: Sequence[Example], detector: Detector, device: torch.device
) -> Iterator[tuple[list[int], Channels]]:
    for indices, batch in model.batches([example.scores for example in examples], detector.channels):
        for name, dtype in (
            ("label", torch.float),
            ("balance", torch.float),
            ("fold", torch.long),
            ("index", torch.long),
        ):
            batch[name] = torch.tensor([getattr(examples[i], name) for i in indices], dtype=dtype)
        yield indices, {name: values.to(device) for name, values in batch.items()}
