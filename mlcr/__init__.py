"""Detect machine-generated text with multi-level contextual token relations."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mlcr.errors import UserError

if TYPE_CHECKING:
    from mlcr import detectors, layers
    from mlcr.inference.api import load

__version__ = "0.1.0"
__all__ = ["UserError", "__version__", "detectors", "layers", "load"]


def __getattr__(name: str) -> Any:
    # Importing torch takes seconds, which `mlcr --help` should not pay.
    if name == "load":
        return importlib.import_module("mlcr.inference.api").load
    if name in ("detectors", "layers"):
        return importlib.import_module(f"mlcr.{name}")
    raise AttributeError(f"module 'mlcr' has no attribute {name!r}")
