"""One pass of the frozen proxy, and of the second proxy if there is one, over token ids."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from mlcr.errors import UserError
from mlcr.scoring.backends import Backend, load_backend, window_size
from mlcr.scoring.channels import Reducer
from mlcr.scoring.hub import Pretrained
from mlcr.scoring.token_scores import crop_lengths
from mlcr.scoring.windows import Window, pack, windows

_LOGIT_ROWS = 256


def normalised_states(layers: Sequence[Tensor], depths: Sequence[float]) -> list[Tensor]:
    """The hidden states at these fractions of the model's depth, each with mean 0 and variance 1."""
    chosen = (layers[round(depth * (len(layers) - 1))] for depth in depths)
    return [F.layer_norm(states, (int(states.shape[-1]),)) for states in chosen]


class Proxy:
    """Loads its tokeniser and models when they are first needed."""

    def __init__(self, source: Pretrained, second: Pretrained | None, precision: str, device: torch.device):
        self.source, self.second, self.precision, self.device = source, second, precision, device
        self.window = min(window_size(model) for model in (source, second) if model)
        self._reducer: Reducer | None = None

    @cached_property
    def tokenizer(self) -> Any:
        tokenizer = self.source.tokenizer()
        if self.second and self.second.tokenizer().get_vocab() != tokenizer.get_vocab():
            raise UserError(
                f"{self.source.name} and {self.second.name} have different vocabularies; "
                "a proxy and its second proxy must share one"
            )
        return tokenizer

    @cached_property
    def backends(self) -> list[Backend]:
        return [
            load_backend(model, self.precision, self.device) for model in (self.source, self.second) if model
        ]

    def load(self) -> None:
        """Load now what would otherwise load in the middle of timed work."""
        _ = self.tokenizer, self.backends

    def tokenise(self, text: str) -> np.ndarray:
        return np.array(self.tokenizer(text, add_special_tokens=False)["input_ids"], dtype=np.int32)

    def token_ends(self, text: str) -> np.ndarray:
        """The character at which each token ends."""
        spans = self.tokenizer(text, add_special_tokens=False, return_offsets_mapping=True).get(
            "offset_mapping"
        )
        if spans is None:
            raise UserError(f"the tokeniser of {self.source.name} cannot say where its tokens lie in a text")
        return np.array([end for _, end in spans], dtype=np.int64)

    @torch.no_grad()
    def run(
        self,
        texts: Sequence[np.ndarray],
        moments: bool = False,
        depths: Sequence[float] = (),
        direction: Tensor | None = None,
        advance: Callable[[int], object] = lambda tokens: None,
    ) -> list[dict[str, Tensor]]:
        """Every channel of each text; nothing for a text of under two tokens.

        Args:
            texts: Token ids.
            moments: Also give `witness_moments`.
            depths: Also give `states` [crops, depths, width], pooled at these depths.
            direction: Also give `projection`: each token's states times this [depths * width].
            advance: Called with the number of tokens just scored.
        """
        pieces: list[dict[str, list[Tensor]]] = [defaultdict(list) for _ in texts]
        sums: dict[int, Tensor] = {}
        pending = [window for i, ids in enumerate(texts) for window in windows(i, len(ids), self.window)]
        for batch in pack(pending, min(backend.budget for backend in self.backends)) if pending else ():
            channels, layers = self._run_batch(batch, texts, moments, bool(depths))
            row = offset = 0
            for window in batch:
                scored = window.end - window.first
                for name, values in channels.items():
                    pieces[window.text][name].append(values[row : row + scored])
                if depths:
                    own = slice(offset + window.first - window.start, offset + len(window))
                    states = torch.cat(normalised_states([layer[own] for layer in layers], depths), -1)
                    sums[window.text] = sums.get(window.text, 0) + _crop_sums(states, window, texts)
                    if direction is not None:
                        pieces[window.text]["projection"].append((states @ direction.to(states)).cpu())
                row, offset = row + scored, offset + len(window)
            advance(row)
        results = [{name: torch.cat(parts) for name, parts in text.items()} for text in pieces]
        for index, total in sums.items():
            counts = torch.tensor(crop_lengths(len(texts[index])))[:, None] - 1
            results[index]["states"] = (total / counts).unflatten(1, (len(depths), -1))
        return results

    def _run_batch(
        self, batch: list[Window], texts: Sequence[np.ndarray], moments: bool, states: bool
    ) -> tuple[dict[str, Tensor], Sequence[Tensor]]:
        ids = [torch.from_numpy(texts[w.text][w.start : w.end]).to(self.device, torch.long) for w in batch]
        offsets = np.cumsum([0, *map(len, batch)])
        scored = [
            torch.arange(o + w.first - w.start, o + len(w)) for o, w in zip(offsets, batch, strict=False)
        ]
        flat = torch.cat(ids)
        passes = [backend.run(ids, states and i == 0) for i, backend in enumerate(self.backends)]
        parts = []
        for rows in torch.cat(scored).to(self.device).split(_LOGIT_ROWS):
            logits = [
                b.logits(outputs[rows - 1]) for b, (outputs, _) in zip(self.backends, passes, strict=True)
            ]
            # Models with one tokeniser can still pad their output layers to different widths.
            width = logits[0].shape[1]
            second = logits[1] if self.second else None
            if second is not None and second.shape[1] != width:
                second = F.pad(second, (0, width - second.shape[1]), value=-torch.inf)
            self._reducer = self._reducer or Reducer(width, self.device)
            parts.append(self._reducer(logits[0], flat[rows], second, moments))
        return {name: torch.cat([part[name] for part in parts]).cpu() for name in parts[0]}, passes[0][1]


def _crop_sums(states: Tensor, window: Window, texts: Sequence[np.ndarray]) -> Tensor:
    """What this window adds to the sum of the states of each opening of its text."""
    ends = (max(0, length - window.first) for length in crop_lengths(len(texts[window.text])))
    return torch.stack([states[:end].sum(0) for end in ends]).cpu()
