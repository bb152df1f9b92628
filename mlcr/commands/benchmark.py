import logging
from pathlib import Path
from typing import Any

from mlcr.config import DataConfig, ModelConfig, TrainingConfig
from mlcr.terminal import harmless

log = logging.getLogger(__name__)


def benchmark(
    *,
    config: str | None = None,
    output: str = "runs/benchmark",
    seeds: list[int] | None = None,
    detectors: list[dict[str, Any] | str] | None = None,
    variants: list[str] | None = None,
    datasets: dict[str, dict[str, Any]] | None = None,
    train: list[dict[str, Any] | str] | None = None,
    test: list[str] | None = None,
    sweep: dict[str, list[int]] | None = None,
    by_generator: bool = True,
    figures: list[str] | None = None,
    timed: bool = False,
    overwrite: bool = False,
    data: DataConfig,
    model: ModelConfig,
    training: TrainingConfig,
    trainer: dict[str, Any] | None = None,
) -> None:
    """Run a grid of detectors, variants, training sources, test sets and seeds.

    An interrupted grid carries on when the same command is run again.

    Args:
        config: A YAML file with any of the other options; see configs/benchmarks/.
        output: The folder for results.csv, results.md, results.tex and figures/.
        seeds: By default [1, 2, 3, 4, 5].
        detectors: Names, or mappings of model keys with an optional name. By default model.detector.
        variants: By default [base, m, mult].
        datasets: Each dataset's name, with the data keys that are its own.
        train: Dataset names, or mappings with dataset and generators. By default every dataset.
        test: Dataset names. By default every dataset.
        sweep: Values of t0, buckets or iterations, tried one key at a time.
        by_generator: Also report each generator on its own.
        figures: heat_map (gains by training source and test set) and token_scores.
        timed: Score from a cold cache, and add a table of running times.
        overwrite: Replace the results of another grid in the output folder.
        data: What the datasets share.
        model: What the detectors share.
        training: The optimiser and the choice of epoch.
        trainer: Any argument of Lightning's Trainer.
    """
    from mlcr.evaluation.benchmark.grid import Grid

    grid = Grid(
        seeds=[1, 2, 3, 4, 5] if seeds is None else seeds,
        data=data,
        model=model,
        training=training,
        trainer=trainer or {},
        datasets=datasets or {},
        detectors=[model.detector] if detectors is None else detectors,
        variants=["base", "m", "mult"] if variants is None else variants,
        train=train or [],
        test=test or [],
        sweep=sweep or {},
        by_generator=by_generator,
        figures=figures or [],
        timed=timed,
    )

    from mlcr.evaluation.benchmark import run, tables

    results = run.run(grid, Path(output), overwrite)
    print(harmless(next(tables.tables(results)).markdown()))
    if (fewest := min(result["human"] for result in results)) < 100:
        log.warning("a test set has only %d human texts, too few for TPR at 1%% FPR to mean anything", fewest)
    log.info("wrote results.csv, results.md, results.tex and figures/ in %s", output)
