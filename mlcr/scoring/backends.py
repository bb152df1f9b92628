"""Two ways to run a causal model: a tuned one, and the model's own forward pass to fall back on."""

import logging
from collections.abc import Sequence
from typing import Any, Protocol

import torch
from torch import Tensor

from mlcr.errors import UserError, first_line
from mlcr.scoring import kernels
from mlcr.scoring.hub import Pretrained
from mlcr.scoring.windows import MAX_WINDOW

log = logging.getLogger(__name__)
DTYPES = {"fp32": torch.float32, "bf16": torch.bfloat16}
# The mean error in the log-probability of every possible next token, beyond which tuning is refused.
_TOLERANCE = {"fp32": 2e-4, "bf16": 0.1}


class Backend(Protocol):
    description: str
    budget: int
    """The most tokens to give `run` at once, unless they are a single window."""

    def run(self, texts: Sequence[Tensor], states: bool) -> tuple[Tensor, Sequence[Tensor]]:
        """What `logits` takes, and each layer's hidden states: [the texts' tokens end to end, width]."""

    def logits(self, outputs: Tensor) -> Tensor:
        """[rows, vocabulary], up to a constant in each row."""


class Plain:
    budget = 0

    def __init__(self, model: Any, reason: str = "") -> None:
        self.model = model
        self.description = f"plain transformers path, float32{reason}"

    def run(self, texts: Sequence[Tensor], states: bool) -> tuple[Tensor, Sequence[Tensor]]:
        outputs = [self.model(ids[None], use_cache=False, output_hidden_states=states) for ids in texts]
        layers = zip(*(output.hidden_states for output in outputs), strict=True) if states else ()
        logits = outputs[0].logits[0] if len(outputs) == 1 else torch.cat([out.logits[0] for out in outputs])
        return logits, [torch.cat(layer, 1)[0] for layer in layers]

    def logits(self, outputs: Tensor) -> Tensor:
        return outputs


class Tuned:
    """Takes `model` apart, which is of no other use afterwards."""

    def __init__(self, model: Any, precision: str) -> None:
        from transformers import AttentionInterface

        dtype, on_cpu = DTYPES[precision], model.device.type == "cpu"
        onednn = on_cpu and kernels.prefers_onednn(dtype)
        self.budget = 2048 if on_cpu else 16384
        self.description = (
            f"tuned path, {'oneDNN' if onednn else 'default BLAS'}, {str(dtype).removeprefix('torch.')}"
        )
        head = model.get_output_embeddings()
        # Softmax ignores what all logits share, and without it they fit bfloat16's 8 bits far better.
        self.head = kernels.Linear(head.weight - head.weight.mean(0), head.bias, dtype, onednn)
        self.head.widen = False
        self.body = model.base_model
        kernels.replace_layers(self.body, dtype, onednn)
        # Any tensor left pointing into the weights file would keep all of that file resident.
        for parameter in self.body.parameters():
            parameter.data = parameter.data.clone()
        head.weight = head.bias = None
        AttentionInterface.register(kernels.PACKED_ATTENTION, kernels.packed_attention)
        self.body.config._attn_implementation = kernels.PACKED_ATTENTION

    def run(self, texts: Sequence[Tensor], states: bool) -> tuple[Tensor, Sequence[Tensor]]:
        tokens = sum(len(ids) for ids in texts)
        # oneDNN compiles and keeps a kernel for each shape, so a filler text rounds the shape up.
        if tokens % 32:
            texts = [*texts, texts[0].new_zeros(-tokens % 32)]
        output = self.body(
            input_ids=torch.cat(list(texts))[None],
            position_ids=torch.cat([torch.arange(len(ids), device=ids.device) for ids in texts])[None],
            text_lengths=[len(ids) for ids in texts],
            use_cache=False,
            output_hidden_states=states,
        )
        layers = output.hidden_states if states else ()
        return output.last_hidden_state[0, :tokens], [layer[0, :tokens] for layer in layers]

    def logits(self, outputs: Tensor) -> Tensor:
        rows = len(outputs)
        return self.head(torch.nn.functional.pad(outputs, (0, 0, 0, -rows % 32)))[:rows]


def resolve_precision(precision: str, device: torch.device) -> str:
    if precision == "auto":
        return "bf16" if kernels.has_bfloat16(device) else "fp32"
    if precision == "bf16" and not kernels.has_bfloat16(device):
        log.warning("this device has no native bfloat16, so precision bf16 will be slower than fp32")
    return precision


def window_size(source: Pretrained) -> int:
    config = source.config()
    config = config.get("text_config") or config
    limits = (config.get(key) for key in ("max_position_embeddings", "n_positions", "max_seq_len"))
    return min([MAX_WINDOW, *(limit for limit in limits if limit)])


@torch.no_grad()
def load_backend(source: Pretrained, precision: str, device: torch.device) -> Backend:
    """The tuned path if it gives the model's own logits, else the plain one."""
    model = source.model().to(device)
    generator = torch.Generator().manual_seed(0)
    vocabulary, size = model.get_input_embeddings().num_embeddings, window_size(source)
    sample = [torch.randint(vocabulary, (min(n, size),), generator=generator).to(device) for n in (9, 7)]
    expected = _log_probs(Plain(model), sample)
    _require_causal(source.name, Plain(model), sample[0], expected, vocabulary)
    backend: Backend
    if _changes_logits(model, sample[1]):
        backend = Plain(model, " (the model scales or caps its logits)")
    else:
        try:
            backend = Tuned(model, precision)
            error = float((_log_probs(backend, sample) - expected).abs().mean())
            if not error <= _TOLERANCE[precision]:
                raise ArithmeticError(f"its log-probabilities are off by {error:.2g}")
        except Exception as failure:  # An unknown architecture can object in any way.
            backend = Plain(source.model().to(device), f" (tuning failed: {first_line(failure)})")
    log.info("%s on %s: %s", source.name, device, backend.description)
    return backend


def _log_probs(backend: Backend, texts: Sequence[Tensor]) -> Tensor:
    return backend.logits(backend.run(texts, False)[0]).float().log_softmax(-1).clamp(min=-1e4)


def _require_causal(name: str, plain: Plain, ids: Tensor, expected: Tensor, vocabulary: int) -> None:
    # transformers will load BERT as a causal model, and it then reads the token that it predicts.
    changed = torch.cat([ids[:1], (ids[1:] + 1) % vocabulary])
    if not torch.allclose(_log_probs(plain, [changed])[0], expected[0], atol=1e-4):
        raise UserError(f"cannot score with {name}: it is not a causal language model")


def _changes_logits(model: Any, ids: Tensor) -> bool:
    """Feed a wide ramp past the output layer: a cap would not show on small logits."""
    head = model.get_output_embeddings()
    if type(head) is not torch.nn.Linear:
        return True
    ramp = torch.linspace(-100, 100, head.out_features, device=ids.device)
    with head.register_forward_hook(lambda _module, _inputs, output: ramp.expand_as(output).clone()):
        return not torch.equal(model(ids[None], use_cache=False).logits[0, 0], ramp)
