"""A grid of experiments: its plan, its cells, and its tables and figures."""
