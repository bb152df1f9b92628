"""Mistakes that the user can mend, and the wording that their messages share."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class UserError(ValueError):
    """Bad input or settings. Commands print the message as one line and exit with status 2."""


def first_line(error: BaseException) -> str:
    """What a library's exception says, short enough to quote."""
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [str(name)[:80] for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def unknown(kind: str, name: object, known: Iterable[str]) -> UserError:
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {listing(choices, 20)}"
    return UserError(f"unknown {kind} {name!r}; {hint}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UserError(
            f"{purpose} needs the extra mlcr[{extra}]: run pip install '.[{extra}]' in mlcr's source folder"
        ) from error
