"""What `detect` says about a text."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

CAUTION = "A verdict is evidence, not proof. Do not accuse anyone on it alone."
MARK_LEVELS = (4.0, 7.0)
"""The sentence scores from which a sentence is shown as somewhat, and as strongly, machine-like.

The shipped detector gives them to about 4% and 0.4% of the human sentences of its validation split.
"""


class _Record:
    def __getitem__(self, name: str) -> Any:
        """Fields can be read as in the JSON output, too."""
        return vars(self)[name]


@dataclass(frozen=True)
class Sentence(_Record):
    """`text[start:end]` of the text as it was given. A higher `score` means machine; None is unscored."""

    start: int
    end: int
    score: float | None

    @property
    def mark(self) -> int:
        """0, 1 or 2, by `MARK_LEVELS`."""
        return 0 if self.score is None else sum(self.score >= level for level in MARK_LEVELS)


@dataclass(frozen=True)
class Verdict(_Record):
    """`not_detected` does not mean human: a detector that rarely accuses also misses a good deal.

    Attributes:
        p_value: The share of human calibration texts of similar length that score at least as high,
            in the domain where that share is largest. None when the verdict is `undecided`.
        reason: Why the verdict is `undecided`.
        disguises: How many `look_alike` letters, `invisible` characters and `odd_space`s were undone.
    """

    id: str | int
    tokens: int
    score: float | None
    p_value: float | None
    verdict: Literal["machine", "not_detected", "undecided"]
    reason: str | None = None
    sentences: list[Sentence] = field(default_factory=list)
    disguises: dict[str, int] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def headline(self) -> str:
        return {
            "machine": "Likely machine-generated",
            "not_detected": "Not detected as machine-generated",
            "undecided": "Undecided",
        }[self.verdict]

    def in_words(self, fpr: float) -> list[str]:
        """The verdict's grounds, for someone who has not read the documentation."""
        if self.p_value is None:
            lines = [f"No verdict is given, because the text is unsuitable ({self.reason})."]
        else:
            share = f"{100 * self.p_value:.{1 if self.p_value < 0.1 else 0}f}%"
            lines = [
                f"Of human calibration texts of similar length, up to {share} score this high.",
                f"A text is flagged when that share is {100 * fpr:g}% or less.",
            ]
        if self.verdict == "not_detected":
            lines.append("This does not show that a person wrote it.")
            if any(sentence.mark == 2 for sentence in self.sentences):
                lines.append("Some passages look machine-like. Marks on sentences have no stated error rate.")
        if self.disguises:
            names = {
                "look_alike": "look-alike letters",
                "invisible": "invisible characters",
                "odd_space": "odd spaces",
            }
            found = ", ".join(f"{names[kind]} ({count})" for kind, count in self.disguises.items())
            lines.append(f"Undone before scoring: {found}. Copying and pasting can leave some of these.")
        return lines
