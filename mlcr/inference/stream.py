"""Scores a stream of rows in bounded memory, and writes the results as they come."""

import csv
import json
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TextIO

from mlcr import model
from mlcr.data.rows import Row
from mlcr.errors import UserError
from mlcr.head import Head
from mlcr.scoring.scorer import Scorer
from mlcr.text.normalise import prepare

Format = Literal["jsonl", "csv", "raid"]
Result = dict[str, Any]


def chunks(rows: Iterable[Row], chars: int = 40_000, most: int = 256) -> Iterator[list[Row]]:
    """If a row cannot be read, the rows before it still come, and then the error."""
    chunk: list[Row] = []
    size = 0
    try:
        for row in rows:
            chunk.append(row)
            size += len(row.text)
            if size >= chars or len(chunk) >= most:
                yield chunk
                chunk, size = [], 0
    except UserError:
        if chunk:
            yield chunk
        raise
    if chunk:
        yield chunk


def parse_shard(shard: str) -> tuple[int, int]:
    """Shard N/N is shard 0/N, so that job arrays can count from 0 or from 1."""
    match = re.fullmatch(r"(\d+)/([1-9]\d*)", shard.strip())
    if not match or int(match[1]) > int(match[2]):
        raise UserError(f"shard must be I/N with I from 0 to N - 1 (or from 1 to N), not {shard!r}")
    return int(match[1]) % int(match[2]), int(match[2])


def score_rows(
    rows: Iterable[Row], heads: Mapping[str, Head], scorer: Scorer, normalised: bool
) -> Generator[Result, None, None]:
    """One result per row, in order, with each head's score under its name."""
    with scorer.streaming():
        for chunk in chunks(rows, 40_000 if scorer.proxy.device.type == "cpu" else 1_000_000):
            texts = scorer([prepare(row.text, normalised) for row in chunk])
            scores = {name: model.apply(head, texts) for name, head in heads.items()}
            for index, (row, text) in enumerate(zip(chunk, texts, strict=True)):
                result = {"id": row.id, "tokens": text.tokens} | {name: scores[name][index] for name in heads}
                reasons = [row.problem, *(model.refusal(head.detector, text) for head in heads.values())]
                yield result | ({"reason": next(filter(None, reasons))} if any(reasons) else {})


def write(results: Iterable[Result], names: Sequence[str], kind: Format, out: TextIO) -> None:
    if kind == "raid":
        out.write("[")
        for index, result in enumerate(results):
            out.write("," * bool(index) + "\n" + json.dumps({"id": result["id"], "score": result[names[0]]}))
        out.write("\n]\n")
        return
    columns = ["id", "tokens", *names, "reason"]
    table = csv.writer(out)
    if kind == "csv":
        table.writerow(columns)
    for result in results:
        if kind == "csv":
            table.writerow(inert(result.get(column)) for column in columns)
        else:
            out.write(json.dumps(result, allow_nan=False) + "\n")
        out.flush()


def inert(cell: Any) -> Any:
    """A cell that a spreadsheet shows and does not run, even one that splits cells at semicolons or tabs."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", cell) if isinstance(cell, str) else cell
