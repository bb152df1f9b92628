"""results.csv, and its summary over seeds as Markdown and LaTeX."""

import csv
import io
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mlcr import atomic
from mlcr.evaluation.benchmark.results import ALL, COLUMNS, Result
from mlcr.inference.stream import inert

TITLES = {"auroc": "AUROC", "tpr_at_1fpr": "TPR at 1% FPR", "tpr_at_5fpr": "TPR at 5% FPR"}
NOTE = (
    "Per cent: mean ± standard deviation over seeds. ↑ and ↓ mark a variant above or below its base, with a median "
    "p under 0.05 in the seeds' paired bootstrap tests. An interval is the mean of the seeds' 95% bootstrap "
    "intervals. A dash means too few texts."
)
_LATEX = {"±": r"$\pm$", "↑": r"$\uparrow$", "↓": r"$\downarrow$", "–": "--", "\\": r"\textbackslash{}",
          "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}  # fmt: skip


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[list[str]]
    """The header, then the body."""

    def markdown(self) -> str:
        lines = [[cell.replace("|", r"\|") for cell in row] for row in self.rows]
        lines.insert(1, ["---"] * 2 + ["--:"] * (len(lines[0]) - 2))
        return f"## {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self.rows)
        lines = [
            r"\begin{table*}\centering\small",
            rf"\caption{{{_latex(self.title)}}}",
            rf"\begin{{tabular}}{{ll{'r' * (len(self.rows[0]) - 2)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table*}"),
        ]
        return "\n".join(lines) + "\n"


def _latex(text: str) -> str:
    return re.sub(r"[±↑↓–\\~^&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text)


def grouped(results: Sequence[Result], *keys: str) -> dict[tuple, list[Result]]:
    groups: dict[tuple, list[Result]] = {}
    for result in results:
        groups.setdefault(tuple(result[key] for key in keys), []).append(result)
    return groups


def present(results: Sequence[Result], key: str) -> list[float]:
    return [result[key] for result in results if result.get(key) is not None]


def summary(results: Sequence[Result], metric: str) -> str:
    values = [100 * value for value in present(results, metric)]
    if not values:
        return "–"
    spread = f" ± {statistics.stdev(values):.1f}" if len(values) > 1 else ""
    return f"{statistics.mean(values):.1f}{spread}{significance(results, metric)}"


def significance(results: Sequence[Result], metric: str) -> str:
    chances = present(results, f"{metric}_p")
    if not chances or statistics.median(chances) >= 0.05:
        return ""
    return " ↑" if statistics.mean(present(results, f"{metric}_gain")) > 0 else " ↓"


def _mean(results: Sequence[Result], key: str, scale: float = 1, digits: int = 0) -> str:
    values = present(results, key)
    return f"{scale * statistics.mean(values):.{digits}f}" if values else "–"


def _interval(results: Sequence[Result], metric: str) -> str:
    return " to ".join(_mean(results, f"{metric}_{end}", 100, 1) for end in ("low", "high"))


def _pivot(title: str, results: Sequence[Result], cell: Callable[[list[Result]], str]) -> Table:
    columns = list(grouped(results, "test", "generator"))
    alone = len({test for test, _ in columns}) == 1
    names = [
        test if generator == ALL else generator if alone else f"{test}: {generator}"
        for test, generator in columns
    ]
    rows = [["detector", "variant", *names]]
    for (detector, variant, setting), own in grouped(results, "detector", "variant", "setting").items():
        cells = grouped(own, "test", "generator")
        rows.append(
            [detector, f"{variant} {setting}".strip(), *(cell(cells.get(column, [])) for column in columns)]
        )
    return Table(title, rows)


def tables(results: Sequence[Result]) -> Iterator[Table]:
    for (train,), own in grouped(results, "train").items():
        for prefix, texts in (("", ""), ("matched_", ", on length-matched texts")):
            for metric, title in TITLES.items():
                yield _pivot(
                    f"{title}, trained on {train}{texts}", own, partial(summary, metric=prefix + metric)
                )
            yield _pivot(
                f"AUROC intervals, trained on {train}{texts}",
                own,
                partial(_interval, metric=f"{prefix}auroc"),
            )
        yield _pivot(
            f"Test texts for {train}: human / machine / removed as seen in training / unscored / matched pairs",
            [
                result
                for result in own
                if result["variant"] == own[-1]["variant"] or result["detector"] == "length"
            ],
            lambda r: " / ".join(
                _mean(r, key) for key in ("human", "machine", "removed", "unscored", "matched_pairs")
            ),
        )
    if present(results, "scoring_seconds"):
        keys = ("scoring_seconds", "training_seconds", "head_seconds")
        rows = [["detector", "variant", "scoring all texts", "training", "head on the test texts"]]
        for names, own in grouped(results, "detector", "variant").items():
            rows.append([*names, *(_mean(own, key, digits=3) for key in keys)])
        yield Table("Running time in seconds, from a cold cache", rows)


def write(results: Sequence[Result], folder: Path) -> None:
    every = list(tables(results))
    atomic.write(
        folder / "results.md", "\n".join(["# Results\n", NOTE + "\n", *(table.markdown() for table in every)])
    )
    preamble = f"% Needs \\usepackage{{booktabs}}.\n% {_latex(NOTE)}\n"
    atomic.write(folder / "results.tex", "\n".join([preamble, *(table.latex() for table in every)]))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for result in results:
        cells = (result.get(column) for column in COLUMNS)
        writer.writerow(round(cell, 6) if isinstance(cell, float) else inert(cell) for cell in cells)
    atomic.write(folder / "results.csv", text.getvalue())
