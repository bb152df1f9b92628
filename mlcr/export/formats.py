"""Saves a module as TorchScript, torch.export or ONNX, and opens what was saved."""

import contextlib
import io
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import torch
from torch import Tensor, nn

from mlcr.errors import import_extra
from mlcr.export.graphs import Checked

Format = Literal["torchscript", "pt2", "onnx"]
FILE_NAMES = {"torchscript": "model.pt", "pt2": "model.pt2", "onnx": "model.onnx"}
Runner = Callable[..., Tensor]


@dataclass
class Graph:
    """A module with example inputs. `context` bounds the tokens of a whole model, and is None for a head."""

    module: nn.Module
    inputs: dict[str, Tensor]
    context: int | None


def require(kind: Format) -> None:
    for module in ("onnx", "onnxscript", "onnxruntime") if kind == "onnx" else ():
        import_extra(module, "onnx", "export to ONNX")


def save(graph: Graph, kind: Format, path: Path) -> Runner:
    """Write the file, and give back a function that runs it as read from disk."""
    with _quiet():
        return {"torchscript": _torchscript, "pt2": _pt2, "onnx": _onnx}[kind](graph, path)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The exporters narrate on standard output and through loggers of their own."""
    logging.disable(logging.WARNING)
    try:
        with contextlib.redirect_stdout(io.StringIO()), torch.no_grad():
            yield
    finally:
        logging.disable(logging.NOTSET)


def _write(save_to: Callable[[io.BytesIO], object], path: Path) -> None:
    # torch's own file writer aborts the process when the disk is full.
    buffer = io.BytesIO()
    save_to(buffer)
    path.write_bytes(buffer.getbuffer())


def _torchscript(graph: Graph, path: Path) -> Runner:
    module = torch.jit.trace(graph.module, tuple(graph.inputs.values()), check_trace=False)
    if graph.context:
        module = torch.jit.script(Checked(module, graph.context))
    _write(lambda buffer: torch.jit.save(module, buffer), path)
    return torch.jit.load(path)


def _program(graph: Graph) -> torch.export.ExportedProgram:
    batch, copy_tokens = torch.export.Dim("batch", min=1), torch.export.Dim("copy_tokens", min=1)
    tokens = torch.export.Dim("tokens", min=1, max=graph.context)
    axes = {
        "states": {0: batch},
        "copies": {0: batch, 2: copy_tokens},
        "copies_mask": {0: batch, 2: copy_tokens},
    }
    shapes: Sequence[Any] = tuple(axes.get(name, {0: batch, 1: tokens}) for name in graph.inputs)
    return torch.export.export(
        graph.module,
        tuple(graph.inputs.values()),
        dynamic_shapes=tuple(shapes) if graph.context else (shapes,),
    )


def _pt2(graph: Graph, path: Path) -> Runner:
    program = _program(graph)
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)  # It would carry the exporting machine's paths.
    _write(lambda buffer: torch.export.save(program, buffer), path)
    return torch.export.load(path).module()


def _onnx(graph: Graph, path: Path) -> Runner:
    import onnxruntime

    program = torch.onnx.export(
        _program(graph), input_names=list(graph.inputs), output_names=["score"], verbose=False
    )
    assert program is not None
    for node in program.model.graph:
        node.metadata_props.clear()
    if graph.context:
        _bound_length(program.model.graph, graph.context)
    program.save(path)
    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])

    def run(*inputs: Tensor) -> Tensor:
        feed = {name: values.numpy() for name, values in zip(graph.inputs, inputs, strict=True)}
        return torch.from_numpy(session.run(None, feed)[0])

    return run


def _bound_length(graph: Any, context: int) -> None:
    """ONNX cannot raise. But a lookup out of range fails, and the runtime then prints the node's name."""
    from onnxscript import ir

    ids = graph.inputs[0]
    users = list(ids.uses())
    table = ir.node("Constant", [], {"value": ir.tensor(torch.zeros(context + 1, dtype=torch.long).numpy())})
    length = ir.node("Shape", [ids], {"start": 1, "end": 2})
    name = f"the input is longer than the proxy's context of {context} tokens"
    lookup = ir.node("Gather", [table.outputs[0], length.outputs[0]], name=name)
    checked = ir.node("Add", [ids, lookup.outputs[0]])
    for number, node in enumerate((table, length, lookup, checked)):
        node.outputs[0].name = f"length_check_{number}"
    graph.insert_before(graph[0], [table, length, lookup, checked])
    for user, index in users:
        user.replace_input_with(index, checked.outputs[0])
