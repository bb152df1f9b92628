import hashlib
import io
import tarfile
from dataclasses import replace

import pytest

from mlcr.data.catalogue import BENCHMARKS
from mlcr.data.download import tree_checksum
from tests.support import SHARED, needs_shared

TABLE = "/Daftstone/MRF_Calibration/raw/a21add1/datasets/TruthfulQA_LLMs.csv"
ARCHIVE = "/lexu27/ghostboost/archive/1189d8e.tar.gz"


@pytest.fixture
def download(cli, server, tmp_path):
    return lambda name, status=0: cli(
        "download", name, "--mirror", server.url, "--output", tmp_path, status=status
    )


def archive(names):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name in names:
            member = tarfile.TarInfo(name)
            member.size = 4
            tar.addfile(member, io.BytesIO(b"text"))
    return buffer.getvalue()


def test_a_download_is_whole_or_absent(download, server, tmp_path, monkeypatch):
    pinned = replace(
        BENCHMARKS["truthfulqa"], files={"TruthfulQA_LLMs.csv": hashlib.sha256(b"right").hexdigest()}
    )
    monkeypatch.setitem(BENCHMARKS, "truthfulqa", pinned)
    assert "404" in download("truthfulqa", 2).err
    server.files[TABLE] = b"wrong"
    assert "checksum" in download("truthfulqa", 2).err
    server.files[TABLE], server.cut = b"right", {TABLE}
    assert "cannot download" in download("truthfulqa", 2).err
    assert not list(tmp_path.iterdir())
    server.cut = set()
    assert "Licence: MIT\nCite: Lin" in download("truthfulqa").out
    assert (tmp_path / "truthfulqa/TruthfulQA_LLMs.csv").read_text() == "right"
    assert "exists" in download("truthfulqa", 2).err


def test_only_the_benchmarks_texts_leave_an_archive(download, server, tmp_path):
    server.files[ARCHIVE] = archive(
        ["r/data/reuter/human/Ann/1.txt", "r/reuter/human/../2.txt", "r/essay/gpt/1.txt"]
    )
    assert "checksum" in download("essay", 2).err
    assert "not checked" in download("reuters").err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / "reuters/human/Ann/1.txt"]


@needs_shared
def test_the_pinned_checksums_are_those_of_the_real_files():
    assert tree_checksum(SHARED / "data/essay") == BENCHMARKS["essay"].checksum
    for name in ("truthfulqa", "detectrl"):
        for path, checksum in BENCHMARKS[name].files.items():
            assert hashlib.sha256((SHARED / "data" / name / path).read_bytes()).hexdigest() == checksum
