from collections.abc import Sequence
from json import dumps
from typing import Any

from mlcr.config import DataConfig, Precision


def evaluate(
    *,
    checkpoint: str | None = None,
    json: bool = False,
    precision: Precision | None = None,
    allow_import: Sequence[str] = (),
    data: DataConfig,
    trainer: dict[str, Any] | None = None,
) -> None:
    """Measure a checkpoint on its run's test split, or on all of --data.source.

    Args:
        checkpoint: A checkpoint; by default the detector that ships, which needs --data.source.
        json: Print the metrics.json object instead of a table.
        precision: Overrides the checkpoint's.
        allow_import: Import paths of detector classes that the checkpoint may load.
        data: Other labelled texts.
        trainer: Any argument of Lightning's Trainer, as in --trainer.devices 2.
    """
    from mlcr.checkpoint import Checkpoint
    from mlcr.errors import UserError
    from mlcr.inference.api import DEFAULT_CHECKPOINT

    if not (checkpoint or data.source or data.root):
        raise UserError(
            "name a --checkpoint, or the texts to evaluate the shipped detector on with --data.source"
        )
    saved = Checkpoint.load(checkpoint or DEFAULT_CHECKPOINT, allow_import)
    saved.config.model.precision = precision or saved.config.model.precision

    from mlcr.evaluation import held_out
    from mlcr.evaluation.report import as_table, warn_about

    if report := held_out.evaluate(saved, data, trainer or {}):
        print(dumps(report, indent=2) if json else as_table(report))
        warn_about(report)
