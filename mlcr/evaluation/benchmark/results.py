"""The rows of results.csv: one detector's figures on one test set, for one seed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mlcr.data.rows import Row
from mlcr.evaluation.statistics import METRICS, Bootstrap, length_matched

Result = dict[str, Any]
ALL = "all"
FEWEST_PAIRS = 10
"""With fewer length-matched pairs, the matched figures are left empty."""


@dataclass(frozen=True)
class TestSet:
    """A test split, without the `removed` texts that training or validation saw."""

    name: str
    rows: list[Row]
    removed: list[Row]


def measure(
    test: TestSet,
    tokens: Sequence[int],
    scores: Sequence[float | None],
    base: Sequence[float | None] | None,
    seed: int,
    by_generator: bool,
) -> Iterator[Result]:
    """Figures for all the machine texts, and for each generator's, against all the human ones."""
    values, lengths = np.array(scores, dtype=float), np.array(tokens)
    labels, authors = (
        np.array([row.label for row in test.rows]),
        np.array([row.generator for row in test.rows]),
    )
    generators = sorted({row.generator for row in test.rows if row.label})
    for generator in [*(generators if by_generator and len(generators) > 1 else []), ALL]:
        wanted = (labels == 0) | (authors == generator) | (generator == ALL)
        kept = np.flatnonzero(wanted & ~np.isnan(values))
        matched = kept[length_matched(lengths[kept], labels[kept], seed)]
        result: Result = {
            "test": test.name,
            "generator": generator,
            "human": int((labels[kept] == 0).sum()),
            "machine": int((labels[kept] == 1).sum()),
            "removed": sum(not row.label or generator in (ALL, row.generator) for row in test.removed),
            "unscored": int(wanted.sum()) - len(kept),
            "matched_pairs": len(matched) // 2,
        }
        for prefix, chosen, fewest in (("", kept, 1), ("matched_", matched, FEWEST_PAIRS)):
            if min((labels[chosen] == label).sum() for label in (0, 1)) >= fewest:
                own = Bootstrap.of(values[chosen], labels[chosen])
                rival = (
                    None
                    if base is None
                    else Bootstrap.of(np.array(base, dtype=float)[chosen], labels[chosen])
                )
                result |= {prefix + key: value for key, value in _figures(own, rival)}
        yield result


def _figures(own: Bootstrap, base: Bootstrap | None) -> Iterator[tuple[str, float]]:
    for metric in METRICS:
        yield metric, own.estimate(metric)
        yield from zip((f"{metric}_low", f"{metric}_high"), own.interval(metric), strict=True)
        if base:
            yield from zip((f"{metric}_gain", f"{metric}_p"), own.against(base, metric), strict=True)


COLUMNS = [
    *("detector", "variant", "setting", "train", "test", "generator", "seed"),
    *("human", "machine", "removed", "unscored", "matched_pairs"),
    *(
        prefix + metric + suffix
        for prefix in ("", "matched_")
        for metric in METRICS
        for suffix in ("", "_low", "_high", "_gain", "_p")
    ),
    *("scoring_seconds", "training_seconds", "head_seconds"),
]
