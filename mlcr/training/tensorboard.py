"""What a run shows in TensorBoard beyond its loss and metrics."""

import logging
from dataclasses import asdict
from typing import Any, cast

from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.loggers import TensorBoardLogger

from mlcr.evaluation import plots
from mlcr.layers import MeanFieldMRF, RuleSupport
from mlcr.module import DetectorModule

log = logging.getLogger(__name__)


def _boards(trainer: Trainer) -> list[TensorBoardLogger]:
    return [
        logger
        for logger in trainer.loggers
        if isinstance(logger, TensorBoardLogger) and trainer.is_global_zero
    ]


class Dashboard(Callback):
    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        own = cast(DetectorModule, module)
        result = own.results["val"]
        log.info(
            "epoch %d: validation loss %.4f, AUROC %.4f",
            trainer.current_epoch + 1,
            result["loss"],
            result["auroc"],
        )
        scalars = {"head/lambda": own.head.rule_weight.item()} if own.head.rules else {}
        fields = [layer for layer in own.head.modules() if isinstance(layer, MeanFieldMRF)]
        for number, layer in enumerate(fields):
            name = f"head/W{number}" if len(fields) > 1 else "head/W"
            scalars |= {f"{name}_{i}{j}": layer.weights[i, j].item() for i in (0, 1) for j in (0, 1)}
        for logger in trainer.loggers:
            logger.log_metrics(scalars, trainer.global_step)
        self._histograms(trainer, result, "val")

    def on_test_end(self, trainer: Trainer, module: LightningModule) -> None:
        own = cast(DetectorModule, module)
        result = own.results["test"]
        self._histograms(trainer, result, "test")
        for board in _boards(trainer):
            step = trainer.global_step
            board.experiment.add_figure(
                "test/roc_curve", plots.roc_curve(result["scores"], result["labels"]), step
            )
            tables = [layer for layer in own.head.modules() if isinstance(layer, RuleSupport)]
            for number, layer in enumerate(tables):
                name = f"head/rule_support_{number}" if len(tables) > 1 else "head/rule_support"
                board.experiment.add_figure(name, plots.support_table(layer), step)
            settings = {key: value for key, value in asdict(own.config).items() if key != "output"}
            board.log_hyperparams(settings, {f"test/{k}": result[k] for k in ("auroc", "tpr_at_1fpr")}, step)

    def _histograms(self, trainer: Trainer, result: dict[str, Any], stage: str) -> None:
        for board in _boards(trainer):
            for label, name in enumerate(("human", "machine")):
                if len(scores := result["scores"][result["labels"] == label]):
                    board.experiment.add_histogram(f"{stage}_scores/{name}", scores, trainer.global_step)
