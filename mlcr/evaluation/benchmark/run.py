"""From a grid to a folder of results, tables and figures."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import torch
import yaml
from matplotlib.figure import Figure

from mlcr import atomic, model
from mlcr.errors import UserError
from mlcr.evaluation import plots
from mlcr.evaluation.benchmark import figures, relations, tables
from mlcr.evaluation.benchmark.grid import Grid
from mlcr.evaluation.benchmark.results import Result
from mlcr.evaluation.benchmark.runner import Runner
from mlcr.layers import RuleSupport
from mlcr.scoring.token_scores import collate


def run(grid: Grid, folder: Path, overwrite: bool = False) -> list[Result]:
    plan, saved = yaml.safe_dump(asdict(grid), sort_keys=False), folder / "benchmark.yaml"
    same = saved.is_file() and saved.read_text(encoding="utf-8") == plan
    if (folder / "results.csv").exists() and not (same or overwrite):
        raise UserError(
            f"{folder} holds the results of another grid; choose another --output, or pass --overwrite"
        )
    runner = Runner(grid, folder)
    if not same:  # Results must never stand beside a config that did not make them.
        for stale in (
            (*folder.glob("results.*"), *folder.glob("figures/*.p[nd][gf]")) if saved.exists() else ()
        ):
            stale.unlink()
        atomic.write(saved, plan)
    results = list(runner.results())
    tables.write(results, folder)
    for name, figure in (*figures.result_figures(results, grid), *_relation_figures(runner)):
        plots.save(figure, folder / "figures" / name)
    return results


def _relation_figures(runner: Runner) -> Iterator[tuple[str, Figure]]:
    """On the first run's train and validation texts, for each detector that needs no fitting."""
    if "token_scores" not in runner.grid.figures:
        return
    splits = runner.plans[0][2]
    for name, detector in runner.detectors.items():
        scores = runner.scores[name]
        rows = [r for r in (*splits.train, *splits.validation) if not model.refusal(detector, scores[r.text])]
        if not detector.needs_training:
            batch = collate([scores[row.text] for row in rows], detector.channels)
            labels, rules = (
                torch.tensor([row.label for row in rows]),
                RuleSupport(runner.grid.model.t0, runner.grid.model.buckets),
            )
            for kind, figure in relations.relation_figures(
                detector.tokens(batch), batch["mask"], labels, rules
            ):
                yield figures.file_name(kind, name), figure
