"""Keeps a user's text from acting on the terminal that shows it."""

import re

_ACTIVE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """With control characters and direction overrides spelt out, and tabs and line feeds kept."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n").replace("\r", "\n"))


def one_line(text: object) -> str:
    return " ".join(harmless(str(text)).split())
