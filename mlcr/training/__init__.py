"""Runs Lightning's Trainer over the module, and keeps a run's folder."""
