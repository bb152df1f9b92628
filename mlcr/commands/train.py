import logging
from typing import Any

from mlcr.config import Config, DataConfig, ModelConfig, TrainingConfig

log = logging.getLogger(__name__)


def train(
    *,
    config: str | None = None,
    seed: int = Config.seed,
    output: str = Config.output,
    data: DataConfig,
    model: ModelConfig,
    training: TrainingConfig,
    trainer: dict[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> None:
    """Train a detector on labelled texts, and test it.

    An interrupted run carries on when the same command is run again.

    Args:
        config: A YAML file with any of the other options. The command line overrides it.
        seed: Seeds the splits and the order of batches.
        output: The folder for best.ckpt, config.yaml, metrics.json and TensorBoard's events.
        data: The labelled texts.
        model: The detector and its head.
        training: The optimiser and the choice of epoch.
        trainer: Any argument of Lightning's Trainer, as in --trainer.max_epochs 50.
        resume: Train a finished run further, up to trainer.max_epochs.
        overwrite: Replace the run that is in the output folder.
    """
    settings = Config(seed, output, data, model, training, trainer or {})

    from mlcr.data.dataset import locations

    locations(data)

    from mlcr.evaluation.report import as_table, warn_about
    from mlcr.training import run

    if report := run.train(settings, resume, overwrite):
        print(as_table(report))
        warn_about(report)
        log.info("saved %s/best.ckpt; to see the run: tensorboard --logdir %s", output, output)
