"""Real processes that are killed, interrupted, or run out of disk or network."""

import json
import os
import resource
import signal
import subprocess
import time

import pytest
import torch

from mlcr.checkpoint import Checkpoint
from tests import support


def started(arguments, until):
    """A running command, once `until()` holds."""
    running = subprocess.Popen(
        support.command(*arguments),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job, as CI may be, ignores Ctrl-C and passes that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    deadline = time.monotonic() + 200
    while not until() and running.poll() is None and time.monotonic() < deadline:
        time.sleep(0.002)
    return running


def test_a_run_killed_at_several_moments_carries_on_to_the_same_result(
    cli, train_arguments, cold_cache, tmp_path
):
    arguments = [*train_arguments, "--trainer.max_epochs", 40, "--training.patience", 99, "--output"]
    folder = tmp_path / "killed"
    saves = set()

    def saving():
        """In the middle of a save, or, where the disk is too quick to catch that, just after the third."""
        saves.add((folder / "last.ckpt").stat().st_mtime_ns)
        return len(saves) > 3 or (len(saves) > 1 and any(folder.glob(".partial-*")))

    moments = [
        (lambda: (folder / "config.yaml").exists(), signal.SIGKILL),
        (lambda: any(cold_cache.glob("*-wal")), signal.SIGKILL),
        (lambda: (folder / "last.ckpt").exists(), signal.SIGINT),
        (saving, signal.SIGKILL),
    ]
    for until, how in moments:
        running = started([*arguments, folder], until)
        running.send_signal(how)
        assert "Traceback" not in running.communicate()[1] and running.returncode != 0
        assert not (folder / "metrics.json").exists()
        for path in folder.glob("*.ckpt"):
            assert Checkpoint.load(path).head
    assert "resuming" in cli(*arguments, folder).err and not any(folder.glob(".partial-*"))
    cli(*arguments, tmp_path / "unbroken")
    killed, unbroken = (
        Checkpoint.load(tmp_path / name / "last.ckpt").head for name in ("killed", "unbroken")
    )
    torch.testing.assert_close(killed.state_dict(), unbroken.state_dict())
    assert (folder / "metrics.json").read_text() == (tmp_path / "unbroken/metrics.json").read_text()


@pytest.mark.parametrize("verb", ["train", "export", "score"])
def test_a_full_disk_leaves_nothing_half_written(verb, run, train_arguments, dataset, cold_cache, tmp_path):
    arguments = {
        "train": [*train_arguments, "--output", tmp_path / "out"],
        "export": ["export", "--checkpoint", run / "best.ckpt", "--output", tmp_path / "out"],
        "score": [
            "score",
            dataset,
            "--checkpoint",
            run / "best.ckpt",
            "--output",
            tmp_path / "out/scores.jsonl",
        ],
    }[verb]
    done = support.process(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert "too large" in done.stderr.splitlines()[-1]
    assert {path.name for path in (tmp_path / "out").iterdir()} <= {"config.yaml", "tensorboard"}


def test_a_closed_pipe_ends_quietly(run, dataset):
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(
        support.command("score", dataset, "--checkpoint", run / "best.ckpt"),
        stdout=write,
        stderr=subprocess.PIPE,
        text=True,
    )
    os.close(write)
    assert done.returncode == 0 and "rror" not in done.stderr


def test_output_streams_before_the_input_ends(run):
    line = json.dumps({"text": support.text(30)}) + "\n"
    command = support.command("score", "-", "--checkpoint", run / "best.ckpt")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as running:
        running.stdin.write(line * 300)
        running.stdin.flush()
        assert json.loads(running.stdout.readline())["id"] == "-:1"
        running.stdin.close()
        assert len(running.stdout.readlines()) == 299


def test_with_no_network_a_downloaded_model_works_and_a_missing_one_is_named(cli, cold_cache, tmp_path):
    (tmp_path / "a.txt").write_text("The ferry left at dawn.")
    arguments = ("score", tmp_path / "a.txt", "--detectors", "likelihood", "--proxy")
    cli(*arguments, support.DISTILGPT2, "--max_tokens", 2)
    with support.serving() as gone:
        offline = {"HF_ENDPOINT": gone.url, "NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    assert json.loads(support.process(*arguments, support.DISTILGPT2, env=offline).stdout)["tokens"] == 6
    missing = support.process(*arguments, "owner/model", env=offline)
    assert missing.returncode == 2 and len(missing.stderr.splitlines()) == 1
    assert "owner/model" in missing.stderr and "cannot be reached" in missing.stderr
