"""Reduces logits to the token channels."""

import math

import torch
from torch import Tensor

from mlcr.layers import witness

OWN = ("log_prob", "rank", "neg_entropy", "max_log_prob", "expected", "variance")
"""What one proxy gives for every token: METHOD's l, r, h, m, e and v."""
CROSS = ("expected", "variance")
"""What a second proxy changes."""

_LOG2_E = math.log2(math.e)
# Far below any logit that matters, and finite, so that a masked token's 0 * logit is 0.
_LOWEST = -1e4


def token_channels(
    logits: Tensor, targets: Tensor, second: Tensor | None, moments: bool
) -> dict[str, Tensor]:
    """The channels in a form that traces: logits [..., vocabulary], targets [...] -> each [...]."""
    log_p = logits.log_softmax(-1).clamp(min=_LOWEST)
    p = log_p.exp()
    q = p if second is None else second.softmax(-1)
    expected = (q * log_p).sum(-1)
    channels = {
        "log_prob": log_p.gather(-1, targets[..., None])[..., 0],
        "rank": 1 + (logits > logits.gather(-1, targets[..., None])).to(logits.dtype).sum(-1),
        "neg_entropy": (p * log_p).sum(-1),
        "max_log_prob": log_p.amax(-1),
        "expected": expected,
        "variance": (q * (log_p - expected[..., None]) ** 2).sum(-1),
    }
    if moments:
        channels["witness_moments"] = witness.moments(log_p, q)
    return channels


class Reducer:
    """The same channels, a few rows at a time, in buffers that stay in the processor's cache.

    With a second proxy, the results under it have the prefix `cross_`, beside the proxy's own.
    """

    def __init__(self, vocabulary: int, device: torch.device) -> None:
        self.rows = max(2, 850_000 // vocabulary) if device.type == "cpu" else 256
        self.buffers = torch.empty(3, self.rows, vocabulary, device=device)

    def __call__(
        self, logits: Tensor, targets: Tensor, second: Tensor | None, moments: bool
    ) -> dict[str, Tensor]:
        parts = [
            self._reduce(logits[rows], targets[rows], None if second is None else second[rows], moments)
            for rows in (slice(start, start + self.rows) for start in range(0, len(logits), self.rows))
        ]
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}

    def _reduce(
        self, logits: Tensor, targets: Tensor, second: Tensor | None, moments: bool
    ) -> dict[str, Tensor]:
        z, weight, work = self.buffers[:, : len(logits)]
        z.copy_(logits)
        z.sub_(z.amax(-1, keepdim=True)).clamp_(min=_LOWEST)
        chosen = z.gather(-1, targets[:, None])
        # Comparing into floats is ten times as fast as summing booleans.
        rank = torch.gt(z, chosen, out=work).sum(-1) + 1
        total = _exponentiate(z, weight)
        log_total = total.log()
        mean, variance = _mean_and_variance(z, weight, total, work)
        channels = {
            "log_prob": chosen[:, 0] - log_total,
            "rank": rank,
            "neg_entropy": mean - log_total,
            "max_log_prob": -log_total,
            "expected": mean - log_total,
            "variance": variance,
        }
        if second is not None:
            weight.copy_(second)
            total = _exponentiate(weight.sub_(weight.amax(-1, keepdim=True)), weight)
            mean, channels["cross_variance"] = _mean_and_variance(z, weight, total, work)
            channels["cross_expected"] = mean - log_total
        if moments:
            channels["witness_moments"] = (
                witness.binned_moments(z.sub_(log_total[:, None]), weight) / total[:, None]
            )
        return channels


def _exponentiate(z: Tensor, out: Tensor) -> Tensor:
    # exp2 is torch's own vector code. exp goes through MKL, which is six times slower on AMD.
    return torch.mul(z, _LOG2_E, out=out).exp2_().sum(-1)


def _mean_and_variance(z: Tensor, weight: Tensor, total: Tensor, work: Tensor) -> tuple[Tensor, Tensor]:
    mean = torch.mul(weight, z, out=work).sum(-1) / total
    return mean, (work.mul_(z).sum(-1) / total - mean**2).clamp(min=0)
