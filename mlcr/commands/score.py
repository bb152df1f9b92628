import itertools
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Literal

from mlcr import atomic
from mlcr.config import GPT2, ModelConfig, Precision, ReadOptions
from mlcr.errors import UserError


def score(
    *files: str,
    checkpoint: str | None = None,
    detectors: Sequence[str] = (),
    proxy: str | None = None,
    second_proxy: str | None = None,
    max_tokens: int | None = None,
    normalise: bool = True,
    precision: Precision | None = None,
    accelerator: str = "auto",
    format: Literal["jsonl", "csv", "raid"] | None = None,
    output: str | None = None,
    overwrite: bool = False,
    shard: str = "0/1",
    allow_import: Sequence[str] = (),
    reading: ReadOptions,
) -> None:
    """Score texts, one result per text, in input order. Higher means machine.

    Input and output are streamed, and an interrupted run carries on from the cache.

    Args:
        files: Documents, tables, folders, URLs or hub ids; - is standard input.
        checkpoint: A trained checkpoint; by default the detector that ships.
        detectors: Instead of a checkpoint, detectors that need no training. They share one pass.
        proxy: With --detectors, the scoring model; by default GPT-2.
        second_proxy: With --detectors, the second model of the two-model detectors.
        max_tokens: With --detectors, score only the first so many tokens.
        normalise: With --detectors, false scores the texts exactly as written.
        precision: By default the checkpoint's, or auto: bf16 where the processor has it.
        accelerator: Where the proxy runs: auto, cpu, cuda, cuda:1 or mps.
        format: raid is RAID's predictions.json. By default jsonl, or what the output's name implies.
        output: Write to this file instead of standard output.
        overwrite: Replace the output file.
        shard: I/N scores every Nth text, for job arrays. I can count from 0 or from 1.
        allow_import: Import paths of detector classes that the checkpoint may load.
        reading: Reading the files.
    """
    from mlcr.data import sources

    rows = sources.read_all(files, reading)
    name = Path(output or "").name.lower()
    kind = format or ("csv" if name.endswith(".csv") else "raid" if name == "predictions.json" else "jsonl")
    if detectors and checkpoint:
        raise UserError("give --checkpoint or --detectors, not both")
    if not detectors and (proxy or second_proxy or max_tokens is not None or not normalise):
        raise UserError(
            "--proxy, --second_proxy, --max_tokens and --normalise go with --detectors; a checkpoint has its own"
        )
    if kind == "raid" and len(detectors) > 1:
        raise UserError("RAID's format holds one score per text; name one detector")
    if output:
        atomic.claim(Path(output), overwrite)

    from mlcr.inference import api, stream, untrained

    index, shards = stream.parse_shard(shard)
    if detectors:
        config = ModelConfig(
            proxy=proxy or GPT2,
            second_proxy=second_proxy,
            max_tokens=max_tokens,
            precision=precision or "auto",
        )
        heads, scorer = untrained.build(detectors, config, accelerator)
    else:
        trained = api.load(
            checkpoint, precision=precision, accelerator=accelerator, allow_import=allow_import
        )
        heads, scorer, normalise = (
            {"score": trained.head},
            trained.scorer,
            trained.checkpoint.config.data.normalise,
        )
    scorer.progress = True
    results = stream.score_rows(itertools.islice(rows, index, None, shards), heads, scorer, normalise)
    with ExitStack() as stack:
        # Closing the results ends the progress bar, so that an error is the last line.
        stack.enter_context(closing(results))
        file = sys.stdout
        if output:
            scratch = stack.enter_context(atomic.replacing(Path(output)))
            file = stack.enter_context(
                scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="")
            )
        stream.write(results, list(heads), kind, file)
