"""AdaDetectGPT's spline features, and the moments that give their mean and variance under a proxy.

In the coordinate x = (TOP - z) / STEP the knots are whole numbers, and every quadratic spline is a
weighted sum of 1, x and the ramps u_k^2, with u_k = max(x - k, 0). Its square is then a weighted
sum of 1, x and the ramps' powers 2 to 4. So 16 expectations a token serve any witness function.
"""

from collections.abc import Iterator
from functools import cache

import torch
from torch import Tensor

FIRST_KNOT, STEP, FLOOR = -44.8576, 6.4128, -32.0
SPLINES, RAMPS = 7, 5
TOP = FIRST_KNOT + SPLINES * STEP
MOMENTS = 1 + 3 * RAMPS
_GRID = 64


def _coordinate(log_prob: Tensor) -> Tensor:
    return (TOP - log_prob.clamp(min=FLOOR)) / STEP


def moments(log_prob: Tensor, weight: Tensor) -> Tensor:
    """Expectations of x, then of u_k^2, u_k^3 and u_k^4 for each k: [..., vocabulary] -> [..., 16]."""
    return torch.stack([(weight * power).sum(-1) for power in _powers(log_prob)], -1)


def binned_moments(log_prob: Tensor, weight: Tensor) -> Tensor:
    """`moments` of [rows, vocabulary] in a third of the time. Overwrites `log_prob`.

    Each token's weight is shared between the two nearest points of a grid of step 1/64, which
    interpolates every power linearly and moves a moment by about 1e-5.
    """
    place = log_prob.clamp_(FLOOR, 0).mul_(-_GRID)
    below = place.long()
    points = int(-FLOOR * _GRID) + 1
    mass = weight.new_zeros(len(weight), points).scatter_add_(1, below, weight)
    moved = torch.zeros_like(mass).scatter_add_(1, below, place.frac_().mul_(weight))
    return (mass - moved + moved.roll(1, 1)) @ _grid_powers(points, weight.device)


@cache
def _grid_powers(points: int, device: torch.device) -> Tensor:
    return torch.stack(list(_powers(torch.arange(points, device=device) / -_GRID)), -1)


def _powers(log_prob: Tensor) -> Iterator[Tensor]:
    x = _coordinate(log_prob)
    yield x
    for knot in range(RAMPS):
        ramp = (x - knot).relu()
        yield from (ramp**power for power in (2, 3, 4))


def basis(log_prob: Tensor) -> Tensor:
    """1, x and the five squared ramps: [...] -> [..., 7]."""
    x = _coordinate(log_prob)
    return torch.stack([torch.ones_like(x), x, *((x - knot).relu() ** 2 for knot in range(RAMPS))], -1)


def splines_from_basis() -> Tensor:
    """The matrix that turns `basis` into the B-splines (phi), lowest knots first: [7, 7], float64."""
    matrix = torch.zeros(SPLINES, SPLINES, dtype=torch.float64)
    for spline in range(SPLINES):
        for offset, coefficient in enumerate((0.5, -1.5, 1.5, -0.5)):
            knot = SPLINES - 3 - spline + offset
            if knot < 0:  # This ramp never reaches zero, so it is the polynomial (x - knot)^2.
                matrix[spline, :3] += coefficient * torch.tensor([knot**2, -2.0 * knot, 1.0])
            elif knot < RAMPS:
                matrix[spline, 2 + knot] += coefficient
    return matrix


def products_from_moments() -> Tensor:
    """E[basis_a * basis_b] as weights over 1 and the 16 moments: [7, 7, 17], float64."""
    table = torch.zeros(SPLINES, SPLINES, 1 + MOMENTS, dtype=torch.float64)
    table[0, 0, 0] = table[0, 1, 1] = table[1, 0, 1] = table[1, 1, 2] = 1
    for knot in range(RAMPS):
        b, powers = 2 + knot, slice(2 + 3 * knot, 5 + 3 * knot)
        factors = [[1, 0, 0], [knot, 1, 0], *([(knot - k) ** 2, 2 * (knot - k), 1] for k in range(knot + 1))]
        for a, factor in enumerate(factors):
            table[a, b, powers] = table[b, a, powers] = torch.tensor(factor, dtype=torch.float64)
    return table
