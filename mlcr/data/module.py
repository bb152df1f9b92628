"""The LightningDataModule. Its batches are indices into its splits; scores are the model's business."""

import math
from collections.abc import Callable

import torch
from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader, DistributedSampler

from mlcr.config import DataConfig
from mlcr.data.dataset import load_rows, require_both_classes
from mlcr.data.rows import Row, digest
from mlcr.data.splits import Splits, make_splits

_EVALUATION_BATCH = 1024


class TextDataModule(LightningDataModule):
    """Labelled texts in three splits, each sharded across the trainer's processes."""

    def __init__(self, splits: Splits, seed: int = 1, batch_size: int = 64) -> None:
        super().__init__()
        self.splits, self.seed, self.batch_size = splits, seed, batch_size
        self.digests = [sum(digest(f"{row.label} {row.text}") for row in rows) % 2**63 for rows in splits]
        """One number per split, which changes if its texts or labels do."""

    @classmethod
    def from_config(cls, config: DataConfig, seed: int = 1, batch_size: int = 64) -> "TextDataModule":
        return cls(make_splits(load_rows(config), config.split, seed, config.train_on), seed, batch_size)

    def keep(self, split: str, wanted: Callable[[Row], bool]) -> int:
        """Narrow a split, and say how many texts that left out."""
        rows = getattr(self.splits, split)
        kept = [row for row in rows if wanted(row)]
        require_both_classes(kept, f"once texts that cannot be scored are left out, the {split} split")
        self.splits = self.splits._replace(**{split: kept})
        return len(rows) - len(kept)

    def train_dataloader(self) -> DataLoader:
        sampler = self._sampler(self.splits.train, shuffle=True)
        steps = max(2, math.ceil(len(sampler) / self.batch_size))
        return self._loader(sampler, math.ceil(len(sampler) / steps))

    def val_dataloader(self) -> DataLoader:
        return self._loader(self._sampler(self.splits.validation), _EVALUATION_BATCH)

    def test_dataloader(self) -> DataLoader:
        return self._loader(self._sampler(self.splits.test), _EVALUATION_BATCH)

    def _sampler(self, rows: list[Row], shuffle: bool = False) -> DistributedSampler:
        # Used for one process too: its order depends only on the seed and epoch, so a resumed run repeats it.
        processes, rank = (self.trainer.world_size, self.trainer.global_rank) if self.trainer else (1, 0)
        return DistributedSampler(range(len(rows)), processes, rank, shuffle, self.seed)  # type: ignore[arg-type]

    def _loader(self, sampler: DistributedSampler, size: int) -> DataLoader:
        return DataLoader(sampler.dataset, size, sampler=sampler, collate_fn=torch.tensor)
