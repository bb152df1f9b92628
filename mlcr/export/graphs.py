"""The modules that get exported. None has a Python branch on a tensor's size."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mlcr.head import Head
from mlcr.layers import weighted
from mlcr.scoring.channels import token_channels
from mlcr.scoring.proxy import normalised_states

NO_SCORE = -1e9
"""What a text that is too short gets: a graph cannot give a reason, and this is never flagged."""


def input_names(head: Head) -> list[str]:
    """The arguments of `HeadOnly`, in order."""
    channels = head.detector.channels
    return [*channels, *(["copies_mask"] if "copies" in channels else []), "mask"]


class HeadOnly(nn.Module):
    """From token channels and their mask to [batch] scores."""

    def __init__(self, head: Head) -> None:
        super().__init__()
        self.head, self.names = head, input_names(head)

    def forward(self, *inputs: Tensor) -> Tensor:
        channels = dict(zip(self.names, inputs, strict=True))
        mask = channels["mask"] != 0
        for name, values in channels.items():
            if name.endswith("mask"):
                channels[name] = values != 0
            elif name != "states":  # Whatever the caller pads with must not matter.
                own = channels["copies_mask"] != 0 if name == "copies" else mask
                own = own[..., None] if name == "witness_moments" else own
                channels[name] = torch.where(own, values, float(name == "rank"))
        enough = mask.long().sum(-1) + 1 >= self.head.detector.min_tokens
        return torch.where(enough, self.head(channels), NO_SCORE)


class Whole(nn.Module):
    """From token ids and their attention mask, both [batch, tokens], to [batch] scores."""

    def __init__(self, head: Head, proxies: Sequence[Any], depths: Sequence[float], max_tokens: int | None):
        super().__init__()
        self.head, self.proxies = HeadOnly(head), nn.ModuleList(proxies)
        self.depths, self.max_tokens = depths, max_tokens
        self.widths = [proxy.config.vocab_size for proxy in proxies]

    def forward(self, input_ids: Tensor, attention_mask: Tensor) -> Tensor:
        real = (attention_mask != 0).long()
        if self.max_tokens:
            real = real * (real.cumsum(-1) <= self.max_tokens)
        # A causal model never looks right, so padding there needs no mask, only valid ids.
        ids = input_ids.long() * real
        output = self.proxies[0](ids, use_cache=False, output_hidden_states=bool(self.depths))
        second = None
        if len(self.proxies) > 1:
            width, own = self.widths
            second = F.pad(self.proxies[1](ids, use_cache=False).logits, (0, width - own), value=-1e30)
        channels = token_channels(
            output.logits, weighted.ahead(ids, 1), second, "witness_moments" in self.head.names
        )
        channels["mask"] = weighted.ahead(real, 1)
        if self.depths:
            states = torch.cat(normalised_states(output.hidden_states, self.depths), -1)
            channels["states"] = weighted.mean(
                states.transpose(1, 2), (real * (real.cumsum(-1) > 1))[:, None].float()
            )
        return self.head(*(channels[name] for name in self.head.names))


class Checked(nn.Module):
    """Scripted around a traced `Whole`, since a trace drops every check."""

    def __init__(self, traced: nn.Module, context: int) -> None:
        super().__init__()
        self.traced, self.context = traced, context

    def forward(self, input_ids: Tensor, attention_mask: Tensor) -> Tensor:
        if input_ids.dim() != 2 or input_ids.shape != attention_mask.shape or input_ids.numel() == 0:
            raise ValueError("input_ids and attention_mask must both be [batch, tokens], and not empty")
        if input_ids.shape[1] > self.context:
            raise ValueError(
                f"the input has {input_ids.shape[1]} tokens, longer than the proxy's context of {self.context}; "
                "truncate it, or use mlcr score, which takes any length"
            )
        real = attention_mask != 0
        if bool((real[:, 1:] & ~real[:, :-1]).any()):
            raise ValueError("padding must be on the right")
        return self.traced(input_ids, attention_mask)
