"""AUROC and the true-positive rate at a fixed false-positive rate, for scores on any scale."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.functional.classification import binary_auroc, binary_roc
from torchmetrics.utilities import dim_zero_cat

Values = Tensor | np.ndarray | Sequence[float]


def _prepared(scores: Values, labels: Values) -> tuple[Tensor, Tensor]:
    """Ranks in [0, 1]. torchmetrics would put raw scores through a sigmoid, which ties large ones."""
    values = (
        scores.detach().cpu() if isinstance(scores, Tensor) else torch.tensor(scores, dtype=torch.float64)
    )
    ranks = values.unique(return_inverse=True)[1]
    return ranks.double() / len(ranks), torch.as_tensor(labels).cpu().long()


def auroc(scores: Values, labels: Values) -> float:
    return float(binary_auroc(*_prepared(scores, labels)))


def roc(scores: Values, labels: Values) -> tuple[Tensor, Tensor]:
    """The false- and true-positive rates at every threshold."""
    return binary_roc(*_prepared(scores, labels))[:2]


def tpr_at_fpr(scores: Values, labels: Values, fpr: float = 0.01) -> float:
    """The highest true-positive rate among thresholds that flag at most `fpr`, with no interpolation."""
    false, true = roc(scores, labels)
    # Both sides in float32, so that exactly 1 in 100 counts as 1%.
    return float(true[false.float() <= torch.tensor(fpr)].max())


class DetectionMetrics(Metric):
    """Collects scores over batches and processes. A text that two shards hold counts once."""

    full_state_update = False
    rows: list[Tensor]
    indices: list[Tensor]

    def __init__(self) -> None:
        super().__init__()
        self.add_state("indices", [], dist_reduce_fx="cat")
        self.add_state("rows", [], dist_reduce_fx="cat")

    def update(self, indices: Tensor, scores: Tensor, labels: Tensor, losses: Tensor) -> None:
        self.indices.append(indices)
        self.rows.append(torch.stack([scores, labels.to(scores), losses], -1).detach())

    def compute(self) -> dict[str, Tensor]:
        """The figures, and `scores` and `labels` in the order of the texts' indices."""
        first = np.unique(dim_zero_cat(self.indices).cpu().numpy(), return_index=True)[1]
        scores, labels, losses = dim_zero_cat(self.rows).cpu()[first].unbind(-1)
        return {
            "auroc": torch.tensor(auroc(scores, labels)),
            "tpr_at_1fpr": torch.tensor(tpr_at_fpr(scores, labels)),
            "loss": losses.mean(),
            "scores": scores,
            "labels": labels,
        }
