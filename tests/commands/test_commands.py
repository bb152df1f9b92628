import csv
import importlib
import io
import json
import subprocess
import sys

import pytest

import mlcr
from mlcr.commands import VERBS
from mlcr.commands.parsing import parse
from mlcr.scoring.proxy import Proxy
from tests import support
from tests.support import parse_lines, write_jsonl


def test_the_overview_imports_nothing_heavy(cli):
    code = (
        "import sys; from mlcr.commands import main; main(['--help']); "
        "assert not {'torch', 'numpy'} & {*sys.modules}"
    )
    assert (
        "detect"
        in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    )
    assert cli("--version").out == f"mlcr {mlcr.__version__}\n"


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_has_help(verb, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse(getattr(importlib.import_module(f"mlcr.commands.{verb}"), verb), ["--help"])
    assert f"mlcr {verb}" in capsys.readouterr().out


def test_a_normal_run_prints_only_its_own_messages(train_arguments, cold_cache, tmp_path):
    done = subprocess.run(
        [sys.executable, support.ROOT / "train.py", *map(str, train_arguments[1:]), "--output", tmp_path],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    ours = ("/", "epoch ", "scoring", "saved ", "warning: 18 human")
    assert [line for line in done.stderr.splitlines() if line and not line.startswith(ours)] == []
    assert "tokens/s" in done.stderr and "tuned path" in done.stderr


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (["--data.source", "data/missing"], "data/missing: no such file"),
        (["--config", "missing.yaml"], "missing.yaml"),
        (["--model.varaint", "m"], "model.varaint"),
        (["--trainer.max_epoch", "3"], "trainer.max_epoch"),
        (["--trainer.max_epochs", "many"], "max_epochs"),
        (["--model.variant", "huge"], "huge"),
        (["--model.t0", "-1"], "model.t0"),
        (["--model.detector", "likelyhood"], "did you mean 'likelihood'"),
        (["--model.detector", "json.JSONDecoder"], "not a subclass"),
        (["--model.detector", "binoculars"], "second_proxy"),
        (["--model.options.depth", "1"], "no option 'depth'"),
        (["--model.proxy", "./nowhere"], "./nowhere"),
        (["--data.split", "[0.5, 0.5, 0.5]"], "data.split"),
        (["--data.train_on", "c"], "generator to train on 'c'"),
        (["--data.limit", "1"], "split has no"),
    ],
)
def test_a_mistake_gets_one_line_before_any_scoring(cli, train_arguments, tmp_path, cold_cache, extra, cause):
    errors = cli(*train_arguments, "--output", tmp_path / "run", *extra, status=2).err.splitlines()
    assert errors[-1].startswith("mlcr: error: ") and cause in errors[-1]
    assert not cold_cache.exists() and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("model:\n  varient: m", "model.varient"),
        ("sed: 1", "'sed'"),
        ("model: {t0: soon}", "t0"),
        ("a: [", "line"),
        ("- a", "mapping"),
    ],
)
def test_a_bad_config_file_is_named(cli, tmp_path, content, cause):
    (tmp_path / "a.yaml").write_text(content)
    (line,) = cli("train", "--config", tmp_path / "a.yaml", status=2).err.splitlines()
    assert cause in line


def test_a_damaged_model_is_named(cli, tmp_path, dataset):
    folder = support.save_model(tmp_path, "gpt2")
    (tmp_path / "model.safetensors").write_bytes(b"cut")
    assert (
        f"cannot load the model {folder}"
        in cli("score", dataset, "--detectors", "lrr", "--proxy", folder, status=2).err
    )


def test_score_keeps_every_row_in_order(cli, run, tmp_path):
    texts = [support.text(50), "", "the", support.text(400), support.text(50)]
    path = write_jsonl(tmp_path / "a.jsonl", [{"id": i, "text": text} for i, text in enumerate(texts)])
    results = parse_lines(cli("score", path, "--checkpoint", run / "best.ckpt").out)
    assert [(r["id"], r["tokens"], "reason" in r) for r in results] == [
        *((0, 50, False), (1, 0, True), (2, 1, True), (3, 400, False), (4, 50, False))
    ]
    assert [r["score"] for r in results] == pytest.approx(mlcr.load(run / "best.ckpt").score(texts))


def test_all_detectors_share_one_pass(cli, tiny, dataset, cold_cache, monkeypatch):
    scored, run = [], Proxy.run
    monkeypatch.setattr(Proxy, "run", lambda self, texts, *a: scored.extend(texts) or run(self, texts, *a))
    names = ["likelihood", "log_rank", "entropy", "fast_detectgpt", "lrr", "lastde"]
    results = parse_lines(
        cli("score", dataset, "--proxy", tiny, "--max_tokens", 40, "--detectors", *names).out
    )
    assert len(scored) == len(results) == 120 and list(results[0]) == ["id", "tokens", *names]
    assert {result["tokens"] for result in results} == {40}
    assert (
        "needs training" in cli("score", dataset, "--proxy", tiny, "--detectors", "fouriergpt", status=2).err
    )


@pytest.mark.parametrize("first", [0, 1])
def test_shards_cover_the_input_once(cli, run, dataset, first):
    score = ("score", dataset, "--checkpoint", run / "best.ckpt")
    ids = [
        r["id"] for i in range(first, first + 3) for r in parse_lines(cli(*score, "--shard", f"{i}/3").out)
    ]
    assert sorted(ids) == sorted(r["id"] for r in parse_lines(cli(*score).out))
    assert "shard" in cli(*score, "--shard", "4/3", status=2).err


def test_csv_and_raid_output(cli, run, tmp_path):
    ids = ["=1+1", "+a", "@b", "x;-2", "plain"]
    score = (
        "score",
        write_jsonl(tmp_path / "a.jsonl", [{"id": i, "text": support.text(30)} for i in ids]),
        "--checkpoint",
        run / "best.ckpt",
    )
    rows = list(csv.DictReader(io.StringIO(cli(*score, "--format", "csv").out)))
    assert [row["id"] for row in rows] == ["'=1+1", "'+a", "'@b", "x;'-2", "plain"]
    cli(*score, "--output", tmp_path / "predictions.json")
    assert json.loads((tmp_path / "predictions.json").read_text()) == [
        {"id": i, "score": float(rows[0]["score"])} for i in ids
    ]
    assert "--overwrite" in cli(*score, "--output", tmp_path / "predictions.json", status=2).err


def test_generate_with_a_causal_model(cli, tiny, tmp_path):
    humans = [support.text(words, words) for words in (20, 35, 50)]
    source = write_jsonl(tmp_path / "in.jsonl", [{"text": text} for text in humans])
    for name in ("a.jsonl", "b.jsonl"):
        cli("generate", source, "--generator", tiny, "--output", tmp_path / name)
    records = parse_lines((tmp_path / "a.jsonl").read_text())
    assert records == parse_lines((tmp_path / "b.jsonl").read_text())
    for text, human, machine in zip(humans, records[::2], records[1::2], strict=True):
        assert (human["text"], human["label"], machine["label"], machine["group"]) == (
            text,
            "human",
            "machine",
            human["group"],
        )
        assert machine["text"] != text and machine["text"].split()[:6] == text.split()[:6]
        assert len(machine["text"].split()) == len(text.split())


def test_generate_with_a_sequence_to_sequence_model(cli, tmp_path):
    (tmp_path / "a.txt").write_text("The house is small and very old.")
    options = (
        "--prompt",
        "translate English to German: {text}",
        "--temperature",
        0,
        "--output",
        tmp_path / "a.csv",
    )
    cli("generate", tmp_path / "a.txt", "--generator", support.T5, *options)
    assert list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[1]["text"].startswith(
        "Das Haus"
    )
