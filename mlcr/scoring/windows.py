"""Cuts long texts into overlapping windows, and packs windows into batches with no padding."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

MAX_WINDOW = 2048
"""Longer contexts go unused, so that memory does not depend on the model's advertised length."""


@dataclass(frozen=True)
class Window:
    """Tokens [start, end) of one text go through the proxy, and those from `first` on are scored."""

    text: int
    start: int
    first: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start


def windows(text: int, tokens: int, size: int) -> Iterator[Window]:
    """Score tokens 1 to `tokens` - 1 once each, later windows with a quarter of `size` as context."""
    start, first = 0, 1
    while first < tokens:
        end = min(start + size, tokens)
        yield Window(text, start, first, end)
        start, first = end - max(1, size // 4), end


def pack(pending: Iterable[Window], budget: int) -> Iterator[list[Window]]:
    """Consecutive windows, in batches of at most `budget` tokens (or one window, if that is longer)."""
    batch: list[Window] = []
    used = 0
    for window in pending:
        if batch and used + len(window) > budget:
            yield batch
            batch, used = [], 0
        batch.append(window)
        used += len(window)
    if batch:
        yield batch
