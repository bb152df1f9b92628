"""Base detectors used as they are, with no checkpoint."""

from collections.abc import Sequence
from dataclasses import replace

from mlcr import model
from mlcr.config import ModelConfig
from mlcr.errors import UserError
from mlcr.head import Head
from mlcr.scoring.scorer import Scorer


def build(
    names: Sequence[str], config: ModelConfig, accelerator: str = "cpu"
) -> tuple[dict[str, Head], Scorer]:
    """A head for each detector, and the one scorer that serves them all."""
    heads = {name: Head(replace(config, detector=name, variant="base")).eval() for name in names}
    for name, head in heads.items():
        if head.detector.needs_training:
            raise UserError(
                f"{name} needs training: run mlcr train --model.detector {name}, and score with --checkpoint"
            )
    detectors = [head.detector for head in heads.values()]
    return heads, model.make_scorer(config, detectors, model.choose_device(accelerator))
