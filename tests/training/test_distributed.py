import json
import os
import socket
import subprocess

import pytest
import torch

from mlcr.checkpoint import Checkpoint
from tests import support

DDP = ("--trainer.accelerator", "cpu", "--trainer.strategy", "ddp")
LOOPBACK = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": socket.if_nameindex()[0][1]}


def assert_same_figures(got, expected):
    assert got["overall"] == pytest.approx(expected["overall"], abs=1e-4)
    for name, figures in expected["generators"].items():
        assert got["generators"][name] == pytest.approx(figures, abs=1e-4)


def assert_fitted_on_the_whole_train_split(folder, run):
    ours, single = (Checkpoint.load(path / "best.ckpt").head.state_dict() for path in (folder, run))
    for name in ("local.low", "local.high", "rules.edges", "rules.counts"):
        torch.testing.assert_close(ours[name], single[name], atol=1e-4, rtol=0)


def test_two_processes(run, cli, train_arguments, cold_cache, tmp_path):
    done = support.process(*train_arguments, *DDP, "--trainer.devices", 2, "--output", tmp_path, env=LOOPBACK)
    assert done.returncode == 0 and done.stdout.count("overall") == 1, done.stderr
    assert_fitted_on_the_whole_train_split(tmp_path, run)
    alone = json.loads(cli("evaluate", "--checkpoint", tmp_path / "best.ckpt", "--json").out)
    assert_same_figures(json.loads((tmp_path / "metrics.json").read_text()), alone)


def test_uneven_shards_count_each_text_once(run, cli, dataset, tmp_path):
    odd = support.write_jsonl(tmp_path / "odd.jsonl", support.parse_lines(dataset.read_text())[:31])
    evaluate = ("evaluate", "--checkpoint", run / "best.ckpt", "--data.source", odd, "--json")
    done = support.process(*evaluate, *DDP, "--trainer.devices", 2, env=LOOPBACK)
    assert done.returncode == 0, done.stderr
    assert_same_figures(json.loads(done.stdout), json.loads(cli(*evaluate).out))


def test_two_nodes_with_no_shared_disk(run, train_arguments, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    nodes = [
        subprocess.Popen(
            support.command(
                *train_arguments,
                *DDP,
                "--trainer.devices",
                1,
                "--trainer.num_nodes",
                2,
                "--output",
                tmp_path / rank,
            ),
            env=os.environ
            | LOOPBACK
            | {"MASTER_PORT": port, "NODE_RANK": rank, "MLCR_CACHE": str(tmp_path / f"cache{rank}")},
        )
        for rank in "01"
    ]
    try:
        assert [node.wait(240) for node in nodes] == [0, 0]
    finally:
        for node in nodes:
            node.kill()
    assert_fitted_on_the_whole_train_split(tmp_path / "0", run)
    entries = [
        json.loads(
            support.process("cache", "--json", env={"MLCR_CACHE": str(tmp_path / f"cache{r}")}).stdout
        )["entries"]
        for r in "01"
    ]
    assert entries == [60, 60]
