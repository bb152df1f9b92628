"""Records of CSV, JSON, Parquet and Excel tables, one at a time."""

import csv
import itertools
import json
import logging
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mlcr.data import limits
from mlcr.data.columns import HUMAN_FLAGS, KNOWN, MACHINE_FLAGS, canonical
from mlcr.errors import UserError, import_extra, listing

log = logging.getLogger(__name__)
Record = dict[str, Any]
Records = Iterator[tuple[str, Record]]
"""Each record with its place in the file, such as "line 3"."""

DELIMITERS = ",;\t|"
_HEADER_SEARCH = 30


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000].rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True), [])


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None and str(cell).strip()]


def known_names(cells: Sequence[Any], named: str | None) -> int:
    """How much a row looks like a header: the number of column names in it that mean something."""
    names = [canonical(cell) for cell in _filled(cells)]
    if any(len(name) > 100 for name in names):
        return 0
    return sum(name in KNOWN or name == canonical(named or "") for name in names)


def looks_like_header(line: str, named: str | None) -> bool:
    """For input with no file name. Prose can have a known word between commas, but not only short cells."""
    rows = [_cells(line, delimiter) for delimiter in DELIMITERS]
    return any(
        known_names(row, named) and (len(row) > 1 or named) and all(len(cell.split()) <= 3 for cell in row)
        for row in rows
    )


def _header_index(rows: Sequence[Sequence[Any]], named: str | None) -> int:
    """A title may stand above the header. It has no known name or stands alone; failing that, fewer cells."""
    # "human" and "ai" name columns, but they are labels too, so they do not mark a header.
    flags = {*HUMAN_FLAGS, *MACHINE_FLAGS}
    known = [known_names([cell for cell in row if canonical(cell) not in flags], named) for row in rows]
    widths = [len(_filled(row)) for row in rows]
    if any(known):
        first = next(i for i, count in enumerate(known) if count)
        wider = next((i for i, width in enumerate(widths) if i > first and width > 1), first)
        return wider if widths[first] == 1 and known[wider] > 1 else first
    # The first name is blank where pandas has written its index, so count up to the last filled cell.
    reaches = [max((i for i, cell in enumerate(row) if _filled([cell])), default=-1) for row in rows]
    return reaches.index(max(reaches))


def _records(header: Sequence[Any], rows: Iterable[tuple[str, Sequence[Any]]], name: str) -> Records:
    names = ["" if cell is None else str(cell).strip() for cell in header]
    for cell in names:
        if len(cell.split()) > 12 or (len(_filled(names)) == 1 and re.search(r"\s.*[.!?]$", cell)):
            raise UserError(f"{name} has no header row; add one that names the columns, such as text,label")
    while names and not names[-1]:
        names.pop()
    keys: list[str] = []
    for cell in names:
        while cell in keys:  # Repeats differ only in spaces, so using one of them is an error later.
            cell += " "
        keys.append(cell)
    for where, cells in rows:
        if _filled(cells[len(keys) :]):
            raise UserError(
                f"{name}, {where}: {len(cells)} cells under a header of {len(keys)}; "
                "put quotes around text that holds the separator"
            )
        if _filled(cells):
            yield where, dict(itertools.zip_longest(keys, cells[: len(keys)]))


def read_delimited(lines: Iterator[str], name: str, named: str | None, usual: str = ",") -> Records:
    csv.field_size_limit(limits.RECORD_CHARS)
    numbered = enumerate(lines, 1)
    head: list[tuple[int, str]] = []
    for item in numbered:
        if head or item[1].strip():
            head.append(item)
        if len(head) == _HEADER_SEARCH:
            break
    delimiters = usual + DELIMITERS.replace(usual, "")
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0][1], re.IGNORECASE)):
        head, delimiters = head[1:], declared[1]
    if not any(line.strip(delimiters + ' "\r\n') for _, line in head):
        return
    choices = []
    for delimiter in delimiters:
        rows = [_cells(line, delimiter) for _, line in head]
        if any(map(_filled, rows)):
            index = _header_index(rows, named)
            plausible = all(len(cell.split()) <= 6 for cell in rows[index])
            choices.append(
                ((known_names(rows[index], named), plausible * len(rows[index])), index, delimiter)
            )
    _, index, delimiter = max(choices, key=lambda choice: choice[0])
    if any(line.strip(delimiter + " \r\n") for _, line in head[:index]):
        log.info("%s: the header is on line %d; skipping what stands above it", name, head[index][0])
    header = _cells(head[index][1], delimiter)
    rest = itertools.chain(head[index + 1 :], numbered)
    yield from _records(header, _split_rows(rest, delimiter, len(header), name), name)


def _split_rows(
    numbered: Iterator[tuple[int, str]], delimiter: str, width: int, name: str
) -> Iterator[tuple[str, list[str]]]:
    returned: deque[tuple[int, str]] = deque()
    taken: list[tuple[int, str]] = []

    def feed() -> Iterator[str]:
        while item := (returned.popleft() if returned else next(numbered, None)):
            taken.append(item)
            yield item[1]

    while True:
        taken.clear()
        try:
            cells = next(csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=True), None)
        except csv.Error as error:
            cells = taken[0][1].rstrip("\r\n").split(delimiter)
            # Tab-separated files are often written with no quoting, so a cell can open with a quotation.
            if delimiter != "\t" or len(cells) != width:
                cause = (
                    "a cell is over the size limit"
                    if "limit" in str(error)
                    else "a quoted cell is not closed properly"
                )
                raise UserError(f"{name}, line {taken[0][0]}: {cause}") from error
            returned.extendleft(reversed(taken[1:]))
        if cells is None:
            return
        yield f"line {taken[0][0]}", cells


def _parse(text: str, where: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> Record:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = [key for key, _ in pairs]
            raise UserError(f"{where}: the key {next(k for k in keys if keys.count(k) > 1)!r} occurs twice")
        return record

    try:
        value = json.loads(text, strict=False, object_pairs_hook=unique)
    except RecursionError as error:
        raise limits.too_deep(where) from error
    limits.check_nesting(value, where)
    return value


def read_json(lines: Iterator[str], name: str) -> Records:
    """JSON Lines as a stream, or one JSON value. Files of either kind go by either extension."""
    numbered = enumerate(lines, 1)
    filled = ((number, line) for number, line in numbered if line.strip())
    number, first = next(filled, (0, ""))
    if not first:
        return
    try:
        value = _parse(first, f"{name}, line {number}")
    except json.JSONDecodeError:
        yield from _records_of(_parse_whole("\n" * (number - 1) + first, lines, name), name)
        return
    second = next(filled, None)
    if second is None:
        yield from _records_of(value, name)
        return
    for place, line in itertools.chain([(number, first), second], filled):
        try:
            value = _parse(line, f"{name}, line {place}")
        except json.JSONDecodeError as error:
            raise UserError(f"{name}, line {place}: not valid JSON ({error.msg})") from error
        yield _record(value, name, f"line {place}")


def _parse_whole(first: str, rest: Iterator[str], name: str) -> Any:
    pieces, chars = [first], len(first)
    for line in rest:
        chars += len(line)
        if chars > limits.JSON_CHARS:
            raise UserError(f"{name}: over the limit of 256 MiB for one JSON value; use JSON Lines")
        pieces.append(line)
    try:
        return _parse("".join(pieces), name)
    except json.JSONDecodeError as error:
        raise UserError(f"{name}, line {error.lineno}: not valid JSON ({error.msg})") from error


def _record(value: Any, name: str, where: str) -> tuple[str, Record]:
    if isinstance(value, dict):
        return where, value
    if value is None or isinstance(value, str):
        return where, {"text": value}
    raise UserError(f"{name}, {where}: expected an object or a string, not {type(value).__name__}")


def _records_of(value: Any, name: str) -> Records:
    if isinstance(value, dict):
        lists = {key: item for key, item in value.items() if isinstance(item, list)}
        wrapped = [key for key, item in lists.items() if item and isinstance(item[0], dict)]
        own_text = any(
            isinstance(item, str) and canonical(key) in KNOWN - {"id"} for key, item in value.items()
        )
        if value and len(lists) == len(value) and not wrapped:
            if len({len(item) for item in lists.values()}) > 1:
                raise UserError(
                    f"{name}: the lists {listing(lists)} differ in length, so they do not pair up"
                )
            value = [dict(zip(lists, cells, strict=True)) for cells in zip(*lists.values(), strict=True)]
        elif value and all(isinstance(item, dict) for item in value.values()):
            if any(canonical(key) in KNOWN for key in value):  # pandas' default: column, then row.
                rows = dict.fromkeys(row for column in value.values() for row in column)
                value = [{key: column.get(row) for key, column in value.items()} for row in rows]
            else:
                value = [{"id": key, **item} for key, item in value.items()]
        elif wrapped and not own_text:
            value = [item for key in wrapped for item in lists[key]]
    for number, item in enumerate(value if isinstance(value, list) else [value], 1):
        yield _record(item, name, f"item {number}")


def read_parquet(path: Path, name: str) -> Records:
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=limits.MIB) as file:
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        limits.check_expansion(path.stat().st_size, sum(group.total_byte_size for group in groups), name)
        rows = (record for batch in file.iter_batches(batch_size=16) for record in batch.to_pylist())
        for number, record in enumerate(rows, 1):
            yield f"row {number}", record


def read_excel(path: Path, name: str, named: str | None) -> Iterator[Records]:
    """The records of each sheet that has a table of texts."""
    openpyxl = import_extra("openpyxl", "excel", f"reading {name}")
    limits.check_archive(path, name)
    with path.open("rb") as file:
        sheets = []
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # The stored size is often wrong, and would cut rows off.
            numbered = enumerate(sheet.iter_rows(values_only=True), 1)
            rows = _sheet_rows(numbered, sheet.title)
            if head := list(itertools.islice(rows, _HEADER_SEARCH)):
                index = _header_index([cells for _, cells in head], named)
                sheets.append((sheet.title, head[index][1], itertools.chain(head[index + 1 :], rows)))
        any_known = any(known_names(header, named) for _, header, _ in sheets)
        for title, header, body in sheets:
            if known_names(header, named) or not any_known:
                yield _records(header, body, name)
            else:
                log.warning("%s: skipping the sheet %r, which has no text column", name, title)


def _sheet_rows(
    numbered: Iterator[tuple[int, Sequence[Any]]], title: str
) -> Iterator[tuple[str, Sequence[Any]]]:
    from openpyxl.utils.escape import unescape

    for number, cells in numbered:
        if _filled(cells):
            yield f"sheet {title}, row {number}", [unescape(c) if isinstance(c, str) else c for c in cells]
