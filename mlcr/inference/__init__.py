"""Using a checkpoint: scores, verdicts, and their display."""
