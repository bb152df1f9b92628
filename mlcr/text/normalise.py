"""One spelling for each text, with a map back to the characters that the user wrote."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mlcr.text import disguises
from mlcr.text.disguises import Edit

QUOTES = {"'": "‘’‚‛ʼ", '"': "“”„‟"}
_STRAIGHT = {curly: straight for straight, family in QUOTES.items() for curly in family}
_CURLY = re.compile(f"[{''.join(_STRAIGHT)}]")
_NON_ASCII_RUN = re.compile(r"[\x00-\x7f]?[^\x00-\x7f]+")
_SPACE_TO_MEND = re.compile(r"[\s\u2800]{2,}|[^\S ]|\u2800|^ | \Z")


@dataclass(frozen=True)
class Normalised:
    """`text[i]` came from `original[starts[i]:ends[i]]`. `disguises` counts what was undone, by kind."""

    text: str
    starts: np.ndarray
    ends: np.ndarray
    disguises: dict[str, int] = field(default_factory=dict)

    @classmethod
    def unchanged(cls, text: str) -> "Normalised":
        return cls(text, np.arange(len(text)), np.arange(1, len(text) + 1))

    def original_span(self, start: int, end: int) -> tuple[int, int]:
        """Where the non-empty `text[start:end]` lies in the original."""
        return int(self.starts[start]), int(self.ends[end - 1])


def _nfkc(text: str) -> Iterator[Edit]:
    if unicodedata.is_normalized("NFKC", text):
        return
    for run in _NON_ASCII_RUN.finditer(text):
        chars, start = run[0], 0
        # Cut wherever the two sides normalise apart as they do together, to keep the map fine.
        for end in range(1, len(chars) + 1):
            following = unicodedata.normalize("NFKC", chars[end : end + 1])
            if following and unicodedata.combining(following[0]):
                continue
            piece = unicodedata.normalize("NFKC", chars[start:end])
            if unicodedata.is_normalized("NFKC", piece + following):
                if piece != chars[start:end]:
                    yield run.start() + start, run.start() + end, piece
                start = end


def _quotes(text: str) -> Iterator[Edit]:
    for match in _CURLY.finditer(text):
        yield match.start(), match.end(), _STRAIGHT[match[0]]


def _spaces(text: str) -> Iterator[Edit]:
    for match in _SPACE_TO_MEND.finditer(text):
        at_edge = match.start() == 0 or match.end() == len(text)
        yield match.start(), match.end(), "" if at_edge else " "


# Look-alikes come before NFKC, which turns some of them into letters that have no Latin twin.
_STEPS: tuple[tuple[str | None, Callable[[str], Iterator[Edit]]], ...] = (
    ("invisible", disguises.invisible),
    ("look_alike", disguises.look_alikes),
    (None, _nfkc),
    (None, _quotes),
    (None, _spaces),
)


def _apply(text: str, edits: list[Edit]) -> str:
    pieces, done = [], 0
    for start, end, replacement in edits:
        pieces += [text[done:start], replacement]
        done = end
    return "".join(pieces) + text[done:]


def normalise(text: str) -> str:
    """Disguises undone, NFKC, straight quotes, single spaces, and none at either end."""
    for _, step in _STEPS:
        text = _apply(text, list(step(text)))
    return text


def normalise_with_map(original: str) -> Normalised:
    """The same text as `normalise` gives, and where each of its characters came from."""
    text, starts, ends = original, np.arange(len(original)), np.arange(1, len(original) + 1)
    found = {"odd_space": len(disguises.ODD_SPACE.findall(original))}
    for kind, step in _STEPS:
        edits = list(step(text))
        if kind:
            found[kind] = len(edits)
        copies = np.ones(len(text), dtype=np.int64)
        for start, end, replacement in edits:
            copies[start:end] = 0
            copies[start] = len(replacement)
            ends[start] = ends[end - 1]
        text, starts, ends = _apply(text, edits), starts.repeat(copies), ends.repeat(copies)
    return Normalised(text, starts, ends, {kind: count for kind, count in found.items() if count})


def prepare(text: str, normalised: bool) -> str:
    """The text as the proxy sees it. Even as written, it loses lone surrogates, which no tokeniser takes."""
    if normalised:
        return normalise(text)
    return text.encode(errors="replace").decode() if text.strip() else ""
