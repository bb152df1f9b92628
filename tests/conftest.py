import contextlib
import io
import os
from types import SimpleNamespace

import pytest
import torch
from hypothesis import HealthCheck, settings

from mlcr.commands import main
from tests import support

settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_make_parametrize_id(val, argname):
    """Packed files carry a timestamp, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session", autouse=True)
def session_cache(tmp_path_factory):
    os.environ["MLCR_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    # Tiny models gain nothing from threads, and lose a lot to them on a busy machine.
    os.environ["OMP_NUM_THREADS"] = "1"
    torch.set_num_threads(1)


@pytest.fixture
def cold_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MLCR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return support.save_model(tmp_path_factory.mktemp("tiny"), "gpt2")


@pytest.fixture(scope="session")
def tiny_second(tmp_path_factory):
    return support.save_model(tmp_path_factory.mktemp("second"), "gpt2", seed=1)


@pytest.fixture(scope="session")
def dataset(tmp_path_factory, tiny):
    return support.write_jsonl(tmp_path_factory.mktemp("data") / "texts.jsonl", support.records(tiny, 60))


@pytest.fixture(scope="session")
def cli():
    """Runs a command in this process."""

    def run(*arguments, status=0):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = main([str(argument) for argument in arguments])
        assert code == status, err.getvalue()
        return SimpleNamespace(out=out.getvalue(), err=err.getvalue())

    return run


@pytest.fixture(scope="session")
def train_arguments(tiny, dataset):
    return [
        *("train", "--data.source", dataset, "--data.split", "[0.3, 0.4, 0.3]", "--model.proxy", tiny),
        *("--model.precision", "fp32", "--trainer.max_epochs", "3", "--trainer.accelerator", "cpu"),
    ]


@pytest.fixture(scope="session")
def run(cli, train_arguments, tmp_path_factory):
    """The folder of a finished Likelihood-Mult run."""
    folder = tmp_path_factory.mktemp("run")
    cli(*train_arguments, "--output", folder)
    return folder


@pytest.fixture
def server():
    with support.serving() as running:
        yield running
