"""Normalisation, sentences, and tests of what kind of text something is."""
