"""Loads a labelled dataset: normalised, without empty or repeated rows, and cut to its limits."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from mlcr.config import DataConfig, Source
from mlcr.data import sources
from mlcr.data.rows import Row, digest
from mlcr.errors import UserError, listing, unknown
from mlcr.text.normalise import normalise, prepare
from mlcr.text.sentences import from_first_whole_sentence
from mlcr.text.typos import misspell

log = logging.getLogger(__name__)


def locations(config: DataConfig) -> list[tuple[Source, str]]:
    """Each source, and where it is once `root` is applied. A missing one is an error."""
    found = []
    for source in config.sources():
        location = source.path
        if config.root and not re.match(rf"-$|https?://|{sources.PYTHON_DOCS}:", location):
            location = str(Path(config.root).expanduser() / Path(location).expanduser())
        sources.kind_of(location)
        found.append((source, location))
    return found


def load_rows(config: DataConfig) -> list[Row]:
    rows: list[Row] = []
    for source, location in locations(config):
        rows += _load_source(source, location, config)
    unique = list({(row.text, row.generator, row.group): row for row in reversed(rows)}.values())[::-1]
    if len(unique) < len(rows):
        log.info("counting %d texts once that several sources share", len(rows) - len(unique))
    return unique


def _load_source(source: Source, location: str, config: DataConfig) -> list[Row]:
    kept: dict[tuple[str, str, str], Row] = {}
    empty, repeated = [], 0
    corpus = source.corpus or Path(source.path).name
    for row in sources.read(location, config, "required"):
        text = prepare(row.text, config.normalise)
        if not text:
            empty.append(row.id)
            continue
        key = (text, row.generator, row.group or str(digest(text)))
        repeated += key in kept
        prefix = row.human_prefix
        if prefix is not None and config.normalise:
            prefix = len(normalise(row.text[:prefix]))
        domain = source.domain or row.domain
        kept.setdefault(
            key, replace(row, text=text, group=key[2], corpus=corpus, domain=domain, human_prefix=prefix)
        )
    if empty:
        log.warning("%s: leaving out %d empty texts (%s)", location, len(empty), listing(empty, 3))
    if repeated:
        log.warning("%s: leaving out %d repeats of a text by the same author", location, repeated)
    present = sorted({row.generator for row in kept.values()})
    for name in source.generators or ():
        if name not in present:
            raise unknown(f"generator in {location}:", name, present)
    if not kept:
        raise UserError(f"{location} holds no texts")
    limit = source.limit or config.limit
    wanted = [row for row in kept.values() if row.generator in (source.generators or present)]
    rows = _limited(wanted, limit, source.human_limit or config.human_limit or limit)
    log.info("%s: %s", location, describe(rows))
    return [_edited(row, source) for row in rows]


def _limited(rows: Sequence[Row], limit: int | None, human_limit: int | None) -> list[Row]:
    """Choosing by a digest of the group keeps pairs together, and makes a smaller subset part of a larger."""
    counts: Counter[str] = Counter()
    chosen = []
    for index in sorted(range(len(rows)), key=lambda i: (digest(rows[i].group), digest(rows[i].text))):
        counts[rows[index].generator] += 1
        if counts[rows[index].generator] <= ((limit if rows[index].label else human_limit) or len(rows)):
            chosen.append(index)
    return [rows[index] for index in sorted(chosen)]


def _edited(row: Row, source: Source) -> Row:
    text = from_first_whole_sentence(row.text) if source.whole_sentences else row.text
    if source.max_words:
        text = " ".join(text.split(" ")[: source.max_words])
    if source.typos:
        return replace(row, text=misspell(text, source.typos), attack="typos")
    return replace(row, text=text)


def describe(rows: Iterable[Row]) -> str:
    return listing(f"{count} {name}" for name, count in Counter(row.generator for row in rows).items())


def require_both_classes(rows: Sequence[Row], what: str, advice: str = "") -> None:
    for label, name in enumerate(("human", "machine")):
        if not any(row.label == label for row in rows):
            raise UserError(f"{what} has no {name} texts, and both classes are needed{advice}")
