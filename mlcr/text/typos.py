"""Spelling mistakes on purpose, so that a training set can have them in both classes."""

import random
import re
import string


def misspell(text: str, share: float) -> str:
    """Drop, double, swap or replace a letter in about this share of the longer words. The text is the seed."""
    rng = random.Random(text.encode(errors="replace"))

    def slip(match: re.Match[str]) -> str:
        word = match[0]
        if rng.random() >= share:
            return word
        i = rng.randrange(1, len(word) - 1)
        head, letter, tail = word[:i], word[i], word[i + 1 :]
        other = rng.choice(string.ascii_lowercase)
        return head + rng.choice([tail, letter * 2 + tail, tail[0] + letter + tail[1:], other + tail])

    return re.sub(r"[A-Za-z]{4,}", slip, text)
