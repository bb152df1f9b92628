import logging
from dataclasses import asdict
from json import dumps

from mlcr.config import ReadOptions
from mlcr.terminal import one_line

log = logging.getLogger(__name__)


def audit(source: str, *, json: bool = False, reading: ReadOptions) -> None:
    """Find the shortcuts by which a dataset gives its labels away. It needs no model.

    Each shortcut's AUROC is how well it alone tells human from machine; 0.5 is chance.

    Args:
        source: A labelled file, folder, URL or hub id.
        json: Print a JSON object.
        reading: Reading the source.
    """
    from mlcr.data import sources
    from mlcr.data.dataset import require_both_classes

    every = list(sources.read_all([source], reading, "required"))
    rows = [row for row in every if row.text.strip()]
    if len(rows) < len(every):
        log.warning("leaving out %d empty texts", len(every) - len(rows))
    require_both_classes(rows, source)

    from mlcr.evaluation import audit

    shortcuts = audit.audit(rows)
    if json:
        print(dumps({"shortcuts": [asdict(shortcut) for shortcut in shortcuts]}, indent=2))
        return
    print(f"{'shortcut':<11} {'flagged':<8} AUROC  detail")
    for found in shortcuts:
        print(
            f"{found.name:<11} {'YES' if found.flagged else 'no':<8} {found.auroc:.3f}  {one_line(found.detail)}"
        )
