"""The base detectors, by name or by import path."""

import importlib
import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mlcr.detectors.base import Channels, Detector
from mlcr.detectors.cross_entropy import Binoculars, DNADetectLLM
from mlcr.detectors.curvature import AdaDetectGPT, DetectGPT, FastDetectGPT
from mlcr.detectors.fourier import FourierGPT
from mlcr.detectors.fusion import Fusion
from mlcr.detectors.lastde import Lastde
from mlcr.detectors.probe import Probe
from mlcr.detectors.token_means import LRR, Entropy, Likelihood, LogRank
from mlcr.errors import UserError, first_line, unknown

__all__ = ["DETECTORS", "Channels", "Detector", "create"]

DETECTORS: dict[str, type[Detector]] = {
    "likelihood": Likelihood,
    "log_rank": LogRank,
    "entropy": Entropy,
    "detectgpt": DetectGPT,
    "fast_detectgpt": FastDetectGPT,
    "binoculars": Binoculars,
    "fouriergpt": FourierGPT,
    "adadetectgpt": AdaDetectGPT,
    "dna_detectllm": DNADetectLLM,
    "lrr": LRR,
    "lastde": Lastde,
    "probe": Probe,
    "fusion": Fusion,
}


def create(name: str, options: Mapping[str, Any] | None = None) -> Detector:
    """A detector from `DETECTORS`, or from an import path, which runs that module's code."""
    kind = DETECTORS.get(name) or _import(name)
    parameters = inspect.signature(kind).parameters.values()
    known = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    takes_any = kind.__init__ is not Detector.__init__ and len(known) < len(parameters)
    for key in options or ():
        if key not in known and not takes_any:
            raise (
                unknown(f"option of {name}:", key, known)
                if known
                else UserError(f"{name} takes no option {key!r}")
            )
    try:
        return kind(**(options or {}))
    except TypeError as error:
        raise UserError(f"model.options do not suit {name}: {error}") from error


def _import(path: str) -> type[Detector]:
    module, _, name = path.replace(":", ".").rpartition(".")
    if not module:
        raise unknown("detector", path, DETECTORS)
    # `python train.py` can import from the current folder, and `mlcr train` should do the same.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        kind = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, TypeError, SyntaxError) as error:
        raise UserError(f"cannot import the detector {path}: {first_line(error)}") from error
    if not (isinstance(kind, type) and issubclass(kind, Detector)):
        raise UserError(f"{path} is not a subclass of mlcr.detectors.Detector")
    return kind
