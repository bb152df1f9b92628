import logging
from collections.abc import Sequence
from pathlib import Path

from mlcr import atomic
from mlcr.config import ReadOptions

log = logging.getLogger(__name__)


def calibrate(
    *files: str,
    output: str,
    checkpoint: str | None = None,
    overwrite: bool = False,
    accelerator: str = "auto",
    allow_import: Sequence[str] = (),
    reading: ReadOptions,
) -> None:
    """Write a checkpoint whose thresholds come from your own human texts.

    A false-positive rate of 1 in N needs at least N - 1 texts. Rows labelled machine are left out.

    Args:
        files: Human texts like those that you will check: documents, tables or folders.
        output: The new checkpoint.
        checkpoint: The checkpoint to start from; by default the detector that ships.
        overwrite: Replace the output file.
        accelerator: Where the proxy runs: auto, cpu, cuda or mps.
        allow_import: Import paths of detector classes that the checkpoint may load.
        reading: Reading the files.
    """
    from mlcr.data import sources

    rows = sources.read_all(files, reading, "optional")
    atomic.claim(Path(output), overwrite)

    from mlcr.inference import api

    detector = api.load(checkpoint, accelerator=accelerator, allow_import=allow_import)
    detector.scorer.progress = True
    saved = detector.calibrated(rows)
    saved.save(Path(output))
    assert saved.calibration is not None
    texts, smallest = len(saved.calibration.scores), saved.calibration.smallest_fpr
    print(f"{output}: calibrated on {texts} human texts, which support an fpr down to {smallest:.4f}")
    if smallest > 0.01:
        log.warning("the default fpr of 0.01 needs 99 texts, so pass a larger --fpr to mlcr detect")
