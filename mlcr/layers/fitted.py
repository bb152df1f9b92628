"""A base class for modules whose buffers get their shapes from the training data."""

from typing import Any

import torch
from torch import nn


class Fitted(nn.Module):
    """Loading a state dict gives each buffer that is still empty the shape of the saved one."""

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any, **kwargs: Any) -> None:
        for name, buffer in self.named_buffers(recurse=False):
            saved = state_dict.get(prefix + name)
            if isinstance(saved, torch.Tensor) and buffer.numel() == 0:
                setattr(self, name, buffer.new_empty(saved.shape))
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)
