"""Sentence boundaries, by punctuation and line breaks."""

import re

_END = re.compile(r"""(?<![.!?…])[.!?…]++["'”’)\]]*+(?=\s)|[。！？]+|\n[^\S\n]*+(?=\n|[-*•#] |\d+[.)] )""")
_ABBREVIATION = re.compile(
    r"(?:\b(?:Mr|Mrs|Ms|Dr|Prof|St|Jr|Sr|Inc|Ltd|Co|Fig|Eq|No|Vol|vs|cf|al|pp?|e\.g|i\.e)|\b[A-Z]|^\s*\d{1,2})\.$"
)
_LOWER_CASE_NEXT = re.compile(r"\s{0,9}[a-z]")


def sentence_spans(text: str) -> list[tuple[int, int]]:
    """The start and end of each sentence. Between them lies only white space."""
    spans, start = [], 0
    for match in _END.finditer(text):
        ending = text[max(start, match.end() - 12) : match.end()]
        # A lone full stop ends a sentence even before a small letter: some people never use capitals.
        runs_on = match[0] != "." and match[0][0] in ".!?…" and _LOWER_CASE_NEXT.match(text, match.end())
        if not (runs_on or _ABBREVIATION.search(ending)):
            spans.append((start, match.end()))
            start = match.end()
    spans.append((start, len(text)))
    trimmed = [(b - len(text[a:b].lstrip()), a + len(text[a:b].rstrip())) for a, b in spans]
    return [(a, b) for a, b in trimmed if a < b]


def from_first_whole_sentence(text: str) -> str:
    """The text without the fragment with which it opens, if it opens mid-sentence."""
    if text.lstrip(" \n\"'“‘(")[:1].isupper():
        return text
    spans = sentence_spans(text)
    return text[spans[1][0] :] if len(spans) > 1 else text
