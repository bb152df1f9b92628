"""The probe and the token statistics under one small head."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mlcr.detectors.base import Calibrate, Channels, Layers, Series, uncalibrated
from mlcr.detectors.probe import DEPTHS, Probe, column
from mlcr.layers import position_weights, weighted

TAIL_RANK = 50
"""Samplers seldom pick a token below this rank, and people often do."""


class Fusion(Probe):
    """Machine if either of two experts says so: a text's score is the log-sum-exp of their logits.

    The probe knows the style of chat models, and misses text sampled from small base models. The
    other expert adds up signs that a text is predictable and steady, which catch those. Its weights
    are non-negative, so that odd or clumsy writing can never count as a sign of a machine.

    Args:
        depths: The layers that the probe reads, as fractions of the proxy's depth.
        penalty: The strength of the probe's ridge penalty.
        probe: False leaves the probe's expert out, for the ablation.
    """

    channels = ("log_prob", "expected", "variance", "states")
    SERIES = ("log-probability", "curvature")
    centre: Tensor
    spread: Tensor
    held_out: Tensor

    def __init__(self, depths: Sequence[float] = DEPTHS, penalty: float = 1.0, probe: bool = True) -> None:
        super().__init__(depths, penalty)
        self.uses_probe = probe
        self.local, self.rules = nn.ModuleList(), nn.ModuleList()
        self.offsets = nn.Parameter(torch.tensor([0.0, -2.0]))
        self.register_buffer("held_out", torch.empty(0), persistent=False)
        self.take_layers(Layers())

    def take_layers(self, layers: Layers) -> Layers:
        self.local = nn.ModuleList([layers.local() for _ in self.SERIES] if layers.local else [])
        self.rules = nn.ModuleList([layers.rules() for _ in self.SERIES] if layers.rules else [])
        features = 4 + len(self.rules)
        self.raw_gains = nn.Parameter(torch.zeros(features))
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        return Layers()

    def own_series(self, channels: Channels) -> list[Series]:
        scores = (channels["log_prob"], channels["log_prob"] - channels["expected"])
        absent: list[Any] = [None] * len(scores)
        local, rules = (list(layers) or absent for layers in (self.local, self.rules))
        return [Series(*parts) for parts in zip(self.SERIES, scores, local, rules, strict=True)]  # type: ignore[arg-type]

    def _signs(self, channels: Channels) -> Tensor:
        """What the second expert reads, each higher for a machine: [batch, signs]."""
        mask, series = channels["mask"], self.own_series(channels)
        (log_prob, weights), (curvature, _) = (
            (part.local or uncalibrated)(part.scores, mask) for part in series
        )
        tokens = mask.float().sum(-1).clamp(min=1)
        noise = weighted.mean(channels["variance"], weights).clamp(min=1e-3)
        signs = [
            weighted.mean(log_prob, weights),
            # Fast-DetectGPT's statistic, but it stops growing, so that long texts need no calibration of their own.
            weighted.mean(curvature, weights) * (tokens.clamp(max=256) / noise).sqrt(),
            -(weighted.variance(series[1].scores, mask.float()) + 1e-6).sqrt(),
            *(part.rules(part.scores, mask, channels.get("label")) for part in series if part.rules),
        ]
        return torch.stack(signs, -1)

    def _logit(self, features: Tensor) -> Tensor:
        terms = F.softplus(self.raw_gains) * (features - self.centre) / self.spread
        style, predictability = (
            torch.stack([terms[:, 0], terms[:, 1:].sum(-1)]) + self.offsets[:, None]
        ).unbind()
        return style + F.softplus(predictability - style) if self.uses_probe else predictability

    def forward(self, channels: Channels, calibrate: Calibrate = uncalibrated) -> Tensor:
        # The head learns how far to trust the probe from corpora that the probe had not seen.
        style = self.held_out[channels["index"]] if "label" in channels else super().forward(channels)
        return self._logit(torch.cat([style[:, None], self._signs(channels)], 1))

    def fit(self, batches: Sequence[Channels]) -> None:
        for index, (_, _, local, rules) in enumerate(self.own_series(batches[0])):
            scores = [self.own_series(batch)[index].scores for batch in batches]
            if local:
                local.fit((values, batch["mask"]) for values, batch in zip(scores, batches, strict=True))
            if rules:
                rules.fit(
                    (v, batch["mask"], batch["label"]) for v, batch in zip(scores, batches, strict=True)
                )
        signs = torch.cat([self._signs(batch) for batch in batches])
        labels, balance = column(batches, "label"), column(batches, "balance")
        share = torch.ones_like(labels)
        # As in EM: the second round fits the probe to the machine texts that are its expert's to catch.
        for _ in range(2):
            features = torch.cat([self.fit_probe(batches, balance * share)[:, None], signs], 1)
            self._fit_head(features, labels, balance)
            terms = F.softplus(self.raw_gains) * (features - self.centre) / self.spread
            lead = terms[:, 0] - terms[:, 1:].sum(-1) + self.offsets[0] - self.offsets[1]
            share = torch.where(labels == 1, torch.sigmoid(lead), 1.0)
        self.held_out = features[column(batches, "index").argsort(), 0]

    def _fit_head(self, features: Tensor, labels: Tensor, weights: Tensor) -> None:
        self.centre, self.spread = features.mean(0), features.std(0, correction=0).clamp(min=1e-3)
        optimiser = torch.optim.LBFGS(
            [self.raw_gains, self.offsets], max_iter=50, line_search_fn="strong_wolfe"
        )

        def objective() -> Tensor:
            optimiser.zero_grad()
            loss = F.binary_cross_entropy_with_logits(self._logit(features), labels, weights)
            loss = loss + 1e-4 * (F.softplus(self.raw_gains) ** 2).sum() + 1e-4 * (self.offsets**2).sum()
            loss.backward()
            return loss

        optimiser.step(objective)
        optimiser.zero_grad()

    def evidence(self, channels: Channels) -> Tensor:
        """One series per expert. The constants were chosen on mixed texts from the train split."""
        trust = position_weights(channels["log_prob"], 20)
        curvature = trust * (channels["log_prob"] - channels["expected"] + 0.1)
        tail = trust * (0.17 - (channels["rank"] > TAIL_RANK).float())
        return torch.stack(
            [super().evidence(channels) + 0.3 * curvature, 0.6 * (4 * tail + curvature - 0.3)], -1
        )
