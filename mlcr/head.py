"""The trainable part: a detector, the local layer and the global layer. Pure torch."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mlcr import detectors
from mlcr.config import ModelConfig
from mlcr.detectors.base import Channels, Layers, Series, uncalibrated
from mlcr.layers import ConjunctionSupport, LocalLayer, RuleSupport, weighted
from mlcr.layers.mean_field import inverse_softplus

_VARIANTS: dict[str, tuple[bool, type[RuleSupport] | None]] = {
    "base": (False, None),
    "m": (True, None),
    "mult": (True, RuleSupport),
    "rules": (False, RuleSupport),
    "conjunction": (True, ConjunctionSupport),
}


class Head(nn.Module):
    """From a batch of token channels to one score per text: f + lambda * spread * support.

    `spread` is the standard deviation of f on the train split. That makes lambda mean the same for
    every detector, and keeps a score in its detector's own units.
    """

    centre: Tensor
    spread: Tensor
    evidence_means: Tensor
    """The mean of `Detector.evidence` in human and in machine train texts."""

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        self.detector = detectors.create(config.detector, config.options)
        local, rules = _VARIANTS[config.variant]
        layers = self.detector.take_layers(
            Layers(
                (lambda: LocalLayer(config.t0, config.iterations)) if local else None,
                (lambda: rules(config.t0, config.buckets)) if rules else None,
            )
        )
        self.local = layers.local() if layers.local else None
        self.rules = layers.rules() if layers.rules else None
        self.raw_rule_weight = nn.Parameter(inverse_softplus(torch.tensor(0.5))) if self.rules else None
        # The slope and intercept (a, b) turn a score into a logit for the loss, and change no score.
        self.raw_slope = nn.Parameter(inverse_softplus(torch.tensor(2.0)))
        self.intercept = nn.Parameter(torch.tensor(0.0))
        self.register_buffer("centre", torch.tensor(0.0))
        self.register_buffer("spread", torch.tensor(1.0))
        self.register_buffer("evidence_means", torch.tensor([-1.0, 1.0]))

    @property
    def rule_weight(self) -> Tensor:
        """Lambda."""
        return (
            torch.zeros_like(self.centre)
            if self.raw_rule_weight is None
            else F.softplus(self.raw_rule_weight)
        )

    def parts(self, channels: Channels) -> tuple[Tensor, Tensor]:
        """The aggregated, calibrated score (f) and the rule support, each [batch].

        A batch with a `label` is of train texts, whose support is counted without themselves.
        """
        score = self.detector(channels, self.local or uncalibrated)
        if self.rules is None:
            return score, torch.zeros_like(score)
        return score, self.rules(self.detector.tokens(channels), channels["mask"], channels.get("label"))

    def forward(self, channels: Channels) -> Tensor:
        return self.combine(*self.parts(channels))

    def combine(self, score: Tensor, support: Tensor) -> Tensor:
        return score + self.rule_weight * self.spread * support

    def series(self, channels: Channels) -> list[Series]:
        own = self.detector.own_series(channels)
        return own or [Series("score", self.detector.tokens(channels), self.local, self.rules)]

    def logit(self, score: Tensor, support: Tensor) -> Tensor:
        """The log-odds of "machine" that the loss sees."""
        centre, spread = self.centre, self.spread
        # W moves f at every step, so a train batch that is large enough standardises itself.
        if self.training and len(score) >= 8:
            centre, spread = _centre_and_spread(score)
        standard = (score - centre) / spread + self.rule_weight * (support - 0.5)
        return F.softplus(self.raw_slope) * standard + self.intercept

    @torch.no_grad()
    def fit(self, batches: Sequence[Channels]) -> None:
        """Everything that is counted or solved, rather than trained, from the train split."""
        for batch in batches:
            weights = batch["mask"].float()
            batch["weights"] = self.local.trust(weights, batch["mask"]) if self.local else weights
        self.detector.fit(batches)
        if self.local:
            self.local.fit((self.detector.tokens(batch), batch["mask"]) for batch in batches)
        if self.rules:
            self.rules.fit((self.detector.tokens(batch), batch["mask"], batch["label"]) for batch in batches)
        labels = torch.cat([batch["label"] for batch in batches])
        self.intercept.copy_(
            torch.cat([batch["balance"] for batch in batches]).mul(labels).mean().logit(1e-3)
        )
        if self.detector.direction() is None:  # A probe's evidence is log-odds already.
            means = torch.cat([weighted.mean(self.detector.evidence(b), b["mask"].float()) for b in batches])
            self.evidence_means.copy_(torch.stack([means[labels == label].mean() for label in (0, 1)]))
        self.standardise(batches)

    @torch.no_grad()
    def standardise(self, batches: Sequence[Channels]) -> None:
        scores = torch.cat([self.detector(batch, self.local or uncalibrated) for batch in batches])
        for buffer, value in zip((self.centre, self.spread), _centre_and_spread(scores), strict=True):
            buffer.copy_(value)


def _centre_and_spread(scores: Tensor) -> tuple[Tensor, Tensor]:
    return scores.mean(), (scores.var(correction=0) + 1e-12).sqrt()
