"""The look that all figures share, and the two figures of a single run."""

import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from torch import Tensor

from mlcr import atomic, metrics
from mlcr.layers import RuleSupport
from mlcr.layers.rule_support import STATISTICS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")


def panels(rows: int, columns: int, width: float = 3.4, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.set_prop_cycle(color=COLOURS)
    return figure, axes


def legend_below(figure: Figure, columns: int, fontsize: int | None = None) -> None:
    """One legend for all the panels, from the first one's labels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=fontsize
    )


def save(figure: Figure, stem: Path) -> None:
    """As PNG, and as PDF with TrueType fonts, which publishers ask for."""
    for kind in ("png", "pdf"):
        buffer = io.BytesIO()
        with rc_context({"pdf.fonttype": 42}):
            figure.savefig(buffer, format=kind, dpi=150)
        atomic.write(stem.with_name(f"{stem.name}.{kind}"), buffer.getvalue())


def roc_curve(scores: Tensor, labels: Tensor) -> Figure:
    false, true = metrics.roc(scores, labels)
    figure, (axis,) = panels(1, 1, 4.6, 4.0)
    axis.plot(false, true, label=f"AUROC {metrics.auroc(scores, labels):.3f}")
    chance = np.linspace(0, 1, 500)
    axis.plot(chance, chance, ":", color="grey", label="chance")
    axis.axvline(0.01, color=COLOURS[1], linestyle="--", linewidth=1, label="1% FPR")
    axis.set_xscale("symlog", linthresh=0.01, linscale=0.4)
    axis.set_xticks([0, 0.01, 0.1, 1], ["0", "0.01", "0.1", "1"])
    axis.set(xlim=(0, 1), ylim=(0, 1.01), xlabel="False-positive rate", ylabel="True-positive rate")
    axis.legend(loc="lower right")
    return figure


def support_table(rules: RuleSupport) -> Figure:
    """Each bucket's support, with its number of train texts. Empty buckets are grey."""
    counts, support = rules.counts.sum(-1).cpu().numpy(), rules.table().cpu().numpy()
    figure, (axis,) = panels(1, 1, 8.5, 3.2)
    axis.set_facecolor("#d9d9d9")
    image = axis.imshow(np.where(counts > 0, support, np.nan), cmap="RdBu_r", vmin=0, vmax=1, aspect="auto")
    if rules.buckets <= 15:
        for row, column in zip(*counts.nonzero(), strict=True):
            value = support[row, column]
            colour = "white" if abs(value - 0.5) > 0.3 else "black"
            text = f"{value:.2f}\nn={counts[row, column]:.0f}"
            axis.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
        axis.set_xticks(range(rules.buckets), [str(i + 1) for i in range(rules.buckets)])
    axis.set_yticks(range(len(STATISTICS)), STATISTICS)
    axis.set_xlabel("Bucket, from steadiest to most varied")
    figure.colorbar(image, label="Share of machine texts")
    return figure
