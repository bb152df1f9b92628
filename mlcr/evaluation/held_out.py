"""Evaluates a checkpoint on its own test split, or on all of another dataset."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mlcr.checkpoint import Checkpoint
from mlcr.config import DataConfig
from mlcr.data.dataset import load_rows, require_both_classes
from mlcr.data.module import TextDataModule
from mlcr.data.rows import digest
from mlcr.data.splits import Splits
from mlcr.errors import UserError
from mlcr.evaluation.report import Report, make_report
from mlcr.module import DetectorModule
from mlcr.training.trainer import make_trainer, trainer_arguments

log = logging.getLogger(__name__)


def evaluate(saved: Checkpoint, data: DataConfig, trainer_section: Mapping[str, Any]) -> Report | None:
    """Of several processes, only the first returns the report."""
    # The checkpoint's own trainer section is never used: it can name classes to import.
    trainer = make_trainer(trainer_arguments(trainer_section))
    module = DetectorModule(saved.config, saved.head)
    texts = _other_data(saved, data) if data.source else _own_split(saved, data)
    trainer.test(module, datamodule=texts, verbose=False)
    return make_report(module, texts) if trainer.is_global_zero else None


def _other_data(saved: Checkpoint, data: DataConfig) -> TextDataModule:
    rows = load_rows(replace(data, normalise=saved.config.data.normalise and data.normalise))
    require_both_classes(rows, "the data")
    if seen := sum(digest(row.text) in saved.trained_on for row in rows):
        log.warning("%d of these %d texts were trained on, which flatters the figures", seen, len(rows))
    return TextDataModule(Splits([], [], rows))


def _own_split(saved: Checkpoint, data: DataConfig) -> TextDataModule:
    if replace(data, root=None) != DataConfig():
        raise UserError(
            "data options apply to --data.source; the run's own test split takes only --data.root"
        )
    config = replace(saved.config.data, root=data.root or saved.config.data.root)
    texts = TextDataModule.from_config(config, saved.config.seed)
    if saved.test_digest not in (None, texts.digests[-1]):
        raise UserError(
            "the data has changed since training, so the test split cannot be rebuilt; "
            "name the texts to evaluate with --data.source"
        )
    return texts
