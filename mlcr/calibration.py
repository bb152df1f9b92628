"""Split-conformal p-values: where a score stands among held-out human texts of similar length."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from mlcr import model
from mlcr.data.rows import Row, digest
from mlcr.errors import UserError
from mlcr.head import Head
from mlcr.scoring.token_scores import TokenScores

SMALLEST_DOMAIN = 100
"""The fewest texts that can support a rate of 1%. Smaller domains are pooled."""
PEERS, NEAR = 200, 3.0
"""Among so many texts, one freak cannot set a 1% threshold. Lengths within this factor make up the number."""
SIMILAR = 1.5
"""Lengths within this factor count as similar."""
MOST_TEXTS = 4000
"""Keeps a checkpoint small."""


@dataclass
class Calibration:
    """Scores of human texts. A row of `tokens` and `scores` is one text's openings, padded with the whole text.

    Attributes:
        domains: The name of each domain.
        domain: Each text's place in `domains`, [texts].
        tokens: [texts, openings].
        scores: [texts, openings].
    """

    domains: list[str]
    domain: Tensor
    tokens: Tensor
    scores: Tensor

    @classmethod
    def fit(cls, head: Head, rows: Sequence[Row], texts: Sequence[TokenScores]) -> "Calibration":
        """From human texts that the head can score and was not trained on."""
        pairs = sorted(zip(rows, texts, strict=True), key=lambda pair: digest(pair[0].text))[:MOST_TEXTS]
        crops = [[c for c in text.crops() if model.refusal(head.detector, c) is None] for _, text in pairs]
        crops = [openings[:7] + openings[7:][-1:] for openings in crops]
        width = max(map(len, crops))
        flat = iter(model.apply(head, [crop for openings in crops for crop in openings]))
        scores = [[next(flat) for _ in openings] for openings in crops]
        names = _pooled([row.domain for row, _ in pairs])
        domains = sorted(set(names))
        return cls(
            domains,
            torch.tensor([domains.index(name) for name in names], dtype=torch.int32),
            torch.tensor(
                [[c.tokens for c in (row + row[-1:] * width)[:width]] for row in crops], dtype=torch.int32
            ),
            torch.tensor([(row + row[-1:] * width)[:width] for row in scores]),
        )

    @property
    def smallest_fpr(self) -> float:
        return 1 / (int(self.domain.bincount().min()) + 1)

    @property
    def longest(self) -> int:
        return int(self.tokens.max())

    def check(self, fpr: float) -> None:
        if not 0 < fpr < 1:
            raise UserError(f"fpr must lie between 0 and 1, such as 0.01 for 1%, and is {fpr}")
        if fpr < self.smallest_fpr:
            raise UserError(
                f"an fpr of {fpr} needs {math.ceil(1 / fpr) - 1} human calibration texts in each domain, and this "
                f"checkpoint's smallest has {int(self.domain.bincount().min())}; use an fpr of at least "
                f"{math.ceil(self.smallest_fpr * 1e4) / 1e4}, or run mlcr calibrate on more texts"
            )

    @cached_property
    def _by_domain(self) -> list[tuple[np.ndarray, np.ndarray]]:
        masks = (self.domain == index for index in range(len(self.domains)))
        return [(self.tokens[mask].double().log().numpy(), self.scores[mask].numpy()) for mask in masks]

    def p_value(self, score: float, tokens: int, fpr: float = 0.01) -> float:
        """The largest, over domains, of the share of human texts that score at least as high, this one included.

        Each text takes part once, with the opening whose length is nearest. Where too few are of
        similar length to resolve `fpr`, the next nearest join them. A domain that has to reach
        twice as far for them as another does has no writing of this length, and takes no part.
        """
        reaches, shares = [], []
        for log_tokens, scores in self._by_domain:
            distances = np.abs(log_tokens - math.log(tokens))
            texts, nearest = np.arange(len(scores)), distances.argmin(1)
            distance = distances[texts, nearest]
            similar, near = (int((distance <= math.log(factor)).sum()) for factor in (SIMILAR, NEAR))
            count = max(SMALLEST_DOMAIN, math.ceil(1 / fpr), similar, min(PEERS, near))
            peers = distance.argsort(kind="stable")[:count]
            reaches.append(np.median(distance[peers]))
            shares.append((1 + int((scores[texts, nearest][peers] >= score).sum())) / (1 + len(peers)))
        return max(s for s, reach in zip(shares, reaches, strict=True) if reach <= min(reaches) + math.log(2))


def _pooled(domains: list[str]) -> list[str]:
    counts = Counter(domains)
    large = [name for name, count in counts.most_common() if count >= SMALLEST_DOMAIN]
    rest = len(domains) - sum(counts[name] for name in large)
    pool = large[-1] if large and rest < SMALLEST_DOMAIN else "other"
    return [name if name in large else pool for name in domains]
