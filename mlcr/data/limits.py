"""Sizes beyond which input is refused, so that a hostile or mistaken file cannot exhaust memory."""

import zipfile
from pathlib import Path
from typing import Any

from mlcr.errors import UserError

MIB = 1 << 20
DOCUMENT_CHARS = 10_000_000
RECORD_CHARS = 4 * DOCUMENT_CHARS
"""One line or one row of a table, which can hold several documents."""
JSON_CHARS = 256 * MIB
"""A JSON file that has to be parsed in one piece."""
NESTING = 64
UNPACKED_BYTES = 512 * MIB
"""A Word or Excel file, a checkpoint, or a page of a Parquet file."""
EXPANSION, EXPANSION_ALLOWANCE = 100, 64 * MIB
"""Beyond the allowance, packed data may grow this many times. Prose grows three to four times."""
DOWNLOAD_BYTES = 16 << 30
PDF_PAGES, PDF_PAGE_BYTES = 10_000, 8 * MIB


def check_document(chars: int, where: object) -> None:
    if chars > DOCUMENT_CHARS:
        raise UserError(f"{where}: the text is longer than the limit of {DOCUMENT_CHARS:,} characters")


def check_expansion(packed: int, unpacked: int, where: object) -> None:
    if unpacked > max(EXPANSION_ALLOWANCE, EXPANSION * packed):
        raise UserError(f"{where}: it unpacks to more than the limit of {EXPANSION} times its size")


def check_archive(path: Path, where: object) -> None:
    """zipfile never gives more than the declared sizes, so those can be trusted."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if sum(member.file_size for member in members) > UNPACKED_BYTES:
        raise UserError(f"{where}: it unpacks to more than the limit of {UNPACKED_BYTES // MIB} MiB")
    check_expansion(path.stat().st_size, sum(member.file_size for member in members), where)


def too_deep(where: object) -> UserError:
    return UserError(f"{where}: nested deeper than the limit of {NESTING} levels")


def check_nesting(value: Any, where: object) -> None:
    level = [value]
    for _ in range(NESTING + 1):
        level = [item for item in level if isinstance(item, list | dict)]
        if not level:
            return
        level = [child for item in level for child in (item.values() if isinstance(item, dict) else item)]
    raise too_deep(where)
