"""The local layer: mean-field inference in a chain-shaped Markov random field, unrolled."""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def position_weights(like: Tensor, t0: float) -> Tensor:
    """Trust in each position along the last axis (beta): near 0 well before t0, near 1 well after."""
    positions = torch.ones_like(like).cumsum(-1)
    # A short text's mean rests on the ratios of tiny weights. The clamp keeps them from underflowing,
    # and the sigmoid is spelt out because ONNX Runtime's own rounds them to 0.
    return 1 / (1 + (t0 - positions).clamp(min=-50.0, max=50.0).exp())


def inverse_softplus(value: Tensor) -> Tensor:
    value = value.clamp(min=1e-30)
    return value + torch.log(-torch.expm1(-value))


class MeanFieldMRF(nn.Module):
    """Pulls each token's probability of being machine-written towards its two neighbours'.

    Args:
        t0: The position at which a token is trusted by half.
        iterations: Mean-field steps (T).
        weights: The initial non-negative [2, 2] coupling (W). Only its row sums affect the output:
            row 0 is how hard a human-like neighbour pulls, and row 1 a machine-like one.

    Shapes: `p` and `mask` are [batch, tokens], with padding on the right; so is the output.
    """

    def __init__(
        self, t0: float = 20, iterations: int = 10, weights: Tensor | Sequence[Sequence[float]] | None = None
    ) -> None:
        super().__init__()
        initial = torch.full((2, 2), 0.01) if weights is None else torch.as_tensor(weights).detach().float()
        if initial.shape != (2, 2) or not ((initial >= 0) & initial.isfinite()).all():
            raise ValueError(f"weights must be a 2 by 2 matrix of non-negative numbers, not {weights}")
        if iterations < 0:
            raise ValueError(f"iterations must not be negative, and is {iterations}")
        self.t0, self.iterations = float(t0), iterations
        self.raw_weights = nn.Parameter(inverse_softplus(initial))

    @property
    def weights(self) -> Tensor:
        return F.softplus(self.raw_weights)

    def forward(self, p: Tensor, mask: Tensor | None = None) -> Tensor:
        """The calibrated probabilities times the position weights; 0 at padding."""
        if mask is None:
            mask = torch.ones_like(p)
        if not torch.jit.is_tracing() and (p.dim() != 2 or mask.shape != p.shape):
            raise ValueError(f"p and mask must both be [batch, tokens], not {p.shape} and {mask.shape}")
        trust = position_weights(p, self.t0) * (mask != 0)
        return trust * self.posterior(torch.where(mask != 0, p, 0.5), trust)

    def posterior(self, p: Tensor, trust: Tensor) -> Tensor:
        """Q[:, 1] after the last step. A token sends messages in proportion to its `trust`."""
        pull = F.softplus(self.raw_weights).sum(1)
        gain, offset = trust * (pull[0] + pull[1]), trust * -pull[0]
        p = p.clamp(1e-6, 1 - 1e-6)
        logits = p.log() - (1 - p).log()
        for _ in range(self.iterations):
            message = F.pad(torch.addcmul(offset, gain, logits.sigmoid()), (1, 1))
            logits = logits + message[..., :-2] + message[..., 2:]
        return logits.sigmoid()


class LocalLayer(nn.Module):
    """`MeanFieldMRF` on the scale of a detector's token scores, whose range comes from the train split."""

    low: Tensor
    high: Tensor

    def __init__(self, t0: float = 20, iterations: int = 10) -> None:
        super().__init__()
        self.field = MeanFieldMRF(t0, iterations)
        self.register_buffer("low", torch.tensor(0.0))
        self.register_buffer("high", torch.tensor(1.0))

    def fit(self, batches: Iterable[tuple[Tensor, Tensor]]) -> None:
        """Take the range of these (token scores, mask) pairs."""
        extremes = torch.stack([torch.stack(scores[mask].aminmax()) for scores, mask in batches])
        self.low.copy_(extremes.min())
        self.high.copy_(extremes.max().clamp(min=self.low + 1e-3))

    def trust(self, scores: Tensor, mask: Tensor) -> Tensor:
        return position_weights(scores, self.field.t0) * mask

    def forward(self, scores: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The calibrated scores, and the weight that each should have in an aggregation."""
        span, trust = self.high - self.low, self.trust(scores, mask)
        return self.low + span * self.field.posterior((scores - self.low) / span, trust), trust
