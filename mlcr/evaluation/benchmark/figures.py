"""Figures of a benchmark's results."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlcr.evaluation.benchmark.grid import Grid
from mlcr.evaluation.benchmark.results import ALL, Result
from mlcr.evaluation.benchmark.tables import grouped, present
from mlcr.evaluation.plots import COLOURS, legend_below, panels

_MARKERS = "os^Dv"
_VIEWS = (("auroc", "all texts"), ("matched_auroc", "length-matched"))


def file_name(*parts: str) -> str:
    return re.sub(r"[^\w-]+", "_", "_".join(parts)).strip("_")


def result_figures(results: Sequence[Result], grid: Grid) -> Iterator[tuple[str, Figure]]:
    results = [result for result in results if result["generator"] == ALL]
    if "heat_map" in grid.figures:
        for (detector,), own in grouped(results, "detector").items():
            if present(own, "auroc_gain"):
                yield file_name("gains", detector), heat_maps(own)
        return
    for (train, test), own in grouped(results, "train", "test").items():
        for key in grid.sweep:
            yield file_name(key, train, test), sweep(own, key)
        if not grid.sweep:
            yield file_name("auroc", train, test), dots(own, f"Trained on {train}, tested on {test}")


def _mean_and_spread(results: Sequence[Result], key: str) -> tuple[float, float]:
    values = 100 * np.array(present(results, key))
    return (values.mean() if len(values) else np.nan), (values.std(ddof=1) if len(values) > 1 else 0.0)


def dots(results: Sequence[Result], title: str) -> Figure:
    """AUROC by detector and variant, with the standard deviation over seeds."""
    detectors = [name for (name,) in grouped(results, "detector")]
    variants = grouped(results, "variant")
    figure, axes = panels(1, 2, 3.7, 1.3 + 0.13 * len(variants) * len(detectors))
    for axis, (metric, view) in zip(axes, _VIEWS, strict=True):
        for number, ((variant,), own) in enumerate(variants.items()):
            cells = grouped(own, "detector")
            means, spreads = zip(*(_mean_and_spread(cell, metric) for cell in cells.values()), strict=True)
            shift = 0.7 * (number - (len(variants) - 1) / 2) / len(variants)
            places = [detectors.index(name) + shift * (name != "length") for (name,) in cells]
            axis.errorbar(means, places, xerr=spreads, fmt=_MARKERS[number % 5], ms=4, lw=1, label=variant)
        axis.set(xlabel=f"AUROC (%), {view}", ylim=(len(detectors) - 0.5, -0.5))
        axis.set_yticks(range(len(detectors)), detectors if axis is axes[0] else [])
        axis.set_yticks(np.arange(len(detectors)) + 0.5, minor=True)
        axis.tick_params(axis="y", which="both", length=0)
        axis.grid(axis="y", which="minor", color="#e4e4e4")
    axes[1].sharex(axes[0])
    axes[0].autoscale(axis="x")
    legend_below(figure, 5)
    figure.suptitle(title, fontsize=10)
    return figure


def sweep(results: Sequence[Result], key: str) -> Figure:
    figure, axes = panels(1, 2, 3.7, 3.2)
    swept = [result for result in results if result["setting"].startswith(f"{key}=")]
    for axis, (metric, view) in zip(axes, _VIEWS, strict=True):
        for number, ((detector, variant), own) in enumerate(grouped(swept, "detector", "variant").items()):
            cells, colour = grouped(own, "setting"), COLOURS[number % len(COLOURS)]
            means, spreads = zip(*(_mean_and_spread(cell, metric) for cell in cells.values()), strict=True)
            values = [int(setting.partition("=")[2]) for (setting,) in cells]
            axis.errorbar(
                values,
                means,
                spreads,
                fmt=f"-{_MARKERS[number % 5]}",
                ms=4,
                lw=1,
                color=colour,
                label=f"{detector}, {variant}",
            )
            if base := grouped(results, "detector", "variant").get((detector, "base")):
                axis.axhline(
                    _mean_and_spread(base, metric)[0], color=colour, ls=":", label=f"{detector}, base"
                )
        axis.set(xlabel=key, ylabel=f"AUROC (%), {view}")
    legend_below(figure, 4, fontsize=8)
    return figure


def heat_maps(results: Sequence[Result]) -> Figure:
    """The last variant's gain in AUROC over its base, for each training source and test set."""
    variant = results[-1]["variant"]
    cells = grouped([result for result in results if result["variant"] == variant], "train", "test")
    trains, tests = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    gains = np.array(
        [
            [[_mean_and_spread(cells[a, b], f"{metric}_gain")[0] for b in tests] for a in trains]
            for metric, _ in _VIEWS
        ]
    )
    figure, axes = panels(1, 2, 4.0, 3.4)
    reach = max(1.0, float(np.nan_to_num(np.abs(gains)).max()))
    for axis, values, (_, view) in zip(axes, gains, _VIEWS, strict=True):
        image = axis.imshow(values, cmap="RdBu", vmin=-reach, vmax=reach)
        _annotate(axis, values, reach)
        axis.set_xticks(range(len(tests)), tests, rotation=25, ha="right")
        axis.set_yticks(range(len(trains)), trains if axis is axes[0] else [])
        axis.set_xlabel("Tested on")
        axis.set_title(f"{results[0]['detector']}, {view}", fontsize=10)
    axes[0].set_ylabel("Trained on")
    figure.colorbar(image, ax=axes, label=f"AUROC points, {variant} minus base", shrink=0.85)
    return figure


def _annotate(axis: Axes, values: np.ndarray, reach: float) -> None:
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if abs(value) > 0.6 * reach else "black"
        axis.text(
            column, row, "–" if np.isnan(value) else f"{value:+.1f}", ha="center", va="center", color=colour
        )
