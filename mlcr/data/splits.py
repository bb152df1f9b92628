"""Train, validation and test splits: by group, stratified, and with no text on two sides."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mlcr.data.dataset import require_both_classes
from mlcr.data.rows import Row, digest
from mlcr.errors import unknown

log = logging.getLogger(__name__)
STOCK_WORDS = 8
"""A text this short, such as "I have no comment", recurs by chance and does not tie groups together."""


class Splits(NamedTuple):
    train: list[Row]
    validation: list[Row]
    test: list[Row]


def _clusters(rows: Sequence[Row]) -> list[list[Row]]:
    """Groups, merged wherever they share a text."""
    parent = {row.group: row.group for row in rows}

    def root(group: str) -> str:
        while parent[group] != group:
            parent[group] = parent[parent[group]]
            group = parent[group]
        return group

    first: dict[str, str] = {}
    for row in rows:
        if len(row.text.split(None, STOCK_WORDS)) > STOCK_WORDS:
            low, high = sorted((root(row.group), root(first.setdefault(row.text, row.group))))
            parent[high] = low
    clusters = defaultdict(list)
    for row in rows:
        clusters[root(row.group)].append(row)
    return list(clusters.values())


def split_rows(rows: Sequence[Row], shares: Sequence[float], seed: int) -> Splits:
    strata = defaultdict(list)
    for cluster in _clusters(rows):
        labels = tuple(sorted({row.label for row in cluster if row.label is not None}))
        kinds = tuple(sorted({(row.corpus, row.domain, row.generator) for row in cluster}))
        strata[labels, kinds].append(cluster)
    side: dict[str, int] = {}
    # What rounding owes each split carries over, so that many small strata still add up to the shares.
    owed: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for (labels, _), clusters in sorted(strata.items()):
        debt, turns = owed[labels], []
        for _ in clusters:
            debt[:] = [amount + share for amount, share in zip(debt, shares, strict=True)]
            turns.append(debt.index(max(debt)))
            debt[turns[-1]] -= 1
        clusters.sort(key=lambda cluster: digest(f"{seed} {min(row.group for row in cluster)}"))
        for cluster, turn in zip(clusters, sorted(turns), strict=True):
            side.update(dict.fromkeys((row.group for row in cluster), turn))
    splits = Splits([], [], [])
    home: dict[str, int] = {}
    for row in sorted(rows, key=lambda row: digest(f"{row.group} {row.text}")):
        home.setdefault(row.text, side[row.group])
    for row in rows:
        if home[row.text] == side[row.group]:
            splits[side[row.group]].append(row)
    if dropped := len(rows) - sum(map(len, splits)):
        log.warning("leaving out %d short texts that another split already has", dropped)
    return splits


def make_splits(
    rows: Sequence[Row], shares: Sequence[float], seed: int, train_on: Sequence[str] | None
) -> Splits:
    require_both_classes(rows, "the data")
    return narrowed(split_rows(rows, shares, seed), train_on)


def narrowed(splits: Splits, train_on: Sequence[str] | None) -> Splits:
    """The splits of a run, in which only the test split has generators beyond `train_on`."""
    if train_on is not None:
        generators = sorted({row.generator for part in splits for row in part})
        for name in train_on:
            if name not in generators:
                raise unknown("generator to train on", name, generators)
        train, validation = (
            [r for r in part if r.label == 0 or r.generator in train_on] for part in splits[:2]
        )
        splits = Splits(train, validation, splits.test)
    for name, part in splits._asdict().items():
        require_both_classes(part, f"the {name} split", "; add texts or change data.split")
    return splits
