"""Whether a text is the kind of English prose on which a verdict's error rate was measured."""

import re

MIN_WORDS = 40
_COMMON = frozenset(
    "the of and to that is was it for with as are this be have from not by they you but at or which his her "
    "their were has we my she he would can will had been there what when because".split()
)
_WORD = re.compile(r"[^\W\d_]+")
_PROSE_WORD = re.compile(
    r"""[(\["'*_]*[^\W\d_]+(?:['/-]+[^\W\d_]+|[.,;:!?—–]+[^\W\d_]+)*[)\]"'*_.,;:!?—–-]*"""
)
_CODE_SYMBOL = re.compile(r"[{}=<>\\|^~`]|\w_\w|\w\(|\w\[|\);")
_SAMPLE_WORDS = 100


def objection(text: str) -> str | None:
    """Why this normalised text should get no verdict, if it should not."""
    pieces, words = text.split(), _WORD.findall(text.lower())
    letters = sum(map(len, words))
    if letters >= 40 and 2 * sum(len(word) for word in words if max(word) >= "\u0250") > letters:
        return "not English: most of it is in another script"
    if len(pieces) < MIN_WORDS and len(text) < 20 * MIN_WORDS:
        return f"too short: {len(pieces)} words, and a verdict needs {MIN_WORDS}"
    if prose_share(pieces) < 0.55 or code_share(text, pieces) > 0.15 or letters < 0.5 * sum(map(len, pieces)):
        return "not prose: it is largely digits, symbols or code"
    if distinct_share(words) < 0.6:
        return "heavily repeated: repetition makes any text predictable"
    if len(pieces) < MIN_WORDS or english_share(words) < 0.7:
        return "not English: the detector was calibrated on English only"
    return None


def prose_share(pieces: list[str]) -> float:
    """Of the pieces between spaces, those that are words. Punctuation that stands alone is not counted."""
    counted = [piece for piece in pieces if piece.strip(".,;:!?\"'()-–—")]
    return sum(len(piece) < 60 and bool(_PROSE_WORD.fullmatch(piece)) for piece in counted) / max(
        1, len(counted)
    )


def code_share(text: str, pieces: list[str]) -> float:
    return len(_CODE_SYMBOL.findall(text)) / len(pieces)


def distinct_share(words: list[str]) -> float:
    """Of the runs of five words, those that have not occurred before."""
    runs = list(zip(*(words[i:] for i in range(5)), strict=False))
    return len(set(runs)) / max(1, len(runs))


def english_share(words: list[str]) -> float:
    """Of up to 50 stretches from all over the text, those that are English."""
    count = max(1, len(words) // _SAMPLE_WORDS)
    stretches = [words[len(words) * i // count : len(words) * (i + 1) // count] for i in range(count)]
    stretches = stretches[:: -(-count // 50)]
    return sum(map(_is_english, stretches)) / len(stretches)


def _is_english(words: list[str]) -> bool:
    # Common words settle most text at once, and are not put off by a learner's spelling.
    common = [word for word in words if word in _COMMON]
    if len(set(common)) >= 7 and len(common) >= 0.18 * len(words):
        return True
    import py3langid

    return py3langid.classify(" ".join(words))[0] == "en"
