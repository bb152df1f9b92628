"""Reads a folder of files, taking authors, domains and groups from their names."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mlcr.data import files, limits
from mlcr.data.labels import author_named
from mlcr.data.layouts import Table
from mlcr.data.rows import HUMAN, Row
from mlcr.errors import UserError, listing

log = logging.getLogger(__name__)
# Ghostbuster keeps these beside its texts.
_NOT_TEXTS = frozenset({"prompts", "logprobs", "headlines"})
_ABOUT_THE_DATA = frozenset({"readme", "license", "licence", "dataset_info", "dataset_infos"})


def named_after(path: Path, table: Table) -> Table:
    """The table with what a name such as `human.csv` or `Yelp_gpt-4.json` says of its texts."""
    stem, kind = files.split_name(path.name)
    if kind in files.DOCUMENTS:
        return table
    stem = stem.removesuffix(".raw_data").removesuffix("_lines")
    domain, _, last = stem.partition("_")
    if last and not author_named(domain) and (author := author_named(last)):
        return replace(table, author=author, domain=domain)
    return replace(table, author=author_named(stem) or author_named(domain))


def read_folder(folder: Path, table: Table) -> Iterator[Row]:
    paths = list(_walk(folder, set(), 0))
    level = _author_level([path.relative_to(folder).parts[:-1] for path in paths])
    wanted = [path for path in paths if _is_wanted(path.relative_to(folder), level, table)]
    if skipped := sorted(set(paths) - set(wanted)):
        names = listing((path.relative_to(folder) for path in skipped), 3)
        log.warning("%s: skipping %d files that hold no texts to read: %s", table.name, len(skipped), names)
    if not wanted:
        raise UserError(f"{table.name} holds no files of a supported format ({listing(files.FORMATS, 20)})")
    pairings = _pairings(wanted, table) if table.use == "required" else {}
    for path in wanted:
        parts = path.relative_to(folder).parts
        own = named_after(
            path, replace(table, name=str(Path(table.name, *parts)), pairing=pairings.get(path, ""))
        )
        stem, kind = files.split_name(parts[-1])
        if level is not None and len(parts) > level + 1:
            own.author = _folder_author(parts[level], table)
            own.domain = own.domain or "/".join(parts[:level])
            if kind in files.DOCUMENTS:  # The same name under another author is on the same topic.
                own.pairing = "/".join([*parts[:level], *parts[level + 1 : -1], stem])
        try:
            yield from files.read_file(path, own)
        except UserError as error:
            if table.use != "ignored" or kind not in files.DOCUMENTS:
                raise
            # One bad document among a class's essays should not stop the others from being checked.
            log.warning("%s", error)
            yield Row(own.name, "", problem=str(error))


def _natural(path: Path) -> list[tuple[int, str]]:
    return [(len(part), part) if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", path.name)]


def _walk(folder: Path, seen: set[str], depth: int) -> Iterator[Path]:
    if depth > limits.NESTING:
        raise limits.too_deep(folder)
    seen.add(os.path.realpath(folder))
    for path in sorted(folder.iterdir(), key=_natural):
        if path.name.startswith((".", "~$")) or path.name == "__MACOSX":
            continue
        if not path.is_dir():
            yield path
        elif os.path.realpath(path) not in seen:
            yield from _walk(path, seen, depth + 1)


def _author_level(folders: list[tuple[str, ...]]) -> int | None:
    """The depth at which a folder is named "human". Its siblings are named after generators."""
    levels = [i for parts in set(folders) for i, part in enumerate(parts) if author_named(part) == (0, HUMAN)]
    return min(levels, default=None)


def _folder_author(name: str, table: Table) -> tuple[int, str]:
    author = (0, HUMAN) if author_named(name) == (0, HUMAN) else (1, name)
    if table.use != "ignored":
        table.labels.seen[f"{name}/"] = author[0]
    return author


def _is_wanted(path: Path, level: int | None, table: Table) -> bool:
    stem, kind = files.split_name(path.name)
    if level is not None and _NOT_TEXTS & set(path.parts[level:-1]):
        return False
    if table.use != "ignored" and stem.lower() in _ABOUT_THE_DATA:
        return False
    return kind in files.FORMATS or bool(table.options.input_format)


def _pairings(paths: list[Path], table: Table) -> dict[Path, str]:
    """BiScope: `Domain_author.json` lists pair up by index, but only those as long as the human one."""
    named = {path: named_after(path, table) for path in paths if path.suffix.lower() == ".json"}
    topics = {path: f"{path.parent.name}/{own.domain}" for path, own in named.items() if own.domain}
    humans = {topics[path]: path for path in topics if named[path].author == (0, HUMAN)}
    counts = Counter(
        path
        for path in topics
        if topics[path] in humans
        for _ in files.read_file(path, replace(table, name=str(path), use="ignored"))
    )
    return {path: topics[path] for path in counts if counts[path] == counts[humans[topics[path]]]}
