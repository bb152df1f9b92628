"""Statistics along the last axis, in which padding has weight 0."""

import torch
from torch import Tensor


def mean(values: Tensor, weights: Tensor) -> Tensor:
    """[..., tokens] -> [...]; 0 where all weights are 0."""
    return (values * (weights / weights.sum(-1, keepdim=True).clamp(min=1e-30))).sum(-1)


def variance(values: Tensor, weights: Tensor) -> Tensor:
    return mean((values - mean(values, weights).unsqueeze(-1)) ** 2, weights)


def ahead(values: Tensor, steps: int) -> Tensor:
    """Each position's value `steps` places on, and 0 past the end. The shape stays the same."""
    return torch.nn.functional.pad(values, (0, steps))[..., steps:]
