"""Weighted ridge regression, with a score for each example from a fit that never saw its fold."""

from typing import NamedTuple

import torch
from torch import Tensor

_ROWS = 4096


class Ridge(NamedTuple):
    direction: Tensor
    intercept: Tensor
    held_out: Tensor
    """Each example's prediction by the other folds."""


@torch.no_grad()
def ridge(features: Tensor, targets: Tensor, weights: Tensor, folds: Tensor, penalty: float) -> Ridge:
    """Least squares with an L2 penalty on the weights of the standardised features [examples, width]."""
    centre, spread = features.mean(0), features.std(0, correction=0).clamp(min=1e-4)
    # The intercept is a constant feature, so large that the penalty on its weight is nothing.
    constant = 100.0
    design = torch.cat([(features - centre).div_(spread), features.new_full((len(features), 1), constant)], 1)
    names = folds.unique().tolist()
    grams = design.new_zeros(len(names), design.shape[1], design.shape[1])
    for gram, name in zip(grams, names, strict=True):
        for rows in (folds == name).nonzero()[:, 0].split(_ROWS):
            scaled = design[rows] * weights[rows, None].sqrt()
            gram.addmm_(scaled.T, scaled)
    total = grams.sum(0)

    def solve(gram: Tensor, used: Tensor) -> Tensor:
        gram.diagonal().add_(penalty * used.sum().clamp(min=1e-6))
        return torch.cholesky_solve(((used * targets) @ design)[:, None], torch.linalg.cholesky(gram))[:, 0]

    held_out = torch.zeros_like(targets)
    for gram, name in zip(grams, names, strict=True):
        if (others := weights * (folds != name)).sum() > 0:
            held_out = torch.where(folds == name, design @ solve(total - gram, others), held_out)
    solution = solve(total, weights)
    direction = solution[:-1] / spread
    return Ridge(direction, constant * solution[-1] - centre @ direction, held_out)
