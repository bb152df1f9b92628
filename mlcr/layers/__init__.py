"""Layers over padded token scores. They know tensors only, and have no Python branch on a length."""

from mlcr.layers.mean_field import LocalLayer, MeanFieldMRF, position_weights
from mlcr.layers.rule_support import ConjunctionSupport, RuleSupport

__all__ = ["ConjunctionSupport", "LocalLayer", "MeanFieldMRF", "RuleSupport", "position_weights"]
