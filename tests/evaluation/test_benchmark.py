import csv
import json

import numpy as np
import pytest
import yaml
from scipy.stats import norm

from mlcr.evaluation.benchmark import runner
from mlcr.evaluation.statistics import Bootstrap, length_matched
from mlcr.metrics import auroc
from mlcr.scoring.proxy import Proxy
from tests import support

BENCHMARKS = support.ROOT / "configs/benchmarks"


def results(folder):
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


@pytest.fixture
def grid(tiny, dataset, tmp_path):
    """Two datasets that share their human texts, under other group names."""
    records = support.parse_lines(dataset.read_text())
    other = [
        r | {"group": r["group"] + 100, "text": r["text"] + " the" * (r["label"] == "machine")}
        for r in records
    ]
    config = {
        "seeds": [1, 2],
        "detectors": ["likelihood", "adadetectgpt"],
        "variants": ["mult", "base"],
        "datasets": {
            "one": {"source": str(dataset)},
            "t_wo": {"source": str(support.write_jsonl(tmp_path / "b.jsonl", other))},
        },
        "data": {"split": [0.3, 0.4, 0.3]},
        "model": {"proxy": tiny, "precision": "fp32"},
        "trainer": {"max_epochs": 3},
        "figures": ["heat_map"],
    }
    (tmp_path / "grid.yaml").write_text(yaml.safe_dump(config))
    return ("benchmark", "--config", tmp_path / "grid.yaml", "--output", tmp_path / "out")


def test_a_grid_scores_once_carries_on_and_agrees_with_train(
    cli, grid, run, tmp_path, cold_cache, monkeypatch
):
    scored, fits, score, fit = [], [], Proxy.run, runner.fit_quietly
    monkeypatch.setattr(
        Proxy, "run", lambda self, texts, *a: scored.extend(map(tuple, texts)) or score(self, texts, *a)
    )

    def interrupted_once(*arguments):
        fits.append(None)
        if len(fits) == 6:
            raise KeyboardInterrupt
        fit(*arguments)

    monkeypatch.setattr(runner, "fit_quietly", interrupted_once)
    cli(*grid, status=130)
    assert not (tmp_path / "out/results.csv").exists()
    cli(*grid)
    assert len(fits) == 2 * 2 * 2 * 2 + 1 and len(scored) == len(set(scored)) == 180

    rows = results(tmp_path / "out")
    keys = ("detector", "variant", "train", "test", "generator", "seed")
    cells = {tuple(row[key] for key in keys): row for row in rows}
    assert len(cells) == len(rows) == 5 * 2 * 2 * 3 * 2
    own, across = (cells["likelihood", "mult", "one", test, "all", "1"] for test in ("one", "t_wo"))
    trained = json.loads((run / "metrics.json").read_text())["overall"]
    assert float(own["auroc"]) == pytest.approx(trained["auroc"], abs=1e-5) and own["auroc_p"]
    assert float(own["auroc_low"]) <= float(own["auroc"]) <= float(own["auroc_high"])
    assert own["removed"] == "0" and int(across["removed"]) + int(across["human"]) == 18 > int(
        across["human"]
    )
    assert "| length | base |" in (tmp_path / "out/results.md").read_text()
    assert r"t\_wo" in (tmp_path / "out/results.tex").read_text()
    assert (tmp_path / "out/figures/gains_likelihood.pdf").read_bytes().startswith(b"%PDF")
    assert "another grid" in cli(*grid, "--seeds", "[3]", status=2).err


def test_sweeps_and_timing(cli, grid, tmp_path):
    narrow = (
        "--seeds",
        "[1]",
        "--detectors",
        "[likelihood]",
        "--train",
        "[one]",
        "--test",
        "[one]",
        "--figures",
        "[]",
    )
    cli(*grid, *narrow, "--sweep", "{t0: [0, 30]}", "--timed")
    rows = [row for row in results(tmp_path / "out") if row["generator"] == "all"]
    assert [row["setting"] for row in rows] == ["", "", "t0=0", "t0=30"] and float(
        rows[-1]["scoring_seconds"]
    ) > 0
    assert (tmp_path / "out/figures/t0_one_one.png").exists()


def test_the_reuters_config_on_its_layout(cli, tiny, dataset, tmp_path):
    for index, record in enumerate(support.parse_lines(dataset.read_text())):
        for author in ["human"] if record["label"] == "human" else ["gpt", "claude"]:
            path = tmp_path / f"reuters/{author}/Writer{index // 20}/{index // 2}.txt"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{record['text']} {author}")
    options = (
        "--data.root",
        tmp_path,
        "--model.proxy",
        tiny,
        "--seeds",
        "[1]",
        "--detectors",
        "[lrr]",
        "--trainer.max_epochs",
        1,
    )
    cli("benchmark", "--config", BENCHMARKS / "reuters.yaml", "--output", tmp_path / "out", *options)
    assert {(row["generator"], row["machine"]) for row in results(tmp_path / "out")} == {
        ("gpt", "27"),
        ("claude", "27"),
        ("all", "54"),
    }


def test_the_quick_config(cli, tmp_path):
    cli("benchmark", "--config", BENCHMARKS / "quick.yaml", "--output", tmp_path, "--data.limit", 20)
    base = [
        float(row["auroc"])
        for row in results(tmp_path)
        if (row["detector"], row["variant"]) == ("likelihood", "base")
    ]
    assert len(base) == 2 and min(base) > 0.8
    assert len(list(tmp_path.glob("figures/*.png"))) == len(list(tmp_path.glob("figures/*.pdf"))) == 13


def test_length_matching_removes_the_length_shortcut():
    rng, labels = np.random.default_rng(0), np.arange(2000) % 2
    tokens = np.exp(rng.normal(4 + 0.8 * labels, 0.5)).astype(int)
    matched = length_matched(tokens, labels, 1)
    assert auroc(tokens, labels) > 0.85 and auroc(tokens[matched], labels[matched]) == pytest.approx(
        0.5, abs=0.02
    )


def test_intervals_cover_and_the_paired_test_holds_its_level():
    rng, labels, truth = np.random.default_rng(0), np.arange(200) % 2, norm.cdf(2**-0.5)
    covered, false_alarms, detections = [], [], []
    for _ in range(150):
        shared = rng.normal(labels, 0.8)
        first, twin, better = (
            Bootstrap.of(shared + rng.normal(gain * labels, 0.6), labels) for gain in (0, 0, 0.7)
        )
        low, high = first.interval("auroc")
        covered.append(low <= truth <= high)
        false_alarms.append(twin.against(first, "auroc")[1] < 0.05)
        detections.append(better.against(first, "auroc")[1] < 0.05)
    assert 0.88 < np.mean(covered) < 1 and np.mean(false_alarms) < 0.1 and np.mean(detections) > 0.9
