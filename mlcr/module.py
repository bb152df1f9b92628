"""The LightningModule: a frozen scorer, and a head that is trained on its cached scores."""

import logging
from collections.abc import Sequence
from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor
from torch.nn import functional as F

from mlcr import checkpoint, model
from mlcr.config import Config
from mlcr.data.module import TextDataModule
from mlcr.data.rows import Row
from mlcr.detectors import Channels
from mlcr.examples import Example, labelled_batches, make_examples
from mlcr.head import Head
from mlcr.metrics import DetectionMetrics, auroc
from mlcr.scoring.token_scores import TokenScores

log = logging.getLogger(__name__)


class DetectorModule(LightningModule):
    """Trains W and lambda from text-level labels.

    Args:
        config: The run's settings.
        head: A trained head, to evaluate.
        scores: Token scores by text that are at hand already, as from another run in this process.
    """

    def __init__(
        self, config: Config, head: Head | None = None, scores: dict[str, TokenScores] | None = None
    ):
        super().__init__()
        self.config = config
        self.head = head or Head(config.model)
        self.scorer = model.make_scorer(config.model, [self.head.detector])
        self.scores = {} if scores is None else scores
        self.metrics = DetectionMetrics()
        self.results: dict[str, dict[str, Tensor]] = {}
        """The latest `DetectionMetrics.compute` for "val" and "test"."""
        self.unscored: dict[str, int] = {}
        self._examples: dict[str, list[list[Example]]] = {}
        self._held_out: dict[tuple[str, int], list[tuple[list[int], Channels]]] = {}
        self._train_batches: list[Channels] = []

    @property
    def data(self) -> TextDataModule:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    def forward(self, channels: Channels) -> Tensor:
        return self.head(channels)

    def setup(self, stage: str) -> None:
        splits = ("train", "validation") if stage == "fit" else ("test",)
        self._score([row for split in splits for row in getattr(self.data.splits, split)])
        detector = self.head.detector
        self._held_out.clear()
        for split in splits:
            left_out = self.data.keep(
                split, lambda row: model.refusal(detector, self.scores[row.text]) is None
            )
            self.unscored[split] = left_out
            if left_out:
                log.warning("leaving out %d texts of the %s split that cannot be scored", left_out, split)
            rows = getattr(self.data.splits, split)
            self._examples[split] = make_examples(rows, [self.scores[row.text] for row in rows], detector)
        if stage == "fit":
            self._check_orientation(self.data.splits.train + self.data.splits.validation)
            device = self.trainer.strategy.root_device
            examples = [example for row in self._examples["train"] for example in row]
            self._train_batches = [batch for _, batch in labelled_batches(examples, detector, device)]
            self.head.to(device).fit(self._train_batches)

    def _score(self, rows: Sequence[Row]) -> None:
        """Each process scores a shard, and they swap results: no shared disk is needed."""
        trainer = self.trainer
        texts = sorted({row.text for row in rows} - self.scores.keys(), key=lambda text: (len(text), text))
        if not texts:
            return
        if self.scorer.proxy.device != trainer.strategy.root_device:
            self.scorer = model.make_scorer(
                self.config.model, [self.head.detector], trainer.strategy.root_device
            )
        self.scorer.progress = trainer.is_global_zero
        shards: list[Any] = [
            self.scorer(texts[trainer.global_rank :: trainer.world_size])
        ] * trainer.world_size
        if trainer.world_size > 1:
            torch.distributed.all_gather_object(shards, shards[0])
        for rank, shard in enumerate(shards):
            self.scores.update(zip(texts[rank :: trainer.world_size], shard, strict=True))

    def _check_orientation(self, rows: Sequence[Row]) -> None:
        # A learned detector would fit swapped labels as well as true ones, and its metrics would look fine.
        likelihood = [float(self.scores[row.text].series["log_prob"].mean()) for row in rows]
        if len(rows) >= 20 and (figure := auroc(likelihood, [row.label or 0 for row in rows])) < 0.3:
            log.warning(
                "the labels look inverted: the texts labelled human are the more predictable (AUROC %.2f); "
                "check the mapping above, and see --data.human_label",
                figure,
            )

    def training_step(self, batch: Tensor, batch_index: int) -> Tensor:
        examples = [example for index in batch.tolist() for example in self._examples["train"][index]]
        parts = [
            (*self.head.parts(channels), channels["label"], channels["balance"])
            for _, channels in labelled_batches(examples, self.head.detector, self.device)
        ]
        score, support, labels, balance = (torch.cat(column) for column in zip(*parts, strict=True))
        loss = F.binary_cross_entropy_with_logits(self.head.logit(score, support), labels, balance)
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch), sync_dist=True)
        return loss

    def on_validation_epoch_start(self) -> None:
        self.head.standardise(self._train_batches)

    def validation_step(self, batch: Tensor, batch_index: int) -> None:
        self._evaluate("validation", batch, batch_index)

    def test_step(self, batch: Tensor, batch_index: int) -> None:
        self._evaluate("test", batch, batch_index)

    def _evaluate(self, split: str, batch: Tensor, batch_index: int) -> None:
        if (split, batch_index) not in self._held_out:
            examples = [self._examples[split][index][-1] for index in batch.tolist()]
            self._held_out[split, batch_index] = list(
                labelled_batches(examples, self.head.detector, self.device)
            )
        for indices, channels in self._held_out[split, batch_index]:
            labels = channels["label"]
            # Without its label, a text is scored as any new text would be.
            parts = self.head.parts({name: values for name, values in channels.items() if name != "label"})
            losses = F.binary_cross_entropy_with_logits(self.head.logit(*parts), labels, reduction="none")
            self.metrics.update(batch[indices], self.head.combine(*parts), labels, losses)

    def on_validation_epoch_end(self) -> None:
        self._finish("val")

    def on_test_epoch_end(self) -> None:
        self._finish("test")

    def _finish(self, stage: str) -> None:
        result = self.results[stage] = self.metrics.compute()
        self.metrics.reset()
        for name in ("loss", "auroc", "tpr_at_1fpr"):
            self.log(f"{stage}/{name}", result[name].to(self.device), sync_dist=True)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.head.parameters(), lr=self.config.training.learning_rate)

    def on_save_checkpoint(self, content: dict[str, Any]) -> None:
        content.update(checkpoint.header(self.config), split_digests=self.data.digests)
