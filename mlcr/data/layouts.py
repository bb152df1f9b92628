"""Turns a table's records into rows, recognising the layouts that the field's datasets use."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mlcr.config import ReadOptions
from mlcr.data import columns as names
from mlcr.data import limits
from mlcr.data.columns import Columns, canonical
from mlcr.data.labels import MACHINE, Labels, author_named, spelling
from mlcr.data.rows import HUMAN, Row, digest
from mlcr.data.tables import Record, Records
from mlcr.errors import UserError, listing

LabelUse = Literal["required", "optional", "ignored"]
Layout = Callable[[Record, str, str | int], Iterator[Row]]
"""From a record, its place and its default id, to its rows."""

_NOT_AUTHORS = frozenset(
    {"id", "index", "prompt", "question", "title", "topic", "domain", "category", "source"}
)


@dataclass
class Table:
    """What is known of a table before its records are read.

    Attributes:
        author: The label and generator that the file's name or folder gives to all of its texts.
        domain: The domain that its name gives them.
        pairing: Texts at the same index in files with the same pairing are on the same topic.
    """

    name: str
    options: ReadOptions
    labels: Labels
    use: LabelUse
    author: tuple[int, str] | None = None
    domain: str = ""
    pairing: str = ""

    def rows(self, records: Records, first: int = 1) -> Iterator[Row]:
        layouts: dict[tuple[str, ...], Layout] = {}
        text_column: str | None = None
        for number, (place, record) in enumerate(records, first):
            where = f"{self.name}, {place}"
            if tuple(record) not in layouts:  # The objects of a JSON file need not share their keys.
                columns = Columns(record, self.name if not layouts else where)
                layout = None if self.options.text_column else self._wide(columns, record)
                if layout is None:
                    # Guessing again would take another key's value for a text that is missing.
                    text_column = self._text_column(columns, record, text_column)
                    layout = self._long(columns, text_column)
                layouts[tuple(record)] = layout
            yield from layouts[tuple(record)](record, where, number)

    def _text_column(self, columns: Columns, record: Record, earlier: str | None) -> str:
        if earlier is not None:
            return columns[canonical(earlier)] if columns.has(canonical(earlier)) else earlier
        if found := columns.only(self.options.text_column, names.TEXT, "text_column"):
            return found
        taken = {*names.KNOWN, *names.AUTHOR, *names.GROUP, *names.DOMAIN, ""}
        taken |= {canonical(self.options.label_column), canonical(self.options.id_column)}
        others = [name for name in columns.names if canonical(name) not in taken]
        if len(others) == 1 and isinstance(record[others[0]], str):
            return others[0]
        raise columns.ambiguous(others or columns.names, "text_column")

    def _long(self, columns: Columns, text: str) -> Layout:
        """One text to a record: plain tables, DetectRL, RAID, SeqXGPT, OUTFOX and BiScope."""
        id_column = columns.first(self.options.id_column, names.ID)
        generator = columns.first(getattr(self.options, "generator_column", None), names.GENERATOR)
        group = columns.first(getattr(self.options, "group_column", None), names.GROUP)
        domain, attack, prefix = (columns.first(None, [name]) for name in ("domain", "attack", "prompt_len"))
        kind = columns["data_type"] if columns.has("data_type", "llm_type") else None
        label = None if self.use == "ignored" else self._label_column(columns)
        names_authors = label is not None and canonical(label) in names.GENERATOR

        def layout(record: Record, where: str, number: str | int) -> Iterator[Row]:
            def cell(column: str | None) -> str:
                return spelling(record[column]) if column else ""

            content = _text(record.get(text), where, text)
            author = self.author if self.use != "ignored" else None
            if label and (content.strip() or cell(label)):
                author = self.labels.read(record[label], label, where, names_authors)
            value, name = author or (None, "")
            if value == 1 and cell(generator) and canonical(cell(generator)) != HUMAN:
                name = cell(generator)
            yield Row(
                id=self._id(record, id_column, number),
                text=content,
                label=value,
                generator=name,
                group=f"{self.pairing} {number}" if self.pairing else "" if group == text else cell(group),
                # DetectRL's `data_type` is a human text's domain, and a machine text's attack.
                domain=cell(domain) or (cell(kind) if value == 0 else "") or self.domain,
                attack=cell(attack) or (cell(kind) if value == 1 else ""),
                human_prefix=int(cell(prefix)) if cell(prefix).isdecimal() else None,
            )

        return layout

    def _label_column(self, columns: Columns) -> str | None:
        label = columns.only(self.options.label_column, names.LABEL, "label_column")
        if label is None and self.author is None:
            label = columns.first(None, names.AUTHOR if self.use == "required" else names.GENERATOR)
            if label is None and self.use == "required":
                raise UserError(
                    f"{columns.where} has no label column among {listing(columns.names)}; "
                    "name it with --data.label_column"
                )
        return label

    def _wide(self, columns: Columns, record: Record) -> Layout | None:
        """Several authors' texts to a record."""
        found = self._authors(columns, record)
        if found is None:
            return None
        human, machines = found
        id_column = columns.first(self.options.id_column, names.ID)
        group = columns.first(getattr(self.options, "group_column", None), names.GROUP)
        domain = columns.first(None, ("domain", "source") if not columns.has("best_answer") else ())
        model = columns.first(None, names.GENERATOR) if len(machines) == 1 else None

        def layout(record: Record, where: str, number: str | int) -> Iterator[Row]:
            key = (spelling(record[group]) if group else "") or str(digest(str(record[human]).strip()))
            stem = self._id(record, id_column, number)
            for column, author in {human: HUMAN, **machines}.items():
                cells = record[column] if isinstance(record[column], list) else [record[column]]
                for index, cell in enumerate(cells, 1):
                    yield Row(
                        id=f"{stem}:{column}" + (f":{index}" if len(cells) > 1 else ""),
                        text=_text(cell, where, column),
                        label=int(column != human),
                        generator=(spelling(record[model]) if model and column != human else "") or author,
                        group=key,
                        domain=(spelling(record[domain]) if domain else "") or self.domain,
                    )

        return layout

    def _authors(self, columns: Columns, record: Record) -> tuple[str, dict[str, str]] | None:
        """The human column, and each machine column with its generator."""
        if any(columns.has(name) for name in ("text", "generation")):
            return None
        unnamed = self.author[1] if self.author and self.author[0] else MACHINE
        for human, machine in (("original", "sampled"), ("human_text", "machine_text")):  # Rewrites; M4.
            if columns.has(human, machine):
                return columns[human], {columns[machine]: unnamed}
        for human, suffix in (("best_answer", "_answer"), ("human_answers", "_answers")):  # TruthfulQA; HC3.
            others = [n for n in columns.names if canonical(n).endswith(suffix) and canonical(n) != human]
            others = [n for n in others if not canonical(n).startswith(("correct", "incorrect", "best"))]
            if columns.has(human) and others:
                return columns[human], {name: name.strip()[: -len(suffix)] for name in others}
        if columns.has("human") and not any(columns.has(name) for name in names.TEXT):  # MGTBench.
            # An unknown column is a model's if it holds prose, or may: a model's cell can be empty.
            others = [
                name
                for name in columns.names
                if canonical(name) not in {"human", "", *_NOT_AUTHORS, *names.ID, *names.GROUP}
                and not canonical(name).startswith("unnamed")
                and (author_named(name) or len(str(record[name] or "may be prose").split()) > 2)
            ]
            if others and canonical(spelling(record[columns["human"]])) not in ("0", "1", "true", "false"):
                return columns["human"], {name: name.strip() for name in others}
        return None

    def _id(self, record: Record, column: str | None, number: str | int) -> str | int:
        value = record[column] if column else None
        if type(value) is int:
            return value
        return ("" if value is None else str(value).strip()) or f"{self.name}:{number}"


def _text(value: Any, where: str, column: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, list | dict | bytes):
        raise UserError(f"{where}: the column {column!r} holds a {type(value).__name__}, not text")
    limits.check_document(len(str(value)), where)
    return str(value)
