from collections.abc import Sequence
from json import dumps
from pathlib import Path

from mlcr import atomic
from mlcr.config import Precision, ReadOptions


def detect(
    *files: str,
    checkpoint: str | None = None,
    fpr: float = 0.01,
    json: bool = False,
    html: str | None = None,
    overwrite: bool = False,
    precision: Precision | None = None,
    accelerator: str = "auto",
    allow_import: Sequence[str] = (),
    reading: ReadOptions,
) -> None:
    """Say whether each text looks machine-generated, and where.

    The verdict is machine, not_detected or undecided. It is evidence, not proof.

    Args:
        files: Documents, tables, folders, URLs or hub ids; - is standard input.
        checkpoint: A trained checkpoint; by default the detector that ships.
        fpr: The share of human texts, like those it was calibrated on, that may be flagged.
        json: Print one JSON line per text.
        html: Also write a self-contained page to this file.
        overwrite: Replace that page.
        precision: Overrides the checkpoint's.
        accelerator: Where the proxy runs: auto, cpu, cuda or mps.
        allow_import: Import paths of detector classes that the checkpoint may load.
        reading: Reading the files.
    """
    from mlcr.data import sources

    rows = sources.read_all(files, reading)
    if html:
        atomic.claim(Path(html), overwrite)

    from rich.console import Console

    from mlcr.inference import api, console, page, stream
    from mlcr.inference.verdict import CAUTION

    detector = api.load(checkpoint, precision=precision, accelerator=accelerator, allow_import=allow_import)
    detector.calibration(fpr)
    detector.scorer.progress = True
    screen, kept, any_sentences = Console(highlight=False, markup=False), [], False
    with detector.scorer.streaming():
        for chunk in stream.chunks(rows):
            for finding in detector.examine(chunk, fpr):
                if json:
                    print(dumps(finding.verdict.to_dict(), allow_nan=False), flush=True)
                else:
                    console.show(finding, fpr, screen)
                any_sentences |= bool(finding.verdict.sentences)
                if html:
                    kept.append(finding)
    if any_sentences and not json:
        screen.print(console.LEGEND)
    Console(stderr=json, highlight=False).print(CAUTION)
    if html:
        atomic.write(
            Path(html), page.render(kept, detector.head, fpr, detector.checkpoint.config.model.detector)
        )
