"""What a dataset's labels mean."""

import logging
import re

from mlcr.data.columns import HUMAN_FLAGS, canonical
from mlcr.data.rows import HUMAN
from mlcr.errors import UserError, listing

log = logging.getLogger(__name__)
MACHINE = "machine"
_HUMAN_WORDS = frozenset({"human", "humans", "human_written", "human_generated", "person", "real", "hgt"})
_MACHINE_WORDS = frozenset(
    {
        "machine",
        "ai",
        "llm",
        "generated",
        "machine_generated",
        "ai_generated",
        "synthetic",
        "fake",
        "bot",
        "mgt",
    }
)
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_MODEL_FAMILY = re.compile(
    r"gpt|llama|claude|gemini|gemma|palm|mistral|mixtral|qwen|deepseek|davinci|bloom|dolly|cohere|chatglm|"
    r"stablelm|falcon|vicuna|flan|grok|(^|_)(mpt|opt|phi|t5|bard)(_|\d|$)"
)


def spelling(value: object) -> str:
    """Spreadsheets turn 1 into 1.0, 1,0 or TRUE, and people add case and spaces."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", str(value).strip()) if value is not None else ""


def author_named(name: str) -> tuple[int, str] | None:
    """The label and generator that a word such as "Human", "AI" or "gpt-4" stands for."""
    word = canonical(name)
    if word in _HUMAN_WORDS:
        return 0, HUMAN
    if word in _MACHINE_WORDS:
        return 1, MACHINE
    return (1, name.strip()) if _MODEL_FAMILY.search(word) else None


class Labels:
    """Reads the label columns of one source, and remembers the mapping so that it can be shown."""

    def __init__(self, human_label: object = None) -> None:
        self.human_label = None if human_label is None else canonical(spelling(human_label))
        self.seen: dict[str, int] = {}

    def read(self, value: object, column: str, where: str, names_authors: bool = False) -> tuple[int, str]:
        """The label, and the generator as far as the label tells it.

        In a column that `names_authors`, such as RAID's `model`, any name but "human" is a model's.
        """
        text = spelling(value)
        word = canonical(text)
        if not word or word == "nan":
            raise UserError(f"{where}: the label in the column {column!r} is missing")
        flag, author = _FLAGS.get(word), author_named(text)
        if self.human_label is not None:
            label = int(word != self.human_label and (flag is None or flag != _FLAGS.get(self.human_label)))
        elif flag is not None:
            label = int(flag != (canonical(column) in HUMAN_FLAGS))
        elif author or names_authors:
            label = author[0] if author else 1
        else:
            raise UserError(
                f"{where}: unknown label {text[:40]!r} in the column {column!r}; use human and machine, or name "
                "the human label with --data.human_label, which makes every other label a machine's"
            )
        self.seen[word if flag is None else f"{canonical(column)}={word}"] = label
        if label == 0:
            return 0, HUMAN
        return 1, MACHINE if flag is not None or word in _MACHINE_WORDS | _HUMAN_WORDS else text

    def report(self, name: str) -> None:
        if not self.seen:
            return
        human, machine = (
            [word for word in sorted(self.seen) if self.seen[word] == label] for label in (0, 1)
        )
        if self.human_label is not None and not human:
            log.warning("%s: no text has the human label %r", name, self.human_label)
        hint = " (--data.human_label changes this)" if any("=" in word for word in self.seen) else ""
        sides = [
            f"{listing(words)} -> {side}" for words, side in ((human, HUMAN), (machine, MACHINE)) if words
        ]
        log.info("%s: labels read as %s%s", name, "; ".join(sides), hint)
