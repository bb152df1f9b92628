"""Reads one file or stream, of any supported format, as rows."""

import gzip
import io
import itertools
import json
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from mlcr.data import decoding, documents, limits, tables
from mlcr.data.layouts import Table
from mlcr.data.rows import Row
from mlcr.errors import UserError, first_line, listing, unknown

PLAIN = ("txt", "text", "md", "markdown", "rst")
DOCUMENTS = (*PLAIN, "docx", "pdf")
TABLES = ("csv", "tsv", "tab", "json", "jsonl", "ndjson", "parquet", "xlsx", "xlsm")
FORMATS = (*DOCUMENTS, *TABLES)
_SIGNATURES = {b"%PDF-": "pdf", b"PAR1": "parquet", b"PK\x03\x04": "zip", b"\x1f\x8b": "gz"}
_SAVE_AS = {"doc": "docx", "rtf": "docx", "odt": "docx", "pages": "docx", "xls": "xlsx", "ods": "xlsx",
            "html": "txt", "htm": "txt"}  # fmt: skip


def split_name(name: str) -> tuple[str, str]:
    """A file's stem and its format, without a final .gz."""
    name = name.strip()
    path = Path(name[:-3] if name.lower().endswith(".gz") else name)
    return path.stem, path.suffix[1:].strip().lower()


def read_file(path: Path, table: Table, file_name: str | None = None) -> Iterator[Row]:
    try:
        with path.open("rb") as stream:
            yield from read_stream(stream, table, file_name or path.name, path if path.is_file() else None)
    except OSError as error:
        raise UserError(f"cannot read {table.name}: {error.strerror or first_line(error)}") from error


def read_stream(stream: io.BufferedReader, table: Table, file_name: str, path: Path | None) -> Iterator[Row]:
    """`path` is the stream's file, where it has one: some formats cannot be read in one sweep."""
    chosen = (table.options.input_format or "").lower().lstrip(".")
    if chosen and chosen not in FORMATS:
        raise unknown("input format", chosen, FORMATS)
    kind = chosen or split_name(file_name)[1]
    if kind in _SAVE_AS:
        raise UserError(f"{table.name}: .{kind} files are not supported; save it as .{_SAVE_AS[kind]}")
    packed = next((name for mark, name in _SIGNATURES.items() if stream.peek(8).startswith(mark)), None)
    if packed is None and kind not in ("pdf", "docx", "parquet", "xlsx", "xlsm"):
        yield from _read_text(decoding.lines(stream, table.name, table.options.encoding), kind, table)
    elif path is None:
        with tempfile.TemporaryDirectory() as folder:
            with (copy := Path(folder, "input")).open("wb") as file:
                shutil.copyfileobj(stream, file)
            yield from read_file(copy, table, file_name or "input")
    elif packed == "gz":
        _check_gzip(path, table.name)
        with gzip.open(path) as unpacked:
            yield from read_stream(io.BufferedReader(unpacked), table, file_name, None)
    else:
        yield from _read_binary(
            path, _office_kind(path, table.name) if packed == "zip" else packed or kind, table
        )


def _check_gzip(path: Path, name: str) -> None:
    """Unpack it once for nothing: that takes far less than scoring it, and finds damage first."""
    try:
        with path.open("rb") as packed, gzip.open(packed) as unpacked:
            if unpacked.peek(2).startswith(b"\x1f\x8b"):
                raise UserError(f"{name}: it is compressed more than once; unpack it first")
            while unpacked.read(limits.MIB):
                limits.check_expansion(packed.tell(), unpacked.tell(), name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UserError(f"{name}: the gzip file is damaged or cut short") from error


def _office_kind(path: Path, name: str) -> str:
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            folders = {member.split("/")[0] for member in archive.namelist()}
    except zipfile.BadZipFile as error:
        raise UserError(f"{name}: the file is damaged or cut short") from error
    if not folders & {"word", "xl"}:
        raise UserError(f"{name} is a zip archive, not a Word or Excel file; unpack it first")
    return "docx" if "word" in folders else "xlsx"


def _read_binary(path: Path, kind: str, table: Table) -> Iterator[Row]:
    try:
        if kind in ("pdf", "docx"):
            yield _document(
                (documents.read_pdf if kind == "pdf" else documents.read_word)(path, table.name), table
            )
        elif kind == "parquet":
            yield from table.rows(tables.read_parquet(path, table.name))
        else:
            rows = 0
            for sheet in tables.read_excel(path, table.name, table.options.text_column):
                for row in table.rows(sheet, rows + 1):
                    rows += 1
                    yield row
    except UserError:
        raise
    except Exception as error:  # Each parser has its own types for a damaged file.
        raise UserError(f"{table.name} is not a readable .{kind} file ({first_line(error)})") from error


def _read_text(lines: Iterator[str], kind: str, table: Table) -> Iterator[Row]:
    if kind not in FORMATS:
        head: list[str] = []
        for line in lines:
            head.append(line)
            if line.strip():
                break
        kind, lines = _sniff(head[-1] if head else "", table), itertools.chain(head, lines)
    if kind in PLAIN:
        yield _document(documents.join(lines, table.name), table)
    elif "json" in kind:
        yield from table.rows(tables.read_json(lines, table.name))
    else:
        usual = "," if kind == "csv" else "\t"
        yield from table.rows(tables.read_delimited(lines, table.name, table.options.text_column, usual))


def _sniff(line: str, table: Table) -> str:
    """The format of input with no known extension, from its first line."""
    start = "".join(line[:200].split())
    if start in ("[", "{") or start.startswith(('{"', "[{", "{}")):
        return "json"
    if start.startswith('["'):
        try:
            json.loads(line)
            return "json"
        except (ValueError, RecursionError):
            pass
    return "csv" if tables.looks_like_header(line, table.options.text_column) else "txt"


def _document(text: str, table: Table) -> Row:
    if table.use == "required" and table.author is None:
        raise UserError(
            f"{table.name} is a single document with no label; give a table with text and label columns, or a "
            f"folder with one subfolder per author, such as {listing(['human/', 'gpt/'])}"
        )
    label, generator = table.author or (None, "")
    return Row(table.name, text, label, generator, table.pairing, table.domain)
