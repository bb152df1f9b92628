"""Texts in, token scores out: from the cache where it has them, else from one pass of the proxy."""

import hashlib
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from mlcr.errors import UserError, unknown
from mlcr.scoring.backends import resolve_precision
from mlcr.scoring.cache import Cache, Entry
from mlcr.scoring.channels import CROSS, OWN
from mlcr.scoring.hub import Pretrained
from mlcr.scoring.perturb import Perturber
from mlcr.scoring.proxy import Proxy
from mlcr.scoring.token_scores import TokenScores, crop_lengths

CHANNELS = (*OWN, "witness_moments", "states", "copies")
CHANNEL_VERSION = 1
"""Raise it when a channel's value changes, so that cached values are not reused."""
_TOKENS_PER_SAVE = 8192


@dataclass(frozen=True)
class Copies:
    """How the `copies` channel is made."""

    model: Pretrained
    count: int
    seed: int


def progress_bar(total: int | None) -> tqdm:
    interval = 0.2 if sys.stderr.isatty() else 30
    return tqdm(
        total=total, desc="scoring", unit=" tokens", unit_scale=True, mininterval=interval, smoothing=0.05
    )


class Scorer:
    """Gives the token channels of texts that are already normalised.

    A text's channels are cached in parts, so that a run that needs more adds to what is there.

    Args:
        proxy: The model whose log-probabilities are the scores.
        second: The model under which `expected`, `variance` and `witness_moments` are taken.
        channels: What is needed, from `CHANNELS`. Those in `OWN` cost nothing more, and always come.
        depths: For `states`: which layers, as fractions of the proxy's depth.
    """

    def __init__(
        self,
        proxy: Pretrained,
        second: Pretrained | None = None,
        channels: Collection[str] = OWN,
        *,
        max_tokens: int | None = None,
        precision: str = "auto",
        device: torch.device | str = "cpu",
        depths: Sequence[float] = (),
        copies: Copies | None = None,
        cache: Cache | None = None,
    ) -> None:
        for name in channels:
            if name not in CHANNELS:
                raise unknown("channel", name, CHANNELS)
        device = torch.device(device)
        if not {*CROSS, "witness_moments"} & set(channels):
            second = None
        self.precision = resolve_precision(precision, device)
        self.proxy = Proxy(proxy, second, self.precision, device)
        self.max_tokens, self.cache = max_tokens, cache or Cache()
        self.moments = "witness_moments" in channels
        self.depths = tuple(depths) if "states" in channels else ()
        self.perturber = Perturber(copies.model, copies.count, copies.seed, device) if copies else None
        self.progress = False
        self._bar: tqdm | None = None
        self._streaming = False

        self._prefix = f"{CHANNEL_VERSION} {proxy.revision} {self.precision} {self.proxy.window}"
        under = second.revision if second else ""
        self._parts = {"own": "own"}
        if second:
            self._parts["cross"] = f"cross {under}"
        if self.moments:
            self._parts["moments"] = f"moments {under}"
        self._parts |= {f"states {i}": f"states {depth:.3f}" for i, depth in enumerate(self.depths)}
        if copies:
            self._parts["copies"] = f"copies {copies.model.revision} {copies.count} {copies.seed}"

    def __call__(self, texts: Sequence[str], direction: Tensor | None = None) -> list[TokenScores]:
        """Score the texts. With a probe's `direction`, `series` also has each token's `projection` on it."""
        parts = dict(self._parts)
        if direction is not None:
            digest = hashlib.sha256(direction.cpu().numpy().tobytes()).hexdigest()
            parts["projection"] = f"projection {self.depths} {digest}"
        scores: dict[str, TokenScores] = {}
        missing: list[tuple[str, np.ndarray, dict[str, Entry]]] = []
        for text in dict.fromkeys(texts):
            found = self._look_up(text, parts) if text else {}
            if not text:
                scores[text] = TokenScores(0, reason="the text is empty")
            elif len(found) == len(parts):
                scores[text] = self._assemble(found)
            else:
                missing.append((text, self.proxy.tokenise(text), found))
        if missing:
            self.proxy.load()
            with self._showing_progress(
                sum(max(0, len(ids[: self.max_tokens]) - 1) for _, ids, _ in missing)
            ):
                for group in self._groups(missing):
                    scores |= self._compute(group, parts, direction)
        return [scores[text] for text in texts]

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """Share one progress bar between calls. Its total grows as the texts arrive."""
        self._streaming = True
        try:
            yield
        finally:
            self._streaming = False
            self._close_bar()

    def _groups(
        self, missing: list[tuple[str, np.ndarray, dict[str, Entry]]]
    ) -> Iterator[list[tuple[str, np.ndarray, dict[str, Entry]]]]:
        """Texts to score and save together: all that an interruption can lose."""
        budget = 1 if self.perturber else _TOKENS_PER_SAVE * (1 if self.proxy.device.type == "cpu" else 16)
        start = tokens = 0
        for end, (_, ids, _) in enumerate(missing, 1):
            tokens += len(ids[: self.max_tokens])
            if tokens >= budget or end == len(missing):
                yield missing[start:end]
                start, tokens = end, 0

    def _compute(
        self,
        group: list[tuple[str, np.ndarray, dict[str, Entry]]],
        parts: dict[str, str],
        direction: Tensor | None,
    ) -> dict[str, TokenScores]:
        cropped = [ids[: self.max_tokens] for _, ids, _ in group]
        results = self.proxy.run(cropped, self.moments, self.depths, direction, self._advance)
        scores, fresh = {}, {}
        for (text, ids, found), kept, result in zip(group, cropped, results, strict=True):
            if not all(values.isfinite().all() for values in result.values()):
                raise UserError(
                    f"{self.proxy.source.name} gave scores that are not finite; try precision fp32"
                )
            cut = len(kept) < len(ids)
            for part in parts.keys() - found.keys():
                arrays = self._arrays(part, result, text, len(kept) if cut else None) if result else {}
                found[part] = {"tokens": np.array([len(kept)]), **arrays}
                fresh[self._key(text, parts[part], self.max_tokens if cut else None)] = found[part]
            scores[text] = self._assemble(found)
        self.cache.put(fresh)
        return scores

    def _arrays(self, part: str, result: dict[str, Tensor], text: str, cut_at: int | None) -> Entry:
        if part == "copies":
            return self._score_copies(text[: self.proxy.token_ends(text)[cut_at - 1]] if cut_at else text)
        if part.startswith("states"):
            chosen = {"states": result["states"][:, int(part.split()[1])]}
        elif part == "cross":
            chosen = {name: result[f"cross_{name}"] for name in CROSS}
        else:
            names = {"own": OWN, "moments": ("witness_moments",), "projection": ("projection",)}[part]
            chosen = {name: result[name] for name in names}
        return {name: values.contiguous().numpy() for name, values in chosen.items()}

    def _score_copies(self, text: str) -> Entry:
        assert self.perturber is not None
        results = self.proxy.run([self.proxy.tokenise(copy) for copy in self.perturber(text) or ()])
        if not all(results):
            return {}
        return {f"{i:06}": result["log_prob"].numpy() for i, result in enumerate(results)}

    def _key(self, text: str, part: str, max_tokens: int | None) -> bytes:
        return hashlib.sha256(f"{self._prefix} {part} {max_tokens}\n{text}".encode(errors="replace")).digest()

    def _look_up(self, text: str, parts: dict[str, str]) -> dict[str, Entry]:
        """The cached parts of a text. The whole text's entry also serves for its opening."""
        limits = dict.fromkeys([None, self.max_tokens])
        keys = {
            (part, limit): self._key(text, name, limit) for part, name in parts.items() for limit in limits
        }
        entries = self.cache.get(list(keys.values()))
        found = {}
        for (part, _), key in keys.items():
            if part not in found and key in entries and (entry := self._cropped(part, entries[key])):
                found[part] = entry
        return found

    def _cropped(self, part: str, entry: Entry) -> Entry | None:
        tokens, limit = int(entry["tokens"][0]), self.max_tokens
        if limit is None or tokens <= limit:
            return entry
        if part == "copies" or ("states" in entry and limit not in crop_lengths(tokens)):
            return None
        rows = len(crop_lengths(limit)) if "states" in entry else limit - 1
        return {name: values[:rows].copy() for name, values in entry.items()} | {"tokens": np.array([limit])}

    def _assemble(self, found: dict[str, Entry]) -> TokenScores:
        tokens = int(found["own"]["tokens"][0])
        if tokens < 2:
            return TokenScores(tokens, reason="too short: a score needs at least 2 tokens")
        parts = {
            part: {
                name: torch.from_numpy(values) for name, values in sorted(entry.items()) if name != "tokens"
            }
            for part, entry in found.items()
        }
        if self.perturber and not parts["copies"]:
            return TokenScores(tokens, reason="the mask-filling model gave no usable copies of this text")
        series = (
            parts["own"] | parts.get("cross", {}) | parts.get("moments", {}) | parts.get("projection", {})
        )
        states = [parts[f"states {i}"]["states"] for i in range(len(self.depths))]
        return TokenScores(
            tokens, series, torch.cat(states, 1) if states else None, tuple(parts.get("copies", {}).values())
        )

    @contextmanager
    def _showing_progress(self, tokens: int) -> Iterator[None]:
        if self._bar is not None:
            self._bar.total += tokens
        elif self.progress and tokens > 2000:
            self._bar = progress_bar(tokens)
        try:
            yield
        finally:
            if not self._streaming:
                self._close_bar()

    def _advance(self, tokens: int) -> None:
        if self._bar is not None:
            self._bar.update(tokens)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
