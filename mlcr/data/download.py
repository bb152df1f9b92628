"""Fetches a benchmark into a folder that appears only when it is whole and checked."""

import hashlib
import logging
import re
import tarfile
import tempfile
import zlib
from pathlib import Path

from mlcr.atomic import STAGING_PREFIX
from mlcr.data import limits
from mlcr.data.catalogue import Benchmark
from mlcr.data.fetch import fetch
from mlcr.errors import UserError

log = logging.getLogger(__name__)


def download(benchmark: Benchmark, folder: Path, host: str) -> None:
    if folder.exists():
        raise UserError(f"{folder} exists; remove it to download it again")
    folder.parent.mkdir(parents=True, exist_ok=True)
    base = f"{host.rstrip('/')}/{benchmark.repository}"
    with tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=folder.parent) as scratch:
        staging = Path(scratch, "files")
        for name, sha256 in benchmark.files.items():
            log.info("downloading %s", name)
            fetch(f"{base}/raw/{benchmark.commit}/{benchmark.folder}/{name}", staging / name, sha256)
        if benchmark.members:
            url = f"{base}/archive/{benchmark.commit}.tar.gz"
            log.info("downloading %s", url)
            fetch(url, Path(scratch, "archive"))
            _unpack(Path(scratch, "archive"), benchmark.members, staging, url)
            if benchmark.checksum is None:
                log.warning("no checksum is known for this benchmark, so its contents were not checked")
            elif tree_checksum(staging) != benchmark.checksum:
                raise UserError(f"cannot download {url}: the checksum of its texts is not the expected one")
        staging.rename(folder)


def _unpack(archive: Path, members: str, folder: Path, url: str) -> None:
    """Only regular files whose names match, so no member can write outside the folder."""
    unpacked = 0
    try:
        with tarfile.open(archive, "r:gz") as tar:
            for member in tar:
                unpacked += member.size
                limits.check_expansion(archive.stat().st_size, unpacked, url)
                match = re.fullmatch(members, member.name)
                if match and member.isfile() and (content := tar.extractfile(member)):
                    limits.check_document(member.size, member.name)
                    (folder / match[1]).parent.mkdir(parents=True, exist_ok=True)
                    (folder / match[1]).write_bytes(content.read())
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise UserError(f"cannot download {url}: the archive is damaged") from error
    if not folder.exists():
        raise UserError(f"cannot download {url}: the archive does not hold this benchmark")


def tree_checksum(folder: Path) -> str:
    lines = (
        f"{path.relative_to(folder).as_posix()} {hashlib.sha256(path.read_bytes()).hexdigest()}\n"
        for path in folder.rglob("*")
        if path.is_file()
    )
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()
