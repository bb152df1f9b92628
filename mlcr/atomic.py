"""Writes that leave either the whole file under its final name, or nothing."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mlcr.errors import UserError

STAGING_PREFIX = ".partial-"


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once the block has succeeded."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=folder))
    try:
        yield scratch
        # The largest file, such as an exported model, comes last: where it exists, the rest do.
        for path in sorted(scratch.iterdir(), key=lambda path: path.stat().st_size):
            _publish(path, folder / path.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` once the block has succeeded."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        yield path  # A pipe or a device must be written to, not renamed over.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{STAGING_PREFIX}{os.getpid()}-{os.urandom(4).hex()}")
    try:
        yield scratch
        _publish(scratch, path)
    except OSError as error:
        if error.filename in (None, str(scratch)):
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _publish(scratch: Path, path: Path) -> None:
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    scratch.replace(path)


def write(path: Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def write_json(path: Path, value: Any) -> None:
    write(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def claim(path: Path, overwrite: bool) -> None:
    """Check, before slow work, that a result can be written to `path` and would destroy nothing."""
    if path.is_dir():
        raise UserError(f"{path} is a folder; name a file")
    if path.is_file() and not overwrite:
        raise UserError(f"{path} exists; choose another name, or pass --overwrite")
    if path.is_file() or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise UserError(f"{path.parent} is not writable")
