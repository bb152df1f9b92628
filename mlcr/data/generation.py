"""Has a language model write a counterpart of each human text."""

import contextlib
import csv
import io
import itertools
import json
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from tqdm import tqdm

from mlcr import atomic
from mlcr.config import ReadOptions
from mlcr.data import sources
from mlcr.data.rows import Row, digest
from mlcr.errors import UserError
from mlcr.scoring.backends import window_size
from mlcr.scoring.cache import cache_folder
from mlcr.scoring.hub import locate
from mlcr.text.normalise import normalise

log = logging.getLogger(__name__)
_BATCH_TOKENS = 6000


def python_docs() -> Iterator[Row]:
    """Paragraphs of 40 words or more from the language reference that every Python ships."""
    from pydoc_data.topics import topics

    paragraphs = (normalise(part) for topic in sorted(topics) for part in re.split(r"\n\s*\n", topics[topic]))
    for number, text in enumerate(dict.fromkeys(paragraphs), 1):
        if len(text.split()) >= 40 and not re.search(r"::=|>>>|\+--|\*\*\*", text):
            yield Row(f"python-{number}", text)


def human_texts(source: str, options: ReadOptions, limit: int | None) -> list[Row]:
    """Normalised, as the counterparts are, so that typography does not tell the two apart."""
    rows = python_docs() if source == sources.PYTHON_DOCS else sources.read_all([source], options, "optional")
    kept: list[Row] = []
    seen = 0
    for seen, row in enumerate(rows, 1):  # noqa: B007
        if not row.label and len((text := normalise(row.text)).split()) > 1:
            kept.append(replace(row, text=text))
        if len(kept) == limit:
            break
    if not kept:
        raise UserError(f"{source} holds no human texts of two words or more")
    if len(kept) < seen:
        log.warning(
            "leaving out %d texts that are labelled machine or have under two words", seen - len(kept)
        )
    return kept


class Writer:
    """A causal or sequence-to-sequence model, and how it is prompted."""

    def __init__(
        self, name: str, device: torch.device, prompt: str | None = None, opening_words: int = 6
    ) -> None:
        if prompt is not None and not re.search(r"\{(opening|text)\}", prompt):
            raise UserError("the prompt must contain {opening} or {text}")
        source = locate(name)
        self.causal = not source.config().get("is_encoder_decoder")
        self.prompt = prompt or (None if self.causal else "Write a paragraph that begins: {opening}")
        self.opening_words, self.context = opening_words, window_size(source)
        self.tokenizer = source.tokenizer()
        self.tokenizer.pad_token = self.tokenizer.pad_token or self.tokenizer.eos_token
        self.tokenizer.padding_side = "left" if self.causal else "right"
        self.model = source.model("AutoModelForCausalLM" if self.causal else "AutoModelForSeq2SeqLM").to(
            device
        )

    def _opening(self, text: str) -> str:
        words = text.split()
        return " ".join(words[: min(self.opening_words, len(words) // 2)])

    def _prompt_ids(self, text: str) -> list[int]:
        if self.prompt is None:
            return self.tokenizer(self._opening(text))["input_ids"][: self.context // 2]
        parts = {"opening": self._opening(text), "text": text}
        prompt = re.sub(r"\{(opening|text)\}", lambda match: parts[match[1]], self.prompt)
        ids = self.tokenizer(prompt, truncation=True, max_length=self.context // 2)["input_ids"]
        if not self.tokenizer.chat_template:
            return ids
        message = {"role": "user", "content": self.tokenizer.decode(ids, skip_special_tokens=True)}
        chat = self.tokenizer.apply_chat_template([message], add_generation_prompt=True, tokenize=False)
        return self.tokenizer(chat, add_special_tokens=False, split_special_tokens=False)["input_ids"]

    @torch.no_grad()
    def counterparts(
        self, texts: Sequence[str], seed: int = 1, temperature: float = 1.0, top_k: int = 40
    ) -> list[str]:
        torch.manual_seed(seed)
        sampling = (
            {"do_sample": True, "temperature": temperature, "top_k": top_k}
            if temperature
            else {"do_sample": False}
        )
        # Small models can fall into endless blank lines, which would leave a counterpart short.
        blanks = {
            ids[0]
            for blank in ("\n", "\n\n", " ", "\xa0")
            if len(ids := self.tokenizer(blank, add_special_tokens=False)["input_ids"]) == 1
        }
        needed = [min(self.context, int(1.1 * len(self.tokenizer(text)["input_ids"])) + 4) for text in texts]
        order, written = sorted(range(len(texts)), key=lambda index: -needed[index]), [""] * len(texts)
        with tqdm(total=len(texts), desc="generating", unit=" texts", mininterval=1) as bar:
            while order:
                batch = order[: max(1, min(48, _BATCH_TOKENS // needed[order[0]]))]
                inputs = self.tokenizer.pad(
                    {"input_ids": [self._prompt_ids(texts[i]) for i in batch]}, return_tensors="pt"
                )
                width = inputs["input_ids"].shape[1] if self.causal else 1
                length = min(needed[batch[0]], self.context - width)
                outputs = self.model.generate(
                    **inputs.to(self.model.device),
                    **sampling,
                    num_beams=1,
                    max_new_tokens=length,
                    min_new_tokens=length if self.prompt is None else 1,
                    suppress_tokens=sorted(blanks) if self.prompt is None and blanks else None,
                    pad_token_id=self.tokenizer.pad_token_id,
                )
                for index, ids in zip(batch, outputs, strict=True):
                    text = self.tokenizer.decode(
                        ids if self.prompt is None else ids[width:], skip_special_tokens=True
                    )
                    written[index] = " ".join(normalise(text).split()[: len(texts[index].split())])
                order = order[len(batch) :]
                bar.update(len(batch))
        return written


def paired(humans: Sequence[Row], counterparts: Sequence[str], generator: str) -> list[dict[str, Any]]:
    records = []
    for row, text in zip(humans, counterparts, strict=True):
        group = row.group or f"text-{digest(row.text):x}"
        records.append(
            {"id": str(row.id), "text": row.text, "label": "human", "generator": "human", "group": group}
        )
        if text:
            records.append(
                {
                    "id": f"{row.id}:{generator}",
                    "text": text,
                    "label": "machine",
                    "generator": generator,
                    "group": group,
                }
            )
    short = sum(
        len(text.split()) < 0.8 * len(row.text.split())
        for row, text in zip(humans, counterparts, strict=True)
    )
    if short:
        log.warning(
            "%d counterparts are much shorter than their human texts (%d empty, and left out); see mlcr audit",
            short,
            counterparts.count(""),
        )
    return records


def serialised(records: Sequence[dict[str, Any]], suffix: str) -> str:
    if suffix == ".json":
        return json.dumps(records, indent=1, ensure_ascii=False) + "\n"
    if suffix == ".jsonl":
        return "".join(json.dumps(record) + "\n" for record in records)
    table = io.StringIO()
    csv.writer(table).writerows(itertools.chain([records[0].keys()], (record.values() for record in records)))
    return table.getvalue()


def demo_records(generator: str, limit: int | None) -> list[dict[str, Any]]:
    """What `mlcr generate python-docs` writes by default. It holds no text of the user's, so it is cached."""
    humans = human_texts(sources.PYTHON_DOCS, ReadOptions(), limit)
    texts = [row.text for row in humans]
    path = cache_folder() / f"python-docs-{digest(json.dumps([locate(generator).revision, texts])):x}.json"
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    records = paired(humans, Writer(generator, torch.device("cpu")).counterparts(texts), Path(generator).name)
    with contextlib.suppress(OSError):
        atomic.write_json(path, records)
    return records
