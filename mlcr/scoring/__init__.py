"""The frozen proxy: from texts to per-token channels, with a cache in between."""
