import re
from json import dumps

from mlcr.config import require_at_least
from mlcr.errors import UserError


def cache(
    *,
    max_size: int | str | None = None,
    older_than: float | None = None,
    clear: bool = False,
    json: bool = False,
) -> None:
    """Show the place and size of the cache of token scores, or prune it. MLCR_CACHE moves it.

    Args:
        max_size: Drop the least recently used entries beyond this size, such as 500MB or 2GB.
        older_than: Drop entries that were not used for this many days.
        clear: Drop everything.
        json: Print a JSON object.
    """
    from mlcr.scoring.cache import Cache

    require_at_least(0, older_than=older_than)
    store = Cache()
    if clear or max_size is not None or older_than is not None:
        store.prune(0 if clear else None if max_size is None else _bytes(str(max_size)), older_than)
    entries = store.entries()
    store.close()
    if json:
        print(dumps({"path": str(store.path), "entries": entries, "bytes": store.size()}))
    else:
        print(f"{store.path}: {entries:,} entries, {store.size() / 1e6:,.1f} MB")


def _bytes(size: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([kmgt]?)b?", size.strip().lower())
    if not match:
        raise UserError(f"max_size must be a size such as 500MB or 2GB, not {size!r}")
    return float(match[1]) * 1000 ** " kmgt".index(match[2] or " ")
