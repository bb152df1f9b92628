"""Characters that change a text for a tokeniser but not for a reader."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

Edit = tuple[int, int, str]
"""Start, end, and what replaces the characters between them."""

_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f"
    "\u200b-\u200f\u202a-\u202e\u2060-\u206f\u3164\ud800-\udfff\ufe00-\ufe0f\ufeff\uffa0\ufff9-\ufffb"
    "\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)
_JOINERS = "\u200c\u200d\ufe0e\ufe0f"
ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u2800\u3000]")
_WORD = re.compile(r"[^\W\d_]+")
# Unicode's list of confusables lacks these, or gives them another letter.
_MORE_LOOK_ALIKES = dict(zip("кмтнвпκτεηχωϲԁӏ", "kmthbnktenxwcdl", strict=True))


def invisible(text: str) -> Iterator[Edit]:
    """Characters that print as nothing, except joiners at work in an emoji or a joining script."""
    for match in _INVISIBLE.finditer(text):
        start = match.start()
        before = text[max(0, start - 2) : start].rstrip(_JOINERS)[-1:]
        if not (match[0] in _JOINERS and before and _takes_joiners(before)):
            yield start, start + 1, ""


def _takes_joiners(char: str) -> bool:
    return "\u0620" <= char <= "\u0dff" or unicodedata.category(char) == "So" or char >= "\U0001f3fb"


@cache
def _latin_twins() -> dict[str, str]:
    from confusable_homoglyphs.confusables import confusables_data

    twins = {}
    for letter in "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ":
        for entry in confusables_data.get(letter, ()):
            char = entry["c"]
            # Latin letters below U+0250 belong to living alphabets, as Turkish's dotless i does.
            if len(char) == 1 and char >= "\u0250" and unicodedata.category(char) in ("Ll", "Lu"):
                twins[char] = "I" if letter == "l" and char.isupper() else letter
    return twins | _MORE_LOOK_ALIKES


def _is_latin(char: str) -> bool:
    return char < "\u0250" or "\u1e00" <= char <= "\u1eff"


def _is_notation(char: str) -> bool:
    """Greek and phonetic letters that English uses in earnest, as in TNFα."""
    return ("α" <= char <= "ω" and char != "ο") or "\u0250" <= char <= "\u02af"


def _script(word: str, twins: dict[str, str]) -> str:
    others = [char for char in word if not _is_latin(char)]
    if not others:
        return "latin"
    if any(char not in twins for char in others):
        return "foreign"
    return "mixed" if len(others) < len(word) else "either"


def look_alikes(text: str) -> Iterator[Edit]:
    """Letters of other scripts that stand in for Latin ones.

    A word with a letter that has no Latin twin is real Russian, Greek and so on. A word made only
    of twins could be either, and goes with its neighbours.
    """
    if max(text, default="") < "\u0250":
        return
    twins = _latin_twins()
    if twins.keys().isdisjoint(text):
        return
    words = list(_WORD.finditer(text))
    scripts = [_script(word[0], twins) for word in words]
    mixed = [word[0] for word, script in zip(words, scripts, strict=True) if script == "mixed"]
    stand_ins = {char for word in mixed for char in word if char in twins and not _is_notation(char)}
    stand_ins |= {
        word[i]
        for word in mixed
        for i in range(1, len(word) - 1)
        if word[i] in twins and word[i - 1].islower() and word[i + 1].islower()
    }
    if not stand_ins:
        return
    left, right = _foreign_before(scripts), _foreign_before(scripts[::-1])[::-1]
    for word, script, before, after in zip(words, scripts, left, right, strict=True):
        if (script == "mixed" and not (before and after)) or (script == "either" and not (before or after)):
            for index, char in enumerate(word[0], word.start()):
                if char in twins and (char in stand_ins or not _is_notation(char)):
                    yield index, index + 1, twins[char]


def _foreign_before(scripts: list[str]) -> list[bool]:
    """For each word, whether the last word before it whose script is certain is foreign."""
    flags, foreign = [], False
    for script in scripts:
        flags.append(foreign)
        if script != "either":
            foreign = script == "foreign"
    return flags
