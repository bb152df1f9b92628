"""From bytes to lines of text: the one place that knows about encodings."""

import codecs
import io
import itertools
import logging
import re
from collections.abc import Iterator
from typing import IO

from mlcr.data import limits
from mlcr.errors import UserError

log = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_HIGH_RUN = re.compile(rb"[\xc0-\xff]{4,}|[\x80-\xff]{8,}")


def lines(stream: io.BufferedReader, name: str, encoding: str | None = None) -> Iterator[str]:
    """Each line with its own ending, and no byte-order mark."""
    encoding = _marked_encoding(stream.peek(4096)) or encoding
    try:
        # Latin-1 maps bytes to characters one to one, so each line's bytes can be judged afterwards.
        reader = io.TextIOWrapper(stream, encoding or "latin-1", newline="")
    except LookupError as error:
        raise UserError(f"unknown encoding {encoding!r}") from error
    raw = _bounded(reader, name)
    for number, line in enumerate(raw if encoding else _utf8_or_windows(raw, name), 1):
        if "\x00" in line and len(_CONTROL.findall(line, 0, 4096)) > min(len(line), 4096) // 50 + 1:
            raise UserError(f"{name}, line {number}: this is binary data, not text")
        yield line.removeprefix("\ufeff")


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its Latin letters.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _bounded(reader: IO[str], name: str) -> Iterator[str]:
    try:
        for number in itertools.count(1):
            pieces = [reader.readline(limits.RECORD_CHARS + 1)]
            if not pieces[0]:
                return
            # A JSON file is often one line, and has a limit of its own.
            while len(pieces[-1]) > limits.RECORD_CHARS and not pieces[-1].endswith(("\n", "\r")):
                is_json = pieces[0][:100].lstrip("\ufeff\xef\xbb\xbf \t").startswith(("[", "{"))
                limit = limits.JSON_CHARS if is_json else limits.RECORD_CHARS
                if len(pieces) * limits.RECORD_CHARS >= limit:
                    raise UserError(f"{name}, line {number}: longer than the limit of {limit:,} characters")
                pieces.append(reader.readline(limits.RECORD_CHARS + 1))
            yield "".join(pieces)
    except UnicodeError as error:
        encoding = getattr(reader, "encoding", "text")
        raise UserError(
            f"{name}: not valid {encoding}; it is damaged, or needs the encoding option"
        ) from error


def _utf8_or_windows(raw: Iterator[str], name: str) -> Iterator[str]:
    """The first line that is not ASCII settles the encoding, and the rest must agree."""
    settled = None
    for number, line in enumerate(raw, 1):
        if line.isascii():
            yield line
            continue
        data = line.encode("latin-1")
        try:
            text, found = data.decode("utf-8"), "UTF-8"
        except UnicodeDecodeError:
            text, found = _windows_1252(data, f"{name}, line {number}"), "Windows-1252"
        if settled is None and found == "Windows-1252":
            log.warning("%s is not UTF-8; reading it as Windows-1252 (the encoding option overrides)", name)
        if settled not in (None, found):
            raise UserError(
                f"{name}, line {number}: this line looks like {found}, but earlier ones like {settled}; "
                "save the file as UTF-8, or set the encoding option"
            )
        settled = found
        yield text


def _windows_1252(data: bytes, where: str) -> str:
    if b"\x00" in data:
        raise UserError(f"{where}: this is binary data, not text")
    if re.search("[\x80-\U0010ffff]", data.decode("utf-8", "ignore")) and re.search(
        rb"\xe2\x80|\xc3[\xa0-\xbf]", data
    ):
        raise UserError(f"{where}: this is UTF-8 with damaged bytes; mend it, or set the encoding option")
    try:
        # Western words do not have four accented letters in a row; Cyrillic or Chinese ones would.
        if not _HIGH_RUN.search(data):
            return data.decode("cp1252")
    except UnicodeDecodeError:
        pass
    import charset_normalizer

    guess = charset_normalizer.from_bytes(data[:65536]).best()
    hint = f" (perhaps {guess.encoding})" if guess else ""
    raise UserError(f"{where}: not UTF-8, UTF-16 or Windows-1252; set the encoding option{hint}")
