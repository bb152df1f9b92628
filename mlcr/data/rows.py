"""A text, and what is known of who wrote it."""

import hashlib
from dataclasses import dataclass

HUMAN = "human"


@dataclass(frozen=True, slots=True)
class Row:
    """One text.

    Attributes:
        label: 1 for machine, 0 for human, None if unknown.
        generator: The model that wrote it, or "human".
        group: Rows with the same group, such as answers to one question, stay in one split.
        attack: What was done to a machine text to hide it.
        corpus: The collection that it came from.
        human_prefix: For a text that a model continued, the characters that a person wrote.
        problem: Why the file behind this row could not be read. `text` is then empty.
    """

    id: str | int
    text: str
    label: int | None = None
    generator: str = ""
    group: str = ""
    domain: str = ""
    attack: str = ""
    corpus: str = ""
    human_prefix: int | None = None
    problem: str | None = None


def digest(text: str) -> int:
    """A stable, evenly spread 63-bit number for a text."""
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8]) >> 1
