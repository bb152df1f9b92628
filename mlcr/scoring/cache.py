"""Token scores on disk, in one SQLite file. A fault here costs time, never a result."""

import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import platformdirs
import safetensors.numpy

from mlcr.errors import UserError

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
"""Part of the file's name, so that releases with different formats can share a folder."""
DAY = 86400
_PATIENCE = 30
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

Entry = dict[str, np.ndarray]
T = TypeVar("T")


def cache_folder() -> Path:
    return Path(os.environ.get("MLCR_CACHE") or platformdirs.user_cache_dir("mlcr")).expanduser()


class Cache:
    """Arrays under opaque keys. Several processes on one machine can use it at once."""

    def __init__(self, folder: Path | None = None) -> None:
        self.path = (folder or cache_folder()) / f"scores-v{FORMAT_VERSION}.sqlite3"
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None
        self._readable = self._writable = True
        self._warned: set[str] = set()

    def get(self, keys: Sequence[bytes]) -> dict[bytes, Entry]:
        query = f"SELECT key, value, checksum, used FROM entries WHERE key IN ({','.join('?' * len(keys))})"
        rows = self._attempt(lambda db: db.execute(query, keys).fetchall(), writing=False) or []
        now, found = int(time.time()), {}
        for key, value, checksum, _ in rows:
            if isinstance(value, bytes) and zlib.crc32(key + value) == checksum:
                found[key] = safetensors.numpy.load(value)
            else:
                self._warn(f"the cache {self.path} has damaged entries; scoring those texts again")
        stale = [(now, key) for key, _, _, used in rows if key in found and now - used > DAY]
        if stale:
            self._attempt(lambda db: db.executemany("UPDATE entries SET used = ? WHERE key = ?", stale))
        return found

    def put(self, entries: Mapping[bytes, Entry]) -> None:
        now = int(time.time())
        values = {key: safetensors.numpy.save(entry) for key, entry in entries.items()}
        rows = [(key, now, zlib.crc32(key + value), value) for key, value in values.items()]
        self._attempt(lambda db: db.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", rows))

    def entries(self) -> int:
        if not self.path.exists():
            return 0
        return self._attempt(lambda db: db.execute("SELECT count(*) FROM entries").fetchone()[0], False) or 0

    def size(self) -> int:
        """Bytes on disk, with the journal and any damaged file that was set aside."""
        return sum(path.stat().st_size for path in self.path.parent.glob(f"{self.path.name}*"))

    def prune(self, max_bytes: float | None = None, max_days: float | None = None) -> None:
        """Drop what was not used for `max_days`, then the least recently used beyond `max_bytes`."""

        def drop(db: sqlite3.Connection) -> bool:
            if max_days is not None:
                db.execute("DELETE FROM entries WHERE used <= ?", (time.time() - max_days * DAY,))
            if max_bytes is not None:
                db.execute(
                    "DELETE FROM entries WHERE rowid IN (SELECT id FROM (SELECT rowid AS id, sum(length(value))"
                    " OVER (ORDER BY used DESC, rowid DESC) AS kept FROM entries) WHERE kept > ?)",
                    (max_bytes,),
                )
            db.commit()
            db.execute("VACUUM")
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            return True

        if self.path.exists() and not self._attempt(drop):
            raise UserError(f"cannot prune the cache {self.path}")
        for path in self.path.parent.glob(f"{self.path.name}.damaged-*"):
            path.unlink()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _attempt(self, action: Callable[[sqlite3.Connection], T], writing: bool = True) -> T | None:
        for repaired in (False, True):
            if not (self._writable if writing else self._readable):
                break
            try:
                with self._connection or self._connect() as db:
                    return action(db)
            except (sqlite3.Error, OSError) as error:
                self.close()
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if code in _DAMAGE and not repaired and self._set_aside(error):
                    continue
                self._warn(f"cannot write to the cache {self.path} ({error}); going on without saving scores")
                if code == sqlite3.SQLITE_BUSY:
                    break
                self._readable = self._writable and self.path.is_file()
                self._writable = False
        return None

    def _connect(self) -> sqlite3.Connection:
        if not self._writable:
            uri = f"{self.path.resolve().as_uri()}?immutable=1"
            self._connection = sqlite3.connect(uri, uri=True, check_same_thread=False)
            return self._connection
        self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        db = self._connection = sqlite3.connect(self.path, timeout=_PATIENCE, check_same_thread=False)
        self._inode = self.path.stat().st_ino
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:  # Changing the journal mode does not wait for other processes as other statements do.
                db.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute(
            "CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, used INTEGER, checksum INTEGER, value BLOB)"
        )
        return db

    def _set_aside(self, error: Exception) -> bool:
        aside = self.path.with_name(f"{self.path.name}.damaged-{time.time_ns()}")
        try:
            if self.path.stat().st_ino == self._inode:  # Otherwise another run has replaced it already.
                self.path.rename(aside)
                for suffix in ("-wal", "-shm"):
                    self.path.with_name(self.path.name + suffix).unlink(missing_ok=True)
                log.warning(
                    "the cache was damaged (%s); set it aside as %s and started a new one", error, aside
                )
        except OSError:
            return not self.path.exists()
        return True

    def _warn(self, message: str) -> None:
        if message[:20] not in self._warned:
            self._warned.add(message[:20])
            log.warning("%s", message)
