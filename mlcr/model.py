"""Joins a head to its scorer: the one path from token channels to a text's score."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import torch

from mlcr.config import ModelConfig
from mlcr.detectors import Channels, Detector
from mlcr.errors import UserError
from mlcr.head import Head
from mlcr.scoring.hub import Pretrained, locate
from mlcr.scoring.scorer import Copies, Scorer
from mlcr.scoring.token_scores import TokenScores, collate

_BATCH_TOKENS = 65536


def choose_device(accelerator: str = "cpu") -> torch.device:
    """The device that Lightning would take for this `accelerator` setting, or one named as in torch."""
    available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    candidates = {"auto": ("cuda", "mps", "cpu"), "gpu": ("cuda", "mps")}.get(accelerator, ())
    accelerator = next((name for name in candidates if available[name]), accelerator)
    if not available.get(accelerator.partition(":")[0]):
        raise UserError(f"the accelerator {accelerator!r} is not available here")
    return torch.device(accelerator)


def make_scorer(
    config: ModelConfig, readers: Sequence[Detector], device: torch.device | str = "cpu"
) -> Scorer:
    """One scorer whose single pass serves all of these detectors. No weights are loaded yet."""

    def find(name: str) -> Pretrained:
        return locate(name, config.revisions.get(name))

    for detector in readers:
        if detector.needs_second_proxy and not config.second_proxy:
            raise UserError(
                f"{type(detector).__name__} needs two models: set second_proxy, such as to distilbert/distilgpt2"
            )
    channels = {name for detector in readers for name in detector.channels}
    copier = next((detector for detector in readers if "copies" in detector.channels), None)
    prober = next((detector for detector in readers if "states" in detector.channels), None)
    return Scorer(
        find(config.proxy),
        find(config.second_proxy) if config.second_proxy else None,
        channels,
        max_tokens=config.max_tokens,
        precision=config.precision,
        device=device,
        depths=_setting(prober, "depths") if prober else (),
        copies=Copies(
            find(_setting(copier, "mask_model")), _setting(copier, "copies"), _setting(copier, "seed")
        )
        if copier
        else None,
    )


def _setting(detector: Detector, name: str) -> Any:
    if not hasattr(detector, name):
        raise UserError(
            f"{type(detector).__name__} needs the attribute {name!r} for the channels that it reads"
        )
    return getattr(detector, name)


def pinned(config: ModelConfig, scorer: Scorer) -> ModelConfig:
    """The config with the revision of every model that the scorer uses, and folders as absolute paths."""
    proxy, second = scorer.proxy.source, scorer.proxy.second
    filler = scorer.perturber.source if scorer.perturber else None
    return replace(
        config,
        proxy=proxy.name,
        second_proxy=second.name if second else None,
        options=config.options
        | ({"mask_model": filler.name} if filler and "mask_model" in config.options else {}),
        revisions={model.name: model.revision for model in (proxy, second, filler) if model},
    )


def refusal(detector: Detector, scores: TokenScores) -> str | None:
    """Why this detector cannot score this text, if it cannot."""
    if scores.reason is None and scores.tokens < detector.min_tokens:
        return f"too short: {type(detector).__name__} needs at least {detector.min_tokens} tokens"
    return scores.reason


def batches(texts: Sequence[TokenScores], channels: Sequence[str]) -> Iterator[tuple[list[int], Channels]]:
    """Padded batches of texts of similar length, each with its texts' indices."""
    order = sorted(range(len(texts)), key=lambda index: -texts[index].tokens)
    while order:
        longest = texts[order[0]].tokens
        size = max(1, _BATCH_TOKENS // longest)
        # A small batch costs more in calls than its padding does in arithmetic.
        indices = [
            i for n, i in enumerate(order[:size]) if 2 * texts[i].tokens > longest or n * longest < 16384
        ]
        yield indices, collate([texts[i] for i in indices], channels)
        order = order[len(indices) :]


@torch.no_grad()
def apply(head: Head, texts: Sequence[TokenScores]) -> list[float | None]:
    """Each text's score, or None where `refusal` has a reason."""
    usable = [i for i, text in enumerate(texts) if refusal(head.detector, text) is None]
    scores: list[float | None] = [None] * len(texts)
    for indices, batch in batches([texts[i] for i in usable], head.detector.channels):
        values = head({name: tensor.to(head.centre.device) for name, tensor in batch.items()})
        if not values.isfinite().all():
            raise UserError(f"{type(head.detector).__name__} gave a score that is not finite")
        for index, value in zip(indices, values.tolist(), strict=True):
            scores[usable[index]] = value
    return scores
