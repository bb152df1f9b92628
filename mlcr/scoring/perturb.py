"""DetectGPT's perturbed copies: spans of a text are masked, and T5 fills them."""

import random
import re
from functools import cached_property
from typing import Any

import torch

from mlcr.errors import UserError
from mlcr.scoring.hub import Pretrained

SPAN, SHARE, RETRIES = 2, 0.3, 5
# T5 loses count of its masks in a long passage, and has only 100 of them.
PASSAGE_WORDS = 80
_BATCH = 50


def mask_spans(words: int, rng: random.Random) -> list[int]:
    """Where the masked spans start: at least one span, and at least a word between any two."""
    spans = max(1, int(SHARE * words / (SPAN + 2)))
    slack = max(0, words - spans * SPAN - (spans - 1))
    return [slot + i * SPAN for i, slot in enumerate(sorted(rng.sample(range(slack + spans), spans)))]


def _passages(words: int, starts: list[int]) -> list[tuple[int, int, list[int]]]:
    """Even stretches of the text, with the spans in each. No cut falls inside a span."""
    count = -(-words // PASSAGE_WORDS)
    inside = {start + offset for start in starts for offset in range(1, SPAN)}
    cuts = [cut + (cut in inside) for cut in (words * i // count for i in range(count))] + [words]
    return [(a, b, [s for s in starts if a <= s < b]) for a, b in zip(cuts, cuts[1:], strict=False)]


def _with_spans(words: list[str], start: int, end: int, starts: list[int], fills: list[str]) -> str:
    pieces = []
    for span, fill in zip(starts, fills, strict=True):
        pieces += [*words[start:span], fill]
        start = span + SPAN
    return " ".join(piece for piece in [*pieces, *words[start:end]] if piece)


class Perturber:
    """A text's copies depend on that text and the seed alone, never on the texts around it."""

    def __init__(self, source: Pretrained, copies: int, seed: int, device: torch.device) -> None:
        self.source, self.copies, self.seed, self.device = source, copies, seed, device

    @cached_property
    def _tokenizer(self) -> Any:
        tokenizer = self.source.tokenizer()
        if "<extra_id_0>" not in tokenizer.get_vocab():
            raise UserError(f"{self.source.name} cannot fill masks: it lacks T5's <extra_id_N> tokens")
        return tokenizer

    @cached_property
    def _model(self) -> Any:
        return self.source.model("AutoModelForSeq2SeqLM").to(self.device)

    def __call__(self, text: str) -> list[str] | None:
        """The copies, or None if T5 still left masks unfilled after every retry."""
        words, rng = text.split(), random.Random(f"{self.seed} {text}".encode(errors="replace"))
        plans = [_passages(len(words), mask_spans(len(words), rng)) for _ in range(self.copies)]
        jobs = [passage for plan in plans for passage in plan]
        fills: dict[int, list[str]] = {i: [] for i, (_, _, starts) in enumerate(jobs) if not starts}
        for _ in range(1 + RETRIES):
            pending = [i for i in range(len(jobs)) if i not in fills]
            for first in range(0, len(pending), _BATCH):
                batch = pending[first : first + _BATCH]
                answers = self._fill([self._masked(words, *jobs[i]) for i in batch], rng.getrandbits(63))
                for i, answer in zip(batch, answers, strict=True):
                    if len(answer) >= len(jobs[i][2]):
                        fills[i] = answer[: len(jobs[i][2])]
        if len(fills) < len(jobs):
            return None
        passages = iter(_with_spans(words, *job, fills[i]) for i, job in enumerate(jobs))
        return [" ".join(next(passages) for _ in plan) for plan in plans]

    def _masked(self, words: list[str], start: int, end: int, starts: list[int]) -> tuple[list[int], int]:
        """A passage's token ids, built piece by piece so that a mask's name in the text stays text."""
        ids: list[int] = []
        for number, span in enumerate([*starts, end]):
            piece = re.sub(r"<(?=/s>|pad>|unk>|extra_id_)", "< ", " ".join(words[start:span]))
            ids += self._tokenizer(piece, add_special_tokens=False)["input_ids"][:400]
            ids.append(self._sentinel(number) if number < len(starts) else self._tokenizer.eos_token_id)
            start = span + SPAN
        return ids, len(starts)

    def _sentinel(self, number: int) -> int:
        return self._tokenizer.convert_tokens_to_ids(f"<extra_id_{number}>")

    @torch.no_grad()
    def _fill(self, passages: list[tuple[list[int], int]], seed: int) -> list[list[str]]:
        from transformers import StoppingCriteriaList

        inputs = self._tokenizer.pad({"input_ids": [ids for ids, _ in passages]}, return_tensors="pt")
        last = torch.tensor([self._sentinel(masks) for _, masks in passages], device=self.device)
        with torch.random.fork_rng(devices=[self.device] if self.device.type == "cuda" else []):
            torch.manual_seed(seed)
            outputs = self._model.generate(
                **inputs.to(self.device),
                do_sample=True,
                top_k=50,
                max_new_tokens=8 * max(masks for _, masks in passages) + 8,
                stopping_criteria=StoppingCriteriaList([lambda ids, *_, **__: ids[:, -1] == last]),
            )
        return [self._parse(row) for row in outputs.tolist()]

    def _parse(self, ids: list[int]) -> list[str]:
        """The fills, each of which runs from its mask's sentinel to the next, or to the end token."""
        fills: list[str] = []
        if self._sentinel(0) in ids:
            start = ids.index(self._sentinel(0)) + 1
            for end in range(start, len(ids)):
                if ids[end] in (self._sentinel(len(fills) + 1), self._tokenizer.eos_token_id):
                    fills.append(self._tokenizer.decode(ids[start:end], skip_special_tokens=True).strip())
                    start = end + 1
                    if ids[end] == self._tokenizer.eos_token_id:
                        break
        return fills
