"""Runs a grid's cells. Each trained head's test scores are saved, so an interrupted grid carries on."""

import hashlib
import json
import logging
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pytorch_lightning import seed_everything

from mlcr import __version__, atomic, detectors, model
from mlcr.config import Config
from mlcr.data.dataset import load_rows
from mlcr.data.module import TextDataModule
from mlcr.data.rows import Row
from mlcr.data.splits import Splits, make_splits, narrowed
from mlcr.errors import UserError
from mlcr.evaluation.benchmark.grid import Entrant, Grid, Training
from mlcr.evaluation.benchmark.results import Result, TestSet, measure
from mlcr.metrics import auroc
from mlcr.module import DetectorModule
from mlcr.scoring.cache import Cache
from mlcr.scoring.token_scores import TokenScores
from mlcr.training.trainer import fit_quietly, trainer_arguments

log = logging.getLogger(__name__)
Scores = dict[str, TokenScores]


class Runner:
    """Checks the whole grid when it is made, before any slow work."""

    def __init__(self, grid: Grid, folder: Path) -> None:
        self.grid, self.folder = grid, folder
        self.arguments: dict[str, Any] = {"devices": 1} | trainer_arguments(grid.trainer)
        if self.arguments["devices"] != 1 or self.arguments.get("num_nodes", 1) != 1:
            raise UserError("a benchmark runs on one device; fill the cache first with mlcr score --shard")
        self.device = model.choose_device(self.arguments.get("accelerator", "auto"))
        self.entrants = list(grid.entrants())
        if not self.entrants:
            raise UserError("detectors must name at least one detector besides length")
        self.detectors = {e.name: detectors.create(e.model.detector, e.model.options) for e in self.entrants}
        self.scorers = {e.name: model.make_scorer(e.model, [self.detectors[e.name]]) for e in self.entrants}
        used = dict.fromkeys([*(source.dataset for source in grid.trainings()), *grid.test])
        self.rows = {name: load_rows(grid.dataset(name)) for name in used}
        self.splits = {
            (name, seed): make_splits(rows, grid.dataset(name).split, seed, None)
            for name, rows in self.rows.items()
            for seed in grid.seeds
        }
        self.plans = [
            (source, seed, *self._plan(source, seed)) for source in grid.trainings() for seed in grid.seeds
        ]
        self.scores: dict[str, Scores] = {}
        self.scoring_seconds: dict[str, float] = {}

    def _plan(self, source: Training, seed: int) -> tuple[Splits, list[TestSet]]:
        splits = narrowed(self.splits[source.dataset, seed], source.generators)
        seen = {row.text for row in (*splits.train, *splits.validation)}
        tests = []
        for name in self.grid.test:
            rows = self.splits[name, seed].test
            tests.append(
                TestSet(name, [r for r in rows if r.text not in seen], [r for r in rows if r.text in seen])
            )
        return splits, tests

    def score(self) -> None:
        """One pass for all the detectors that can share it. A timed grid gives each a cold pass of its own."""
        wanted: list[Row] = []
        for _, _, splits, tests in self.plans:
            wanted += [*splits.train, *splits.validation, *(row for test in tests for row in test.rows)]
        texts = list(dict.fromkeys(row.text for row in wanted))
        models = {entrant.name: entrant.model for entrant in self.entrants}
        passes: dict[Any, list[str]] = {}
        for name, scorer in self.scorers.items():
            proxy = scorer.proxy
            apart = self.grid.timed or scorer.perturber or scorer.depths
            key = (proxy.source, proxy.second, scorer.max_tokens, scorer.precision, name if apart else None)
            passes.setdefault(key, []).append(name)
        # A pass with two models also caches what one model gives, so it goes first.
        for names in sorted(passes.values(), key=lambda names: self.scorers[names[0]].proxy.second is None):
            scorer = model.make_scorer(
                models[names[0]], [self.detectors[name] for name in names], self.device
            )
            scorer.progress = True
            with tempfile.TemporaryDirectory() as cold:
                if self.grid.timed:
                    scorer.cache = Cache(Path(cold))
                    scorer.proxy.load()
                start = time.perf_counter()
                scores = dict(zip(texts, scorer(texts), strict=True))
                if self.grid.timed:
                    self.scoring_seconds[names[0]] = time.perf_counter() - start
                scorer.cache.close()
            self.scores |= dict.fromkeys(names, scores)

    def results(self) -> Iterator[Result]:
        self.score()
        for number, (source, seed, splits, tests) in enumerate(self.plans, 1):
            log.info("run %d of %d: trained on %s, seed %d", number, len(self.plans), source.name, seed)
            common = {"train": source.name, "seed": seed}
            yield from (common | result for result in self._length(splits, tests, seed))
            bases: dict[str, list[list[float | None]]] = {}
            for entrant in self.entrants:
                cell = self._cell(entrant, seed, splits, tests)
                base = bases.get(entrant.name)
                if entrant.model.variant == "base":
                    bases[entrant.name] = cell["scores"]
                names = {
                    "detector": entrant.name,
                    "variant": entrant.model.variant,
                    "setting": entrant.setting,
                }
                times = cell["times"] | {"scoring_seconds": self.scoring_seconds.get(entrant.name)}
                for i, test in enumerate(tests):
                    tokens = [self.scores[entrant.name][row.text].tokens for row in test.rows]
                    for result in measure(
                        test,
                        tokens,
                        cell["scores"][i],
                        base[i] if base else None,
                        seed,
                        self.grid.by_generator,
                    ):
                        yield names | common | result | times

    def _length(self, splits: Splits, tests: list[TestSet], seed: int) -> Iterator[Result]:
        """The token count as a detector. The train split says whether long or short means machine."""
        scores = self.scores[self.entrants[0].name]
        longer = auroc(
            [scores[row.text].tokens for row in splits.train], [row.label or 0 for row in splits.train]
        )
        for test in tests:
            tokens = [scores[row.text].tokens for row in test.rows]
            signed = [None if n < 2 else float(n if longer >= 0.5 else -n) for n in tokens]
            for result in measure(test, tokens, signed, None, seed, self.grid.by_generator):
                yield {"detector": "length", "variant": "base", "setting": ""} | result

    def _cell(self, entrant: Entrant, seed: int, splits: Splits, tests: list[TestSet]) -> dict[str, Any]:
        scorer, scores = self.scorers[entrant.name], self.scores[entrant.name]
        config = Config(seed, model=model.pinned(entrant.model, scorer), training=self.grid.training)
        data = TextDataModule(splits, seed, config.training.batch_size)
        identity = [
            __version__,
            asdict(replace(config, trainer=self.grid.trainer)),
            scorer.precision,
            data.digests,
        ]
        identity += [[row.text for row in test.rows] for test in tests]
        path = (
            self.folder / "cells" / f"{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:24]}.json"
        )
        try:
            return json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            pass
        seed_everything(seed, verbose=False)
        module, start = DetectorModule(config, scores=scores), time.perf_counter()
        fit_quietly(module, data, self.arguments)
        trained = time.perf_counter()
        values = [model.apply(module.head.eval(), [scores[row.text] for row in test.rows]) for test in tests]
        times = {"training_seconds": trained - start, "head_seconds": time.perf_counter() - trained}
        cell = {"scores": values, "times": times}
        # The user can change their own detector's code between runs, which the cell's name would not show.
        if entrant.model.detector in detectors.DETECTORS:
            atomic.write(path, json.dumps(cell))
        return cell
