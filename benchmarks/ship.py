"""Copies a run of configs/default_detector.yaml into the package, without the paths of the machine that trained it."""

import argparse
from dataclasses import replace

from mlcr.checkpoint import Checkpoint
from mlcr.inference.api import DEFAULT_CHECKPOINT

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("checkpoint", help="the run's best.ckpt")
saved = Checkpoint.load(parser.parse_args().checkpoint)
saved.config = replace(
    saved.config, output="runs/default_detector", data=replace(saved.config.data, root="data")
)
saved.save(DEFAULT_CHECKPOINT)
