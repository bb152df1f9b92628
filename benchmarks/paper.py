"""Prints the benchmark grids' figures beside the paper's, wherever the test data is the same."""

import argparse
import csv
import re
from pathlib import Path
from statistics import mean

DETECTORS = {
    "Likelihood": ("likelihood", ""),
    "Log-Rank": ("log_rank", ""),
    "Entropy": ("entropy", ""),
    "DetectGPT": ("detectgpt", "detectgpt_"),
    "FastGPT": ("fast_detectgpt", ""),
    "Binoculars": ("binoculars", "two_models_"),
    "FourierGPT": ("fouriergpt", ""),
    "AdaGPT": ("adadetectgpt", ""),
    "DetectLLM": ("dna_detectllm", "two_models_"),
}
"""The paper's name for each detector, ours, and the prefix of the grids that run it."""
COLUMNS = [
    *(("essay", "gpt", 1), ("essay", "claude", 4), ("truthfulqa", "ChatGLM", 6), ("truthfulqa", "Dolly", 7)),
    *(("truthfulqa", "ChatGPT", 8), ("truthfulqa", "GPT4", 9), ("truthfulqa", "StableLM", 10)),
]
"""Our dataset and generator, and its column in the paper's tables."""
TABLES = {"auroc": "tab: main_auroc", "tpr_at_1fpr": "tab: main_tpr"}


def published(source: str, label: str) -> dict[str, list[float]]:
    table = source[: source.index(f"\\label{{{label}}}")].rpartition("\\begin{table")[2]
    lines = (re.sub(r"\\rowcolor.*?}|\\textbf|[{}]", "", line).split("&") for line in table.splitlines())
    return {
        cells[0].strip(): [float(re.findall(r"\d+\.?\d*", cell)[0]) for cell in cells[1:]]
        for cells in lines
        if cells[0].strip().startswith(tuple(DETECTORS))
    }


def ours(folder: Path, metric: str, *cell: str) -> float | None:
    """The mean over seeds, in per cent, or None if the grid has not been run."""
    if not (folder / "results.csv").is_file():
        return None
    with (folder / "results.csv").open(encoding="utf-8") as file:
        rows = [r for r in csv.DictReader(file) if (r["detector"], r["variant"], r["generator"]) == cell]
    return 100 * mean(float(row[metric]) for row in rows)


def shown(got: float | None) -> str:
    return "–" if got is None else f"{got:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", type=Path, help="the LaTeX source of arXiv 2605.16107")
    parser.add_argument("--runs", type=Path, default=Path("runs/benchmarks"))
    arguments = parser.parse_args()
    for metric, label in TABLES.items():
        theirs = published(arguments.paper.read_text(encoding="utf-8"), label)
        print(f"| {metric} | " + " | ".join(f"{data}: {generator}" for data, generator, _ in COLUMNS) + " |")
        print("|---" + "|--:" * len(COLUMNS) + "|")
        lengths = (ours(arguments.runs / d, metric, "length", "base", g) for d, g, _ in COLUMNS)
        print(f"| length | {' | '.join(map(shown, lengths))} |")
        for name, (detector, prefix) in DETECTORS.items():
            for variant, suffix in (("base", ""), ("m", "-M"), ("mult", "-Mult")):
                cells = []
                for data, generator, column in COLUMNS:
                    got = ours(arguments.runs / f"{prefix}{data}", metric, detector, variant, generator)
                    paper = theirs[name + suffix][column]
                    bold = "**" if metric == "auroc" and got is not None and got < paper - 3 else ""
                    cells.append(f"{bold}{shown(got)}{bold} ({paper:.1f})")
                print(f"| {detector} {variant} | {' | '.join(cells)} |")
        print()


if __name__ == "__main__":
    main()
