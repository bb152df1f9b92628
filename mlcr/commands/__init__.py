"""The `mlcr` command. Each verb is the function of that name in the module of that name."""

import contextlib
import importlib
import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence

from mlcr import __version__
from mlcr.errors import UserError, unknown
from mlcr.terminal import one_line

# Kept here, and not read from the verbs' docstrings, so that the overview imports none of them.
VERBS = {
    "detect": "say whether texts look machine-generated, and where",
    "calibrate": "set a detector's thresholds from your own human texts",
    "score": "score a corpus, one line per text",
    "train": "train a detector on labelled texts",
    "evaluate": "measure a checkpoint on labelled texts",
    "export": "write a checkpoint as TorchScript, torch.export or ONNX",
    "benchmark": "run a grid of experiments, and write its tables and figures",
    "audit": "find the shortcuts by which a dataset gives its labels away",
    "generate": "make a labelled dataset from human texts and a model",
    "download": "fetch a public benchmark",
    "cache": "show or prune the cache of token scores",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    _configure_messages()
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        _drop_output()
        return 0
    except KeyboardInterrupt:
        print("mlcr: interrupted", file=sys.stderr)
        return 130
    except (UserError, OSError) as error:
        if os.environ.get("MLCR_DEBUG"):
            raise
        print(f"mlcr: error: {one_line(_cause(error))}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 2


def _dispatch(arguments: list[str]) -> int:
    verb = arguments[0] if arguments else "--help"
    if verb == "--version":
        print(f"mlcr {__version__}")
    elif verb in ("-h", "--help"):
        print("usage: mlcr COMMAND [options]\n\nDetect machine-generated text.\n\ncommands:")
        print("\n".join(f"  {name:<10} {summary}" for name, summary in VERBS.items()))
        print("\nmlcr COMMAND --help lists a command's options, and mlcr --version gives the release.")
    elif verb in VERBS:
        from mlcr.commands.parsing import call

        call(getattr(importlib.import_module(f"mlcr.commands.{verb}"), verb), arguments[1:])
    else:
        raise unknown("command", verb, VERBS)
    return 0


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would complain a second time."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Messages(logging.Handler):
    """mlcr's own messages, on standard error, from the first process only."""

    def emit(self, record: logging.LogRecord) -> None:
        first = not any(os.environ.get(name, "0") != "0" for name in ("LOCAL_RANK", "NODE_RANK"))
        if (first and record.name.startswith("mlcr")) or os.environ.get("MLCR_DEBUG"):
            prefix = "warning: " if record.levelno >= logging.WARNING else ""
            with contextlib.suppress(OSError):
                print(prefix + one_line(record.getMessage()), file=sys.stderr)


def _configure_messages() -> None:
    root = logging.getLogger()
    if not any(isinstance(handler, _Messages) for handler in root.handlers):
        root.addHandler(_Messages())
    logging.getLogger("mlcr").setLevel(logging.INFO)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not os.environ.get("MLCR_DEBUG"):
        warnings.simplefilter("ignore")
        os.environ.setdefault("HF_HUB_VERBOSITY", "error")
        os.environ.setdefault("TORCH_CPP_LOG_LEVEL", "ERROR")
        os.environ.setdefault("TOKENIZERS_PARALLELISM", "false")
        # TensorBoard's writer thread raises its error again in the main thread, which reports it.
        threading.excepthook = lambda raised: (
            None if isinstance(raised.exc_value, OSError) else threading.__excepthook__(raised)
        )
