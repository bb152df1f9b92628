"""Shows a verdict and its sentences in the terminal."""

import itertools

from rich.console import Console
from rich.table import Table
from rich.text import Text

from mlcr.inference.api import Finding
from mlcr.terminal import one_line

_VERDICT_STYLES = {"machine": "bold red", "not_detected": "bold", "undecided": "bold yellow"}
_MARKS = (("", ""), ("+", "yellow"), ("++", "bold red"))
LEGEND = "Sentences: ++ strongly machine-like, + somewhat. The number is the sentence's score."


def show(finding: Finding, fpr: float, console: Console) -> None:
    """User text goes in as `Text` objects, which rich never reads as markup."""
    verdict = finding.verdict
    console.print(
        Text.assemble(f"{one_line(verdict.id)}: ", (verdict.verdict, _VERDICT_STYLES[verdict.verdict])),
        soft_wrap=True,
    )
    console.print(Text(one_line(" ".join([f"{verdict.headline()}.", *verdict.in_words(fpr)]))))
    table = Table.grid(padding=(0, 1))
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify, overflow="fold")
    for marked, group in itertools.groupby(verdict.sentences, key=lambda sentence: sentence.mark > 0):
        run = list(group)
        hidden = 0 if marked or len(run) <= 8 else len(run) - 4
        for index, sentence in enumerate(run):
            if hidden and index == 2:
                table.add_row("", "", Text(f"({hidden} more unmarked sentences)", "dim"))
            if not (hidden and 2 <= index < len(run) - 2):
                sign, style = _MARKS[sentence.mark]
                score = "" if sentence.score is None else f"{sentence.score:z.1f}"
                words = one_line(finding.text[sentence.start : sentence.end])
                table.add_row(Text(sign.ljust(2), style), Text(score, "dim"), Text(words, style))
    if verdict.sentences:
        console.print()
        console.print(table)
    console.print()
