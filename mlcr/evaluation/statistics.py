"""Bootstrap intervals, paired tests and length matching for one set of test texts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

RESAMPLES = 500
METRICS = ("auroc", "tpr_at_1fpr", "tpr_at_5fpr")
LENGTH_BIN = 1.1
"""Texts are of equal length when their token counts fall in one bin that is this factor wide."""


@lru_cache(maxsize=16)
def _counts(size: int, label: int) -> np.ndarray:
    """How often each resample draws each text, [1 + RESAMPLES, size]. Row 0 is the sample itself."""
    draws = np.random.default_rng(label).multinomial(size, np.full(size, 1 / size), RESAMPLES)
    return np.vstack([np.ones(size), draws]).astype(np.float32)


@dataclass(frozen=True)
class Bootstrap:
    """Each of `METRICS` on the sample (index 0) and on resamples of each class.

    The resamples depend only on the classes' sizes, so two detectors on the same texts are paired.
    """

    values: dict[str, np.ndarray]

    @classmethod
    def of(cls, scores: np.ndarray, labels: np.ndarray) -> "Bootstrap":
        human, machine = scores[labels == 0], scores[labels == 1]
        order = human.argsort()
        # below[r, k]: how many of resample r's human scores are among the k lowest of the sample.
        below = np.pad(_counts(len(human), 0)[:, order].cumsum(1), ((0, 0), (1, 0)))
        under, up_to = (below[:, human[order].searchsorted(machine, side)] for side in ("left", "right"))
        drawn = _counts(len(machine), 1)
        values = {
            "auroc": (drawn * (under + up_to)).sum(1, dtype=np.float64) / (2 * len(human) * len(machine))
        }
        for percent in (1, 5):
            caught = len(human) - under <= len(human) * percent // 100
            values[f"tpr_at_{percent}fpr"] = (drawn * caught).sum(1, dtype=np.float64) / len(machine)
        return cls(values)

    def estimate(self, metric: str) -> float:
        return float(self.values[metric][0])

    def interval(self, metric: str) -> tuple[float, float]:
        low, high = np.quantile(self.values[metric][1:], [0.025, 0.975])
        return float(low), float(high)

    def against(self, base: "Bootstrap", metric: str) -> tuple[float, float]:
        """The gain over `base`, and its two-sided p-value."""
        gains = self.values[metric] - base.values[metric]
        rarer = min((gains[1:] <= 0).sum(), (gains[1:] >= 0).sum())
        return float(gains[0]), min(1.0, 2 * (int(rarer) + 1) / (RESAMPLES + 1))


def length_matched(tokens: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
    """Indices of a subset with as many human as machine texts at every length."""
    bins = (np.log(tokens) / np.log(LENGTH_BIN)).astype(int)
    shuffled = np.random.default_rng(seed).permutation(len(tokens))
    chosen: list[int] = []
    for place in np.unique(bins):
        inside = shuffled[bins[shuffled] == place]
        for pair in zip(inside[labels[inside] == 0], inside[labels[inside] == 1], strict=False):
            chosen += pair
    return np.array(sorted(chosen), dtype=int)
