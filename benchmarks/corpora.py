"""The public sets as the scripts in this folder read them."""

import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from mlcr.config import Config, DataConfig
from mlcr.data.dataset import load_rows
from mlcr.data.rows import Row
from mlcr.text.sentences import sentence_spans

DEFAULT_CONFIG = Path(__file__).parents[1] / "configs/default_detector.yaml"
Mixed = tuple[str, int, int]
"""A text, and the start and end of the part that a model wrote."""


def default_config(root: str) -> Config:
    config = Config.from_dict(yaml.safe_load(DEFAULT_CONFIG.read_text()))
    return replace(config, data=replace(config.data, root=root))


def rows(root: str, path: str, **options: Any) -> list[Row]:
    return load_rows(DataConfig(source=[{"path": path, **options}], root=root))


def continued(texts: Sequence[Row]) -> list[Mixed]:
    return [(row.text, row.human_prefix, len(row.text)) for row in texts if row.human_prefix]


def spliced(texts: Sequence[Row], count: int) -> list[Mixed]:
    """Three to six machine sentences at a random place among up to eight human ones of the same domain."""
    rng, made = random.Random(0), []
    split = [
        (row, [row.text[a:b] for a, b in sentence_spans(row.text)]) for row in texts if row.attack != "typos"
    ]
    humans, machines = (
        [pair for pair in split if pair[0].label == label and len(pair[1]) >= 5] for label in (0, 1)
    )
    for row, host in rng.sample(humans, count):
        guest = rng.choice([sentences for other, sentences in machines if other.domain == row.domain])
        length, place = rng.randint(3, min(6, len(guest))), rng.randint(0, min(8, len(host)))
        first = rng.randint(0, len(guest) - length)
        before, middle = "".join(s + " " for s in host[:place]), " ".join(guest[first : first + length])
        made.append((" ".join([before + middle, *host[place:8]]), len(before), len(before) + len(middle)))
    return made


def sentence_labels(text: Mixed) -> list[int]:
    """1 for each sentence that is mostly the model's."""
    words, start, end = text
    return [int(2 * (min(b, end) - max(a, start)) > b - a) for a, b in sentence_spans(words)]
