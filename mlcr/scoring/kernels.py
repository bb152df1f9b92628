"""Faster stand-ins for a transformer's linear layers and attention, chosen from the hardware."""

import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

PACKED_ATTENTION = "mlcr_packed"


def has_bfloat16(device: torch.device) -> bool:
    """Whether bfloat16 is native. Emulated, as on AVX2, it is several times slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return device.type == "cpu" and native() and _has_onednn(torch.bfloat16)


def _has_onednn(dtype: torch.dtype) -> bool:
    return (
        torch.backends.mkldnn.is_available()
        and hasattr(torch.ops.mkldnn, "_reorder_linear_weight")
        and (dtype == torch.float32 or torch.ops.mkldnn._is_mkldnn_bf16_supported())
    )


@cache
def prefers_onednn(dtype: torch.dtype) -> bool:
    """Race oneDNN against the default BLAS. A near tie goes to oneDNN, so that the choice is stable."""
    if not _has_onednn(dtype):
        return False
    # The two round bfloat16 differently, so a race lost on a busy machine would move the scores.
    if dtype == torch.bfloat16:
        return True
    x, weight = torch.ones(256, 768), torch.ones(768, 768)
    try:
        onednn, blas = (Linear(weight, None, dtype, packed) for packed in (True, False))
        return _best_time(lambda: onednn(x)) < 1.25 * _best_time(lambda: blas(x))
    except RuntimeError:
        return False


def _best_time(run: Callable[[], object]) -> float:
    times = []
    for _ in range(6):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


class Linear(nn.Module):
    """A frozen linear layer that multiplies in `dtype`, its weight [out, in] packed once for oneDNN."""

    def __init__(self, weight: Tensor, bias: Tensor | None, dtype: torch.dtype, onednn: bool) -> None:
        super().__init__()
        self.dtype, self.onednn = dtype, onednn
        self.gelu = False
        self.widen = True
        weight = weight.detach().to(dtype).contiguous()
        self.matrix = torch.ops.mkldnn._reorder_linear_weight(weight, 1024) if onednn else weight
        self.offset = None if bias is None else bias.detach().to(dtype, copy=True)

    def forward(self, x: Tensor) -> Tensor:
        x = x.to(self.dtype)
        if self.onednn:
            activation, form = ("gelu", "tanh") if self.gelu else ("none", "")
            y = torch.ops.mkldnn._linear_pointwise(x, self.matrix, self.offset, activation, [], form)
        else:
            y = F.linear(x, self.matrix, self.offset)
            y = F.gelu(y, approximate="tanh") if self.gelu else y
        # The residual stream, the norms and attention stay in float32.
        return y.float() if self.widen else y


def replace_layers(body: nn.Module, dtype: torch.dtype, onednn: bool) -> None:
    for parent in [module for module in body.modules() if next(module.children(), None) is not None]:
        for name in [name for name, _ in parent.named_children()]:
            child = getattr(parent, name)
            if type(child) is nn.Linear:
                setattr(parent, name, Linear(child.weight, child.bias, dtype, onednn))
            elif type(child).__name__ == "Conv1D":
                setattr(parent, name, Linear(child.weight.T, child.bias, dtype, onednn))
            elif type(child).__name__ == "NewGELUActivation":
                setattr(parent, name, nn.GELU(approximate="tanh"))
        first, activation = getattr(parent, "c_fc", None), getattr(parent, "act", None)
        if isinstance(first, Linear) and isinstance(activation, nn.GELU) and activation.approximate == "tanh":
            first.gelu, first.widen = True, False
            parent.act = nn.Identity()


@cache
def _attention_mask(size: int, reach: int | None, device: torch.device) -> Tensor:
    hidden = torch.full((size, size), -torch.inf, device=device)
    return hidden.triu(1) if reach is None else hidden.triu(1) + hidden.tril(-reach)


def packed_attention(
    module: nn.Module,
    query: Tensor,
    key: Tensor,
    value: Tensor,
    attention_mask: Tensor | None,
    *,
    text_lengths: Sequence[int],
    scaling: float | None = None,
    sliding_window: int | None = None,
    **options: Any,
) -> tuple[Tensor, None]:
    """Causal attention within each of several texts laid end to end: [1, heads, tokens, width]."""
    if options.get("softcap") is not None:
        raise NotImplementedError("it caps its attention scores")
    repeats = query.shape[1] // key.shape[1]
    if repeats > 1:
        key, value = key.repeat_interleave(repeats, 1), value.repeat_interleave(repeats, 1)
    mask = _attention_mask(1 << (max(text_lengths) - 1).bit_length(), sliding_window, query.device)
    output = query.new_empty(1, query.shape[2], query.shape[1], value.shape[3])
    # On a CPU, `is_causal` still multiplies most of the hidden triangle. Blocks of queries skip it.
    block = 64 if query.device.type == "cpu" else max(text_lengths)
    offset = 0
    for length in text_lengths:
        for start in range(0, length, block):
            end = min(start + block, length)
            asking, seen = slice(offset + start, offset + end), slice(offset, offset + end)
            output[:, asking] = F.scaled_dot_product_attention(
                query[:, :, asking], key[:, :, seen], value[:, :, seen], mask[start:end, :end], scale=scaling
            ).transpose(1, 2)
        offset += length
    return output, None
