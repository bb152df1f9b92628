"""The one way in: a file, folder, URL, hub id or standard input becomes a stream of rows."""

import io
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote, urlsplit

from mlcr.config import ReadOptions
from mlcr.data import files, folders
from mlcr.data.fetch import TIMEOUT, fetch
from mlcr.data.labels import Labels
from mlcr.data.layouts import LabelUse, Table
from mlcr.data.rows import Row
from mlcr.data.tables import Records
from mlcr.errors import UserError, first_line

PYTHON_DOCS = "python-docs"
_HUB_ID = re.compile(r"([\w][\w.-]*)/[\w][\w.-]*(:[\w.-]+)?")


def kind_of(source: str) -> str:
    """One of stdin, url, demo, path and hub. A source that is none of them is an error."""
    if source == "-":
        return "stdin"
    if source.lower().startswith(("http://", "https://")):
        return "url"
    if source.startswith(f"{PYTHON_DOCS}:"):
        return "demo"
    if source and Path(source).expanduser().exists():
        return "path"
    match = _HUB_ID.fullmatch(source)
    # `data/essay` is a mistyped or missing folder, and need not be told to the hub.
    if (
        match
        and match[1] != "data"
        and not Path(match[1]).exists()
        and files.split_name(source)[1] not in files.FORMATS
    ):
        return "hub"
    raise UserError(f"{source}: no such file or folder")


def read(source: str, options: ReadOptions | None = None, use: LabelUse = "ignored") -> Iterator[Row]:
    """The source's texts as they were written, in order, empty ones too."""
    options = options or ReadOptions()
    table = Table(source, options, Labels(options.human_label), use)
    kind, path = kind_of(source), Path(source).expanduser()
    if kind == "stdin":
        yield from files.read_stream(cast(io.BufferedReader, sys.stdin.buffer), table, "", None)
    elif kind == "demo":
        from mlcr.data.generation import demo_records

        records = demo_records(source.partition(":")[2], getattr(options, "limit", None))
        yield from table.rows((record["id"], record) for record in records)
    elif kind == "url":
        name = Path(unquote(urlsplit(source).path))
        with tempfile.TemporaryDirectory() as folder:
            fetch(source, Path(folder, "download"))
            yield from files.read_file(Path(folder, "download"), folders.named_after(name, table), name.name)
    elif kind == "hub" or any((path / name).is_file() for name in ("dataset_dict.json", "state.json")):
        yield from table.rows(_dataset_records(source, kind == "hub"))
    elif path.is_dir():
        yield from folders.read_folder(path, table)
    else:
        yield from files.read_file(path, folders.named_after(path, table))
    table.labels.report(source)


def read_all(sources: Iterable[str], options: ReadOptions, use: LabelUse = "ignored") -> Iterator[Row]:
    """The rows of several sources. A missing source is reported now, before any is read."""
    sources = list(sources)
    if not sources:
        raise UserError("no input: name a file or folder, or - for standard input")
    for source in sources:
        kind_of(source)

    def rows() -> Iterator[Row]:
        for source in sources:
            count = 0
            for count, row in enumerate(read(source, options, use), 1):  # noqa: B007
                yield row
            if not count:
                raise UserError(f"{source} holds no texts")

    return rows()


def _dataset_records(source: str, on_hub: bool) -> Records:
    """Every split of a `datasets` dataset, with class numbers turned into their names."""
    import datasets

    datasets.disable_progress_bars()
    datasets.logging.set_verbosity_error()
    try:
        loaded = _open_on_hub(source) if on_hub else datasets.load_from_disk(str(Path(source).expanduser()))
        for split, part in (loaded if isinstance(loaded, dict) else {"data": loaded}).items():
            classes = {
                k: f.names for k, f in (part.features or {}).items() if isinstance(f, datasets.ClassLabel)
            }
            for number, record in enumerate(part, 1):
                named = {k: names[record[k]] for k, names in classes.items() if record[k] not in (None, -1)}
                yield f"{split} row {number}", record | named
    except Exception as error:
        cause = (
            "no such file or folder, and no dataset to be had from the hub" if on_hub else "cannot read it"
        )
        raise UserError(f"{source}: {cause} ({first_line(error)})") from error


def _open_on_hub(source: str) -> Any:
    import datasets
    import huggingface_hub

    name, _, subset = source.partition(":")
    # One request with no retries, so that a typing mistake or a missing network is reported at once.
    huggingface_hub.dataset_info(name, timeout=TIMEOUT)
    return datasets.load_dataset(name, subset or None, streaming=True)
