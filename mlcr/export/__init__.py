"""Writes a checkpoint as a model that runs without this package."""
