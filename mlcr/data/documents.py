"""The text of a plain, Word or PDF document."""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mlcr.data import limits
from mlcr.errors import UserError, import_extra

log = logging.getLogger(__name__)
_WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_WORD_MARKS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_BROKEN_WORD = re.compile(r"(?<!\w)(\w+)[-\u2010\xad]\n(\w+)")
# A hyphen after one of these, or before one of those, is far more often a compound than a break.
_COMPOUND_STARTS = frozenset(
    {"self", "well", "non", "cross", "half", "high", "low", "long", "short", "so", "ill"}
)
_COMPOUND_ENDS = frozenset(
    {"based", "known", "term", "scale", "related", "driven", "level", "of", "the", "to"}
)


def join(pieces: Iterable[str], name: str) -> str:
    kept, chars = [], 0
    for piece in pieces:
        chars += len(piece)
        limits.check_document(chars, name)
        kept.append(piece)
    return "".join(kept)


def read_word(path: Path, name: str) -> str:
    """The body's paragraphs in order, with those of tables and text boxes, and tracked changes accepted."""
    docx = import_extra("docx", "docx", f"reading {name}")
    limits.check_archive(path, name)
    with path.open("rb") as file:
        return join(_word_text(docx.Document(file).element.body), name).strip()


def _word_text(element: Any) -> Iterator[str]:
    for child in element:
        tag = str(child.tag).removeprefix(_WORD)
        if tag == "t":
            yield child.text or ""
        elif tag in _WORD_MARKS:
            yield _WORD_MARKS[tag]
        # A fallback repeats a text box for old readers, and paragraph properties define tab stops.
        elif tag not in ("del", "moveFrom", "pPr") and not tag.endswith("}Fallback"):
            yield from _word_text(child)
            if tag == "p":
                yield "\n\n"


def read_pdf(path: Path, name: str) -> str:
    pypdf = import_extra("pypdf", "pdf", f"reading {name}")
    reader = pypdf.PdfReader(path)
    if reader.is_encrypted and not reader.decrypt(""):
        raise UserError(f"{name}: the PDF is locked with a password")
    if len(reader.pages) > limits.PDF_PAGES:
        raise UserError(f"{name}: more than the limit of {limits.PDF_PAGES:,} pages")
    blank: list[int] = []
    text = join(_pdf_pages(reader, name, blank), name)
    if not text.strip():
        raise UserError(f"{name}: the PDF has no text layer; if it is a scan, run OCR on it first")
    if blank:
        log.warning(
            "%s: %d of %d pages have no text layer, first page %d",
            name,
            len(blank),
            len(reader.pages),
            blank[0],
        )
    return mend_lines(text)


def _pdf_pages(reader: Any, name: str, blank: list[int]) -> Iterator[str]:
    for number, page in enumerate(reader.pages, 1):
        contents = page.get_contents()
        if contents is not None and len(contents.get_data()) > limits.PDF_PAGE_BYTES:
            raise UserError(f"{name}: page {number} unpacks to more than the limit of 8 MiB")
        text = page.extract_text().strip()
        if not text:
            blank.append(number)
        # A page number would otherwise land in the middle of a sentence.
        yield re.sub(r"\A\d{1,4} *\n|\n *\d{1,4}\Z", "", text) + "\n"


def mend_lines(text: str) -> str:
    """Join typeset lines into paragraphs, and words that were hyphenated at a line's end."""
    text = re.sub(r"[ \t]*\r?\n[ \t]*", "\n", text).strip()
    unbroken = _BROKEN_WORD.sub(" ", text).lower()
    words = set(re.findall(r"\w+", unbroken))
    compounds = set(re.findall(r"\b(?=(\w+-\w+))", unbroken))

    def mend(match: re.Match[str]) -> str:
        left, right = match[1].lower(), match[2].lower()
        compound = left + right not in words and (
            f"{left}-{right}" in compounds
            or left in _COMPOUND_STARTS
            or right in _COMPOUND_ENDS
            or not (match[1].isalpha() and match[2][0].islower())
        )
        return f"{match[1]}{'-' if compound else ''}{match[2]}"

    return re.sub(r"(?<!\n)\n(?!\n)", " ", _BROKEN_WORD.sub(mend, text))
