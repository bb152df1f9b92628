"""One training run, from a config to a folder of results."""

import logging
import os
import shutil
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml
from pytorch_lightning import seed_everything
from pytorch_lightning.callbacks import ModelCheckpoint
from pytorch_lightning.loggers import TensorBoardLogger

from mlcr import atomic, checkpoint, model
from mlcr.calibration import Calibration
from mlcr.config import Config, DataConfig
from mlcr.data import sources
from mlcr.data.dataset import locations
from mlcr.data.module import TextDataModule
from mlcr.data.rows import digest
from mlcr.errors import UserError
from mlcr.evaluation.report import Report, make_report
from mlcr.module import DetectorModule
from mlcr.training.tensorboard import Dashboard
from mlcr.training.trainer import KeepBest, make_trainer, trainer_arguments

log = logging.getLogger(__name__)
_RESULTS = ("metrics.json", "best.ckpt")
_ARTEFACTS = (*_RESULTS, "last.ckpt", "config.yaml")


def train(config: Config, resume: bool = False, overwrite: bool = False) -> Report | None:
    """Train, calibrate and test. Of several processes, only the first returns the report."""
    arguments = trainer_arguments(config.trainer)
    output = Path(config.output).expanduser()
    if output.exists() and not output.is_dir():
        raise UserError(f"output must be a folder, and {output} is a file")
    config = replace(config, data=_anchored(config.data))
    seed_everything(config.seed, verbose=False)
    module = DetectorModule(config)
    config = module.config = replace(config, model=model.pinned(config.model, module.scorer))
    saving = arguments.get("enable_checkpointing") is not False
    last = ModelCheckpoint(output, "last", enable_version_counter=False, save_on_train_epoch_end=True)
    trainer = make_trainer(
        {**arguments, "logger": None if arguments.get("logger") is True else arguments.get("logger")},
        [KeepBest(config.training), Dashboard(), *([last] if saving else [])],
        logger=TensorBoardLogger(output, "tensorboard", "", default_hp_metric=False),
        enable_checkpointing=True,
        default_root_dir=output,
    )
    # Lightning starts the other processes later, and they find the folder as the first one left it.
    first = trainer.is_global_zero and not any(int(os.environ.get(k, 0)) for k in ("LOCAL_RANK", "NODE_RANK"))
    if first and not overwrite:
        _check_folder(output, config, resume)
    data = TextDataModule.from_config(config.data, config.seed, config.training.batch_size)
    if first:
        _prepare_folder(output, config, overwrite, data.digests)
    resuming = (output / "last.ckpt").is_file() and (first or not overwrite)
    if resuming:
        log.info("resuming from %s", output / "last.ckpt")
    trainer.fit(module, datamodule=data, ckpt_path=output / "last.ckpt" if resuming else None)
    trainer.test(module, datamodule=data, verbose=False)
    if not trainer.is_global_zero:
        return None

    humans = [row for row in data.splits.validation if row.label == 0]
    head = module.head.eval()
    calibration = Calibration.fit(head, humans, [module.scores[row.text] for row in humans])
    trained_on = {digest(row.text) for row in data.splits.train}
    checkpoint.Checkpoint(config, head, calibration, trained_on, data.digests[-1]).save(output / "best.ckpt")
    report = make_report(module, data)
    atomic.write_json(output / "metrics.json", report)
    return report


def _anchored(config: DataConfig) -> DataConfig:
    """With absolute paths, so that the checkpoint finds its test split from any folder."""
    found = locations(config)
    if config.root:
        return replace(config, root=str(Path(config.root).expanduser().absolute()))
    paths = [os.path.abspath(Path(p).expanduser()) if sources.kind_of(p) == "path" else p for _, p in found]  # noqa: PTH100
    if not isinstance(config.source, list):
        return replace(config, source=paths[0])
    entries = zip(config.source, paths, strict=True)
    return replace(config, source=[path if isinstance(e, str) else e | {"path": path} for e, path in entries])


def _what_is_learned(config: dict[str, Any]) -> dict[str, Any]:
    return {key: config.get(key) for key in ("seed", "data", "model", "training")}


def _check_folder(output: Path, config: Config, resume: bool) -> None:
    """An unfinished run of the same config carries on. Nothing else in the folder is touched unasked."""
    advice = "choose another --output, or pass --overwrite to replace it"
    if not any((output / name).exists() for name in _ARTEFACTS):
        return
    try:
        earlier = asdict(Config.from_dict(yaml.safe_load((output / "config.yaml").read_bytes())))
    except (OSError, UserError, yaml.YAMLError, AttributeError) as error:
        raise UserError(f"{output} holds files that a run would replace; {advice}") from error
    started = any((output / name).exists() for name in (*_RESULTS, "last.ckpt"))
    if started and _what_is_learned(earlier) != _what_is_learned(asdict(config)):
        raise UserError(f"{output} holds an earlier run with other settings; {advice}")
    if (output / "metrics.json").exists() and not resume:
        raise UserError(f"{output} holds a finished run; {advice}, or --resume to train it further")


def _prepare_folder(output: Path, config: Config, overwrite: bool, split_digests: list[int]) -> None:
    last = output / "last.ckpt"
    if overwrite:
        for name in _ARTEFACTS:
            (output / name).unlink(missing_ok=True)
        shutil.rmtree(output / "tensorboard", ignore_errors=True)
    elif last.exists() and checkpoint.read(last).get("split_digests") != split_digests:
        raise UserError(
            f"the data has changed since the run in {output} began; pass --overwrite to start again"
        )
    for leftover in output.glob(f"{atomic.STAGING_PREFIX}*"):
        if leftover.is_file():
            leftover.unlink()
    atomic.write(output / "config.yaml", yaml.safe_dump(asdict(config), sort_keys=False))
