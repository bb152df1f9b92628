"""Downloads one file, whole or not at all."""

import hashlib
import http.client
import urllib.request
from pathlib import Path

from mlcr import atomic
from mlcr.data import limits
from mlcr.errors import UserError, first_line

TIMEOUT = 20


def fetch(url: str, path: Path, sha256: str | None = None) -> None:
    digest, size = hashlib.sha256(), 0
    with atomic.replacing(path) as scratch, scratch.open("wb") as file:
        try:
            with urllib.request.urlopen(url, timeout=TIMEOUT) as response:
                promised = int(response.headers.get("Content-Length") or 0)
                while block := response.read(limits.MIB):
                    size += len(block)
                    if max(size, promised) > limits.DOWNLOAD_BYTES:
                        raise UserError("it is over the limit of 16 GiB")
                    digest.update(block)
                    file.write(block)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise UserError(f"cannot download {url}: {first_line(error)}") from error
        if size < promised:
            raise UserError(f"cannot download {url}: the connection closed after {size} of {promised} bytes")
        if sha256 not in (None, digest.hexdigest()):
            raise UserError(f"cannot download {url}: its checksum is not the expected one")
