"""Every config in configs/ is parsed as its command parses it, and builds its head."""

import pytest

from mlcr.commands.benchmark import benchmark
from mlcr.commands.parsing import parse
from mlcr.commands.train import train
from mlcr.detectors import DETECTORS
from mlcr.evaluation.benchmark import run, tables
from mlcr.head import Head
from mlcr.training.trainer import trainer_arguments
from tests.support import ROOT, SHARED

CONFIGS = sorted((ROOT / "configs").rglob("*.yaml"))


@pytest.mark.parametrize("path", [p for p in CONFIGS if p.parent.name != "benchmarks"], ids=lambda p: p.stem)
def test_training_configs(path):
    options = parse(train, ["--config", str(path), "--model.t0", "7", "--trainer.devices", "1"])[1]
    head = Head(options["model"])
    assert options["data"].sources() and options["model"].t0 == 7
    assert trainer_arguments(options["trainer"]).keys() == {"max_epochs", "devices"}
    assert options["model"].second_proxy or not head.detector.needs_second_proxy


@pytest.mark.parametrize("path", [p for p in CONFIGS if p.parent.name == "benchmarks"], ids=lambda p: p.stem)
def test_benchmark_configs(path, cli, monkeypatch):
    grids = []
    monkeypatch.setattr(run, "run", lambda grid, *_: grids.append(grid) or [{"human": 100}])
    monkeypatch.setattr(tables, "tables", lambda results: iter([tables.Table("", [["a", "b"]])]))
    cli(benchmark.__name__, "--config", path)
    (grid,) = grids
    assert [Head(entrant.model) for entrant in grid.entrants()]
    for name in grid.datasets:
        (source,) = grid.dataset(name).sources()
        assert (
            path.stem in ("quick", "reuters")
            or not SHARED.is_dir()
            or (SHARED / "data" / source.path).exists()
        )


def test_every_detector_has_a_config():
    assert set(DETECTORS) <= {path.stem for path in CONFIGS if path.parent.name == "detectors"}
