"""Finds texts that are the same, or nearly so."""

import re
import zlib
from collections import defaultdict
from collections.abc import Sequence

SIMILARITY = 0.7
"""The least Jaccard similarity of two texts' runs of three words."""
_SKETCH, _PROBES, _RIVALS = 64, 4, 20


def _sketch(text: str) -> list[int]:
    """The smallest hashes of a text's runs of three words: a uniform sample that all texts agree on."""
    words = re.findall(r"\w+", text.lower()) or [text]
    runs = (" ".join(words[i : i + 3]) for i in range(max(1, len(words) - 2)))
    return sorted({zlib.crc32(run.encode()) for run in runs})[:_SKETCH]


def _similarity(first: list[int], second: list[int]) -> float:
    sample = sorted({*first, *second})[:_SKETCH]
    return len(set(sample).intersection(first, second)) / len(sample)


def clusters(texts: Sequence[str]) -> list[int]:
    """For each text, the index of the first text that it repeats, or its own."""
    sketches = [_sketch(text) for text in texts]
    exact: dict[tuple[int, ...], int] = {}
    by_hash: dict[int, list[int]] = defaultdict(list)
    firsts = []
    for index, sketch in enumerate(sketches):
        first = exact.get(tuple(sketch))
        if first is None:
            rivals = sorted({rival for probe in sketch[:_PROBES] for rival in by_hash[probe][-_RIVALS:]})
            first = next(
                (rival for rival in rivals if _similarity(sketch, sketches[rival]) >= SIMILARITY), index
            )
            exact[tuple(sketch)] = first
        if first == index:
            for probe in sketch[:_PROBES]:
                by_hash[probe].append(index)
        firsts.append(first)
    return firsts
