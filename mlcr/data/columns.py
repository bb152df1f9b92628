"""Finds the columns of a table that hold its text, label, id and so on."""

import re
from collections.abc import Collection, Sequence

from mlcr.errors import UserError, listing

TEXT = ("text", "generation", "content", "body", "document", "essay", "abs", "abstract", "article", "answer",
        "response", "review", "passage", "paragraph", "texts", "output", "completion")  # fmt: skip
HUMAN_FLAGS = ("is_human", "human", "human_written")
MACHINE_FLAGS = (
    "generated",
    "is_generated",
    "ai_generated",
    "machine_generated",
    "is_ai",
    "is_machine",
    "ai",
)
LABEL = ("label", "labels", "class", "target", *MACHINE_FLAGS, *HUMAN_FLAGS)
GENERATOR = ("generator", "model", "llm", "llm_type")
AUTHOR = (*GENERATOR, "author", "source")
GROUP = ("group", "group_id", "source_id", "question_id", "prompt_id", "question", "prompt")
ID = ("id", "text_id", "doc_id", "document_id", "essay_id", "uid", "uuid")
DOMAIN = ("domain",)
KNOWN = frozenset(
    {*TEXT, *LABEL, *GENERATOR, *ID, "best_answer", "human_answers", "human_text", "original", "sampled"}
)


def canonical(name: object) -> str:
    """A header or label without its case, stray spaces and separators."""
    return re.sub(r"[\s_-]+", "_", str(name).replace("\ufeff", "").strip().lower())


class Columns:
    """The header of one table. Lookups give a column's name as the file spells it."""

    def __init__(self, names: Collection[str], where: str) -> None:
        self.names, self.where = list(names), where
        self._spellings: dict[str, list[str]] = {}
        for name in names:
            self._spellings.setdefault(canonical(name), []).append(name)

    def has(self, *wanted: str) -> bool:
        return all(name in self._spellings for name in wanted)

    def __getitem__(self, wanted: str) -> str:
        if wanted in self.names and canonical(wanted) != wanted:
            return wanted
        spellings = self._spellings.get(canonical(wanted))
        if not spellings:
            raise UserError(f"{self.where} has no column {wanted!r}; it has {listing(self.names)}")
        if len(spellings) > 1:
            raise UserError(f"{self.where} has several columns named {wanted!r}; rename all but one")
        return spellings[0]

    def first(self, chosen: str | None, candidates: Sequence[str]) -> str | None:
        """The user's choice, or else the first candidate that is there."""
        name = chosen or next((name for name in candidates if self.has(name)), None)
        return None if name is None else self[name]

    def only(self, chosen: str | None, candidates: Sequence[str], option: str) -> str | None:
        """As `first`, but only the first candidate may win over others that are also there."""
        found = [self[name] for name in candidates if self.has(name)]
        if not chosen and len(found) > 1 and not self.has(candidates[0]):
            raise self.ambiguous(found, option)
        return self.first(chosen, candidates)

    def ambiguous(self, candidates: Sequence[str], option: str) -> UserError:
        return UserError(
            f"{self.where}: cannot tell which column holds the {option.removesuffix('_column')}, among "
            f"{listing(candidates)}; name it with --{option} (--data.{option} when training or evaluating)"
        )
