"""Figures of the token scores themselves: the relations on which the two layers rest."""

from collections.abc import Iterator, Sequence

import torch
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from torch import Tensor

from mlcr.evaluation.plots import legend_below, panels, support_table
from mlcr.layers import RuleSupport, weighted
from mlcr.layers.rule_support import STATISTICS, statistics

HOPS, POSITIONS = 10, 150
_CLASSES = (("human", "-"), ("machine", "--"))


def relation_figures(
    scores: Tensor, mask: Tensor, labels: Tensor, rules: RuleSupport
) -> Iterator[tuple[str, Figure]]:
    """From one detector's padded token scores, [texts, tokens]."""
    classes = [(scores[labels == label], mask[labels == label].float()) for label in (0, 1)]
    yield "distance_by_hop", _by_hop(classes)
    yield "distance_by_position", _by_position(classes)
    yield "statistics_by_class", _by_class(*statistics(scores, mask, rules.t0), labels)
    rules.fit([(scores, mask, labels)])
    yield "support_by_bucket", support_table(rules)


def _gaps(scores: Tensor, mask: Tensor, hop: int) -> tuple[Tensor, Tensor]:
    return (weighted.ahead(scores, hop) - scores).abs(), weighted.ahead(mask, hop)


def _by_hop(classes: Sequence[tuple[Tensor, Tensor]]) -> Figure:
    figure, (axis,) = panels(1, 1, 4.0, 3.0)
    for (scores, mask), (name, line) in zip(classes, _CLASSES, strict=True):
        gaps = (_gaps(scores, mask, hop) for hop in range(1, HOPS + 1))
        means = [float(weighted.mean(gap, paired)[paired.sum(-1) > 0].mean()) for gap, paired in gaps]
        axis.plot(range(1, HOPS + 1), means, line, marker="o", ms=3, label=name)
    axis.set(xlabel="Hop (tokens apart)", ylabel="Mean absolute score difference")
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.legend(frameon=False)
    return figure


def _by_position(classes: Sequence[tuple[Tensor, Tensor]]) -> Figure:
    figure, (axis,) = panels(1, 1, 4.0, 3.0)
    for (scores, mask), (name, line) in zip(classes, _CLASSES, strict=True):
        gap, paired = (values[:, :POSITIONS].T for values in _gaps(scores, mask, 1))
        means = torch.where(paired.sum(-1) > 0, weighted.mean(gap, paired), torch.nan)
        axis.plot(range(1, len(means) + 1), means, line, lw=1, label=name)
    axis.set(xlabel="Position", ylabel="Mean gap to the next score")
    axis.legend(frameon=False)
    return figure


def _by_class(values: Tensor, usable: Tensor, labels: Tensor) -> Figure:
    figure, axes = panels(1, len(STATISTICS), 2.3, 2.7)
    for axis, column, title in zip(axes, values[usable].T, STATISTICS, strict=True):
        span = (float(column.min()), float(column.quantile(0.995))) if len(column) else None
        for label, (name, line) in enumerate(_CLASSES):
            own = column[labels[usable] == label].numpy()
            axis.hist(
                own, bins=25, range=span, density=len(own) > 0, histtype="step", ls=line, lw=1.3, label=name
            )
        axis.set(xlabel=title.capitalize(), yticks=[])
    axes[0].set_ylabel("Density")
    legend_below(figure, 2)
    return figure
