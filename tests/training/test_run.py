import json
import shutil

import pytest
import torch
import yaml
from sklearn.metrics import roc_auc_score
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mlcr
from mlcr.checkpoint import Checkpoint
from mlcr.data.module import TextDataModule
from mlcr.module import DetectorModule
from tests import support


def weights(folder, name="best.ckpt"):
    return Checkpoint.load(folder / name).head.state_dict()


def test_metrics_are_those_of_the_checkpoints_scores_on_the_test_split(run, cli):
    detector, report = mlcr.load(run / "best.ckpt"), json.loads((run / "metrics.json").read_text())
    rows = TextDataModule.from_config(detector.checkpoint.config.data).splits.test
    for name, figures in {"overall": report["overall"], **report["generators"]}.items():
        own = [row for row in rows if name == "overall" or row.generator in ("human", name)]
        labels, texts = [row.label for row in own], [row.text for row in own]
        assert (figures["human"], figures["machine"]) == (labels.count(0), labels.count(1))
        assert figures["auroc"] == pytest.approx(roc_auc_score(labels, detector.score(texts)))
        assert figures["length_auroc"] == pytest.approx(
            roc_auc_score(labels, [len(t.split()) for t in texts])
        )
    assert json.loads(cli("evaluate", "--checkpoint", run / "best.ckpt", "--json").out) == report
    table = cli("evaluate", "--checkpoint", run / "best.ckpt")
    assert "length AUROC" in table.out and "too few" in table.err


def test_w_and_lambda_are_trained(run):
    head = Checkpoint.load(run / "last.ckpt").head
    assert (head.local.field.weights - 0.01).abs().min() > 1e-4 and abs(head.rule_weight - 0.5) > 1e-3


def test_tensorboard_shows_the_run(run):
    events = EventAccumulator(str(run / "tensorboard")).Reload()
    tags = events.Tags()
    assert {"train/loss", "val/auroc", "val/tpr_at_1fpr", "head/lambda", "head/W_00", "head/W_11"} <= {
        *tags["scalars"]
    }
    assert {"val_scores/human", "val_scores/machine"} <= set(tags["histograms"])
    assert set(tags["images"]) == {"test/roc_curve", "head/rule_support"}
    assert events.PluginTagToContent("hparams")


def test_the_resolved_config_repeats_the_run(run, cli, tmp_path):
    assert yaml.safe_load((run / "config.yaml").read_text())["model"]["revisions"]
    cli("train", "--config", run / "config.yaml", "--output", tmp_path)
    torch.testing.assert_close(weights(tmp_path), weights(run), atol=0, rtol=0)


def test_nothing_is_fitted_on_validation_or_test_texts(run, cli, train_arguments, dataset, tmp_path):
    trained_on = {
        row.text
        for row in TextDataModule.from_config(Checkpoint.load(run / "best.ckpt").config.data).splits.train
    }
    records = support.parse_lines(dataset.read_text())
    changed = [r if r["text"] in trained_on else r | {"text": "river " * 90 + r["text"]} for r in records]
    cli(
        *train_arguments,
        "--data.source",
        support.write_jsonl(tmp_path / dataset.name, changed),
        "--output",
        tmp_path,
    )
    torch.testing.assert_close(
        weights(tmp_path, "last.ckpt"), weights(run, "last.ckpt"), atol=1e-4, rtol=1e-3
    )


def test_the_best_epoch_is_kept_and_training_stops_early(cli, train_arguments, tmp_path, monkeypatch):
    figures, states, finish = iter([0.6, 0.9, 0.7, 0.8]), [], DetectorModule._finish

    def scripted(self, stage):
        if stage == "test":
            return finish(self, stage)
        self.results[stage] = self.metrics.compute()
        self.metrics.reset()
        states.append({name: value.clone() for name, value in self.head.state_dict().items()})
        return self.log("val/auroc", next(figures))

    monkeypatch.setattr(DetectorModule, "_finish", scripted)
    cli(*train_arguments, "--output", tmp_path, "--trainer.max_epochs", 20, "--training.patience", 2)
    assert len(states) == 4
    torch.testing.assert_close(weights(tmp_path), states[1])


def test_a_resumed_run_ends_where_an_unbroken_one_does(run, cli, train_arguments, tmp_path):
    cli(*train_arguments, "--output", tmp_path, "--trainer.max_epochs", 1)
    resumed = cli(*train_arguments, "--output", tmp_path, "--resume")
    assert "epoch 1:" not in resumed.err and "epoch 3:" in resumed.err
    for name in ("last.ckpt", "best.ckpt"):
        torch.testing.assert_close(weights(tmp_path, name), weights(run, name))


def test_an_earlier_run_is_never_overwritten_unasked(run, cli, train_arguments, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    assert "finished run" in cli(*train_arguments, "--output", folder, status=2).err
    (folder / "metrics.json").unlink()
    assert "other settings" in cli(*train_arguments, "--output", folder, "--seed", 2, status=2).err
    assert (folder / "best.ckpt").read_bytes() == (run / "best.ckpt").read_bytes()
    cli(*train_arguments, "--output", folder, "--seed", 2, "--overwrite")
    assert Checkpoint.load(folder / "best.ckpt").config.seed == 2


def test_unscorable_texts_are_counted_and_changed_data_is_noticed(cli, train_arguments, dataset, tmp_path):
    records = support.parse_lines(dataset.read_text())
    data = support.write_jsonl(
        tmp_path / "data.jsonl", records + [{"text": w, "label": "human"} for w in support.WORDS[:10]]
    )
    assert "cannot be scored" in cli(*train_arguments, "--data.source", data, "--output", tmp_path).err
    evaluate = ("evaluate", "--checkpoint", tmp_path / "best.ckpt", "--json")
    everything = cli(*evaluate, "--data.source", data)
    assert json.loads(everything.out)["unscored"] == 10 and "were trained on" in everything.err
    support.write_jsonl(data, records)
    assert "data has changed" in cli(*evaluate, status=2).err


def test_inverted_labels_get_a_warning(run, cli, train_arguments, dataset, tmp_path):
    flip = ("--data.source", dataset, "--data.human_label", "machine")
    assert "looks inverted" in cli("evaluate", "--checkpoint", run / "best.ckpt", *flip).err
    assert (
        "look inverted" in cli(*train_arguments, *flip, "--model.detector", "probe", "--output", tmp_path).err
    )


def test_trainer_arguments_can_name_classes(cli, train_arguments, tmp_path):
    logger = {"class_path": "pytorch_lightning.loggers.CSVLogger", "init_args": {"save_dir": str(tmp_path)}}
    cli(*train_arguments, "--output", tmp_path / "run", "--trainer.logger", json.dumps(logger))
    assert "val/auroc" in next(tmp_path.rglob("metrics.csv")).read_text()
