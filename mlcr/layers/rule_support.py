"""The global layer: evidence from how steady a text's token scores are."""

from collections.abc import Iterable

import torch
from torch import Tensor

from mlcr.layers import weighted
from mlcr.layers.fitted import Fitted

STATISTICS = (
    "score variance",
    "adjacent-gap variance",
    "adjacent-gap mean",
    "long-range-gap variance",
    "long-range-gap mean",
)


def statistics(scores: Tensor, mask: Tensor, t0: int) -> tuple[Tensor, Tensor]:
    """`STATISTICS` of the scores after t0, [batch, 5], and whether a text is long enough for them, [batch]."""
    position = torch.ones_like(mask, dtype=torch.long).cumsum(-1)
    length = mask.long().sum(-1, keepdim=True)
    late = (position > t0) & (position <= length)
    values = [weighted.variance(scores, late.to(scores.dtype))]
    for hop in (torch.ones_like(length), (length - t0).clamp(min=0) // 2):
        paired = late & (position + hop <= length)
        gaps = (scores.gather(-1, (position + hop - 1) * paired) - scores).abs()
        weights = paired.to(scores.dtype)
        values += [weighted.variance(gaps, weights), weighted.mean(gaps, weights)]
    # With three scores, every variance is over at least two values.
    return torch.stack(values, -1), length[:, 0] - t0 >= 3


class RuleSupport(Fitted):
    """The mean, over five statistics, of the share of machine texts in the bucket that a text falls in.

    Shapes: `scores` and `mask` are [batch, tokens], with padding on the right; the output is [batch].
    """

    edges: Tensor
    counts: Tensor

    def __init__(self, t0: int = 20, buckets: int = 10) -> None:
        super().__init__()
        self.t0, self.buckets = t0, buckets
        self.register_buffer("edges", torch.zeros(len(STATISTICS), buckets + 1))
        self.register_buffer("counts", torch.zeros(len(STATISTICS), buckets, 2))

    def fit(self, batches: Iterable[tuple[Tensor, Tensor, Tensor]]) -> None:
        """Set the buckets, and count each class in them, from (scores, mask, label) of the train split."""
        parts = [(*statistics(scores, mask, self.t0), label) for scores, mask, label in batches]
        values, usable, labels = (torch.cat(column) for column in zip(*parts, strict=True))
        if usable.any():
            low, high = values[usable].aminmax(dim=0)
            steps = torch.linspace(0, 1, self.buckets + 1, device=values.device)
            self.edges.copy_(low[:, None] + (high - low)[:, None] * steps)
        self._count(self.bucket(values[usable]), labels[usable].long())

    def _count(self, buckets: Tensor, labels: Tensor) -> None:
        for counts, column in zip(self.counts, buckets.T, strict=True):
            counts.copy_(torch.bincount(2 * column + labels, minlength=2 * self.buckets).view(-1, 2))

    def bucket(self, values: Tensor) -> Tensor:
        """[batch, 5] -> [batch, 5]. The first and last buckets are open-ended."""
        return (values[..., None] >= self.edges[:, 1:-1]).long().sum(-1)

    def _counts_at(self, buckets: Tensor) -> Tensor:
        return self.counts[torch.arange(len(STATISTICS), device=buckets.device), buckets]

    def table(self) -> Tensor:
        """Each bucket's support, [5, buckets]."""
        return _share(self.counts[..., 1], self.counts.sum(-1))

    def supports(self, scores: Tensor, mask: Tensor, own_label: Tensor | None = None) -> Tensor:
        """Each rule's support, [batch, rules]. A train text passes `own_label`, to be counted without itself."""
        values, usable = statistics(scores, mask, self.t0)
        counts = self._counts_at(self.bucket(values))
        machine, total = counts[..., 1], counts.sum(-1)
        if own_label is not None:
            machine, total = (machine - own_label[:, None]).clamp(min=0), total - 1
        return torch.where(usable[:, None], _share(machine, total), 0.5)

    def forward(self, scores: Tensor, mask: Tensor, own_label: Tensor | None = None) -> Tensor:
        return self.supports(scores, mask, own_label).mean(-1)


class ConjunctionSupport(RuleSupport):
    """The ablation's baseline: one rule per combination of all five buckets."""

    rules: Tensor
    rule_counts: Tensor

    def __init__(self, t0: int = 20, buckets: int = 10) -> None:
        super().__init__(t0, buckets)
        self.register_buffer("rules", torch.empty(0, len(STATISTICS), dtype=torch.long))
        self.register_buffer("rule_counts", torch.empty(0, 2))

    def _count(self, buckets: Tensor, labels: Tensor) -> None:
        super()._count(buckets, labels)
        if len(buckets):
            self.rules, which = buckets.unique(dim=0, return_inverse=True)
            self.rule_counts = (
                torch.bincount(2 * which + labels, minlength=2 * len(self.rules)).view(-1, 2).float()
            )

    def _counts_at(self, buckets: Tensor) -> Tensor:
        return ((buckets[:, None] == self.rules).all(-1).float() @ self.rule_counts)[:, None]


def _share(machine: Tensor, total: Tensor) -> Tensor:
    return torch.where(total > 0, machine / total.clamp(min=1), 0.5)
