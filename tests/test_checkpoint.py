import json
import re
from pathlib import Path

import pytest
import torch

import mlcr
from mlcr import UserError, model
from mlcr.checkpoint import Checkpoint
from mlcr.commands.parsing import parse
from mlcr.commands.train import train
from mlcr.scoring.token_scores import TokenScores
from tests import support

FIXTURES = Path(__file__).with_name("fixtures")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickled_objects_never_run(run, tmp_path):
    torch.save(torch.load(run / "best.ckpt") | {"extra": Trap(tmp_path / "ran")}, tmp_path / "a.ckpt")
    with pytest.raises(UserError, match="pickled objects"):
        mlcr.load(tmp_path / "a.ckpt")
    assert not (tmp_path / "ran").exists()


def test_a_checkpoints_trainer_section_is_not_instantiated(run, cli, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    content = torch.load(run / "best.ckpt")
    content["config"]["trainer"]["callbacks"] = [{"class_path": "planted.Callback"}]
    torch.save(content, tmp_path / "a.ckpt")
    cli("evaluate", "--checkpoint", tmp_path / "a.ckpt")
    content["config"]["model"]["detector"] = "planted.Detector"
    torch.save(content, tmp_path / "a.ckpt")
    assert (
        "--allow_import planted.Detector"
        in cli("evaluate", "--checkpoint", tmp_path / "a.ckpt", status=2).err
    )
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"likelihood", b"likelihoot")), "damaged"),
        (lambda path: path.write_text("seed: 1"), "not an mlcr checkpoint"),
        (lambda path: torch.save({"state_dict": {}}, path), "not an mlcr checkpoint"),
        (lambda path: torch.save(torch.load(path) | {"mlcr_format": 2}, path), "newer format version 2"),
        (lambda path: torch.save(torch.load(path) | {"state_dict": {}}, path), "damaged"),
        (Path.unlink, "no such checkpoint"),
    ],
)
def test_a_bad_checkpoint_is_refused_by_name(run, tmp_path, spoil, message):
    path = tmp_path / "spoilt.ckpt"
    path.write_bytes((run / "best.ckpt").read_bytes())
    spoil(path)
    with pytest.raises(UserError, match=message) as error:
        mlcr.load(path)
    assert "spoilt.ckpt" in str(error.value)


def test_a_checkpoint_holds_no_text_and_no_proxy(run, dataset):
    stored = (run / "best.ckpt").read_bytes()
    assert len(stored) < 50_000
    assert not any(
        record["text"][:25].encode() in stored for record in support.parse_lines(dataset.read_text())
    )


def test_the_documented_detector_trains_scores_and_exports(
    cli, train_arguments, dataset, tmp_path, monkeypatch
):
    (code,) = re.findall(
        r"```python\n(# my_detector.py.*?)```", (support.ROOT / "docs/detectors.md").read_text(), re.S
    )
    assert len(code.splitlines()) < 30
    (tmp_path / "my_detector.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    cli(*train_arguments, "--model.detector", "my_detector.Margin", "--output", "run")
    assert json.loads((tmp_path / "run/metrics.json").read_text())["overall"]["auroc"] > 0.7
    trusted = ("--checkpoint", "run/best.ckpt", "--allow_import", "my_detector.Margin")
    assert len(cli("score", dataset, *trusted).out.splitlines()) == 120
    cli("export", *trusted, "--output", "export")


def stored_input():
    """Token scores from a formula, so that the fixtures need neither a proxy nor a random generator."""
    wave = torch.arange(199.0).mul(0.7).sin()
    series = {"log_prob": -3 - 2.5 * wave, "expected": -3.2 - wave, "variance": 5 + wave}
    return TokenScores(200, series, torch.arange(3072.0).cos()[None] / 10)


@pytest.mark.parametrize("name", ["likelihood", "fusion"])
def test_format_1_checkpoints_still_open_whole(name):
    """These files stand for what users have stored. Never regenerate them; add a migration."""
    saved, expected = (
        Checkpoint.load(FIXTURES / f"v1/{name}.ckpt"),
        json.loads((FIXTURES / "v1/expected.json").read_text())[name],
    )
    (score,) = model.apply(saved.head, [stored_input()])
    assert score == pytest.approx(expected["score"], abs=1e-4)
    assert saved.calibration.p_value(expected["threshold"], 200) == pytest.approx(expected["p_value"])
    assert len(saved.trained_on) == expected["trained_on"]


def test_a_format_1_config_still_opens():
    options = parse(train, ["--config", str(FIXTURES / "v1/config.yaml")])[1]
    stored = Checkpoint.load(FIXTURES / "v1/likelihood.ckpt").config
    assert (options["data"], options["model"], options["training"]) == (
        stored.data,
        stored.model,
        stored.training,
    )
