"""An export's folder: the model, the tokeniser, and a description. It is checked before it is published."""

import logging
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from mlcr import __version__, atomic
from mlcr.errors import UserError, first_line
from mlcr.export import formats
from mlcr.export.graphs import NO_SCORE, HeadOnly, Whole, input_names
from mlcr.inference.api import TrainedDetector
from mlcr.layers import witness
from mlcr.text.normalise import QUOTES

log = logging.getLogger(__name__)
FORMAT_VERSION = 1


def export(
    detector: TrainedDetector, folder: Path, kind: formats.Format, head_only: bool, overwrite: bool
) -> Path:
    config, scorer = detector.checkpoint.config, detector.scorer
    if scorer.perturber and not head_only:
        raise UserError(
            f"{config.model.detector} needs text generation, which an export cannot hold; pass --head_only"
        )
    formats.require(kind)
    path = folder / formats.FILE_NAMES[kind]
    atomic.claim(path, overwrite)
    head = detector.head.eval().requires_grad_(False)
    if head_only:
        graph = formats.Graph(HeadOnly(head).eval(), _channels(detector, 3, 37), None)
        unseen = _channels(detector, 2, 61)
    else:
        # Eager attention builds its mask from tensors, where the default branches on the length.
        sources = filter(None, (scorer.proxy.source, scorer.proxy.second))
        proxies = [source.model(attn_implementation="eager") for source in sources]
        whole, context = Whole(head, proxies, scorer.depths, scorer.max_tokens).eval(), scorer.proxy.window
        graph = formats.Graph(whole, _ids(detector, 3, min(13, context - 1)), context)
        unseen = _ids(detector, 2, min(45, context))
    with atomic.staged(folder) as scratch:
        try:
            got = formats.save(graph, kind, scratch / path.name)(*unseen.values())
        except OSError:
            raise
        except Exception as error:  # Exporters fail in many types on an operation that they lack.
            raise UserError(f"this model cannot be exported as {kind}: {first_line(error)}") from error
        with torch.no_grad():
            expected = graph.module(*unseen.values())
        if got.shape != expected.shape or not torch.allclose(got, expected, rtol=0.02, atol=1e-3):
            raise UserError(
                f"the {kind} export differs from the model on new lengths; does the detector branch on a size?"
            )
        _tokenizer(detector).save_pretrained(scratch)
        description = {
            "mlcr_export_format": FORMAT_VERSION,
            "mlcr_version": __version__,
            "detector": config.model.detector,
            "variant": config.model.variant,
            "models": config.model.revisions,
            "inputs": list(graph.inputs),
            "max_length": graph.context,
            "too_short_score": NO_SCORE,
        }
        atomic.write_json(scratch / f"{path.name}.json", description)
    if scorer.precision != "fp32":
        log.info("an export computes in float32, so it matches mlcr score with --precision fp32")
    return path


def _mask(batch: int, tokens: int) -> Tensor:
    return (torch.arange(tokens) < tokens - 2 * torch.arange(batch)[:, None]).long()


def _ids(detector: TrainedDetector, batch: int, tokens: int) -> dict[str, Tensor]:
    generator = torch.Generator().manual_seed(tokens)
    ids = torch.randint(detector.scorer.proxy.tokenizer.vocab_size, (batch, tokens), generator=generator)
    return {"input_ids": ids, "attention_mask": _mask(batch, tokens)}


def _channels(detector: TrainedDetector, batch: int, tokens: int) -> dict[str, Tensor]:
    """Made-up channels of the right shapes and signs."""
    generator = torch.Generator().manual_seed(tokens)
    direction, perturber = detector.head.detector.direction(), detector.scorer.perturber
    copies = perturber.copies if perturber else 1
    shapes = {
        "states": (0 if direction is None else len(direction),),
        "copies": (copies, tokens + 4),
        "witness_moments": (tokens, witness.MOMENTS),
    }
    masks = {
        "mask": _mask(batch, tokens),
        "copies_mask": _mask(batch, tokens + 4)[:, None].repeat(1, copies, 1),
    }
    inputs = {}
    for name in input_names(detector.head):
        values = 1 + 4 * torch.rand(batch, *shapes.get(name, (tokens,)), generator=generator)
        inputs[name] = masks.get(name, values if name in ("rank", "variance", "witness_moments") else -values)
    return inputs


def _tokenizer(detector: TrainedDetector) -> Any:
    """The proxy's tokeniser, set up as the scorer uses it, with NFKC, quotes and spaces built in."""
    from tokenizers import Regex, Tokenizer, normalizers, processors
    from transformers import PreTrainedTokenizerFast

    original = detector.scorer.proxy.tokenizer
    if not hasattr(original, "backend_tokenizer"):
        log.warning("this tokeniser cannot normalise text itself; do so before you call it")
        return original
    backend = Tokenizer.from_str(original.backend_tokenizer.to_str())
    backend.post_processor = processors.Sequence([])
    if detector.checkpoint.config.data.normalise:
        steps = [
            normalizers.NFKC(),
            *(normalizers.Replace(Regex(f"[{curly}]"), straight) for straight, curly in QUOTES.items()),
            normalizers.Replace(Regex(r"\s+"), " "),
            normalizers.Strip(),
        ]
        backend.normalizer = normalizers.Sequence(
            steps + ([backend.normalizer] if backend.normalizer else [])
        )
    return PreTrainedTokenizerFast(
        tokenizer_object=backend,
        eos_token=original.eos_token,
        pad_token=original.pad_token or original.eos_token,
        padding_side="right",
        split_special_tokens=True,
        model_max_length=detector.scorer.proxy.window,
        model_input_names=["input_ids", "attention_mask"],
    )
