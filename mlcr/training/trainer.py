"""Builds Lightning's Trainer from the `trainer` section, and fits a module with it."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jsonargparse import ArgumentError, ArgumentParser
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import EarlyStopping
from pytorch_lightning.plugins.io import CheckpointIO
from torch import Tensor

from mlcr import checkpoint
from mlcr.config import TrainingConfig
from mlcr.data.module import TextDataModule
from mlcr.errors import UserError, first_line, unknown
from mlcr.module import DetectorModule

DEFAULTS: dict[str, Any] = {
    "max_epochs": 30,
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "log_every_n_steps": 1,
    "use_distributed_sampler": False,
}


class SafeCheckpointIO(CheckpointIO):
    """Lightning's checkpoints, written whole or not at all, and read without unpickling objects."""

    def save_checkpoint(self, content: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        checkpoint.write(content, Path(path))

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: Any = None
    ) -> dict[str, Any]:
        return checkpoint.read(Path(path))

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


class KeepBest(EarlyStopping):
    """Stops early, and leaves the module with the weights of its best epoch on validation.

    The weights are tiny, so they stay in memory and need no disk that every node can see.
    """

    def __init__(self, config: TrainingConfig) -> None:
        mode = "min" if config.monitor == "loss" else "max"
        super().__init__(
            f"val/{config.monitor}", patience=config.patience, mode=mode, check_on_train_epoch_end=False
        )
        self.weights: dict[str, Tensor] = {}

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        # A run that was killed just after it stopped must not go on when it is resumed.
        trainer.should_stop = self.wait_count >= self.patience

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        before = float(self.best_score)
        super().on_validation_end(trainer, module)
        if float(self.best_score) != before:
            self.weights = {name: value.cpu().clone() for name, value in module.state_dict().items()}

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self.weights:
            module.load_state_dict(self.weights)

    def state_dict(self) -> dict[str, Any]:
        return {"wait_count": self.wait_count, "best_score": self.best_score, "weights": self.weights}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.wait_count, self.best_score, self.weights = (
            state["wait_count"],
            state["best_score"],
            state["weights"],
        )


def trainer_arguments(section: Mapping[str, Any]) -> dict[str, Any]:
    """Checked as Lightning's own command line checks them, with any `class_path` instantiated."""
    known = inspect.signature(Trainer).parameters
    for key in section:
        if key not in known:
            raise unknown("key", f"trainer.{key}", (f"trainer.{name}" for name in known))
    if not section:
        return {}
    parser = ArgumentParser(exit_on_error=False)
    parser.add_class_arguments(Trainer, "trainer", skip=set(known) - set(section))
    try:
        values = parser.instantiate(parser.parse_object({"trainer": dict(section)}), instantiate_groups=False)
    except (ArgumentError, TypeError, ValueError) as error:
        raise UserError(" ".join(str(error).split())[:300]) from error
    return {key: values["trainer"][key] for key in section}


def make_trainer(
    arguments: Mapping[str, Any], callbacks: Sequence[Callback] = (), **defaults: Any
) -> Trainer:
    merged = DEFAULTS | defaults | {key: value for key, value in arguments.items() if value is not None}
    for key, ours in (("callbacks", callbacks), ("plugins", [SafeCheckpointIO()])):
        theirs = merged.get(key, [])
        merged[key] = [*ours, *(theirs if isinstance(theirs, list) else [theirs])]
    try:
        return Trainer(**merged)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise UserError(f"trainer: {first_line(error)}") from error


def fit_quietly(module: DetectorModule, data: TextDataModule, arguments: Mapping[str, Any]) -> None:
    """Train with nothing written to disk, as the cells of a benchmark do."""
    # A head whose only parameters are the loss's slope and intercept has nothing to learn.
    trainable = len(list(module.head.parameters())) > 2
    epochs = {} if trainable else {"max_epochs": 0}
    make_trainer({**arguments, **epochs}, [KeepBest(module.config.training)]).fit(module, datamodule=data)
