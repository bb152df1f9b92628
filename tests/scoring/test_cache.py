import json
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from mlcr.scoring import cache as cache_module
from mlcr.scoring.cache import Cache
from mlcr.scoring.hub import Pretrained, locate
from mlcr.scoring.scorer import Scorer
from tests import support

TEXTS = [support.text(words, words) for words in (20, 70, 200)]
pytestmark = pytest.mark.usefixtures("cold_cache")


def score(folder, texts=TEXTS, **options):
    scorer = Scorer(locate(folder), **{"precision": "fp32"} | options)
    scores = scorer(texts)
    scorer.cache.close()
    return scores


def same(first, second):
    torch.testing.assert_close([s.series for s in first], [s.series for s in second], atol=1e-4, rtol=0)
    return True


@pytest.fixture
def forbid_loading(monkeypatch):
    def fail(*arguments, **options):
        raise AssertionError("the proxy was loaded")

    return lambda: monkeypatch.setattr(Pretrained, "_load", fail)


def test_a_second_run_never_loads_the_proxy(tiny, forbid_loading):
    first = score(tiny, [*TEXTS, "the", ""])
    forbid_loading()
    second = score(tiny, [*TEXTS, "the", ""], channels=["rank"])
    assert same(first, second) and [s.reason for s in second[3:]] == [s.reason for s in first[3:]] != [
        None,
        None,
    ]


def test_a_whole_text_serves_for_its_opening(tiny, tmp_path, forbid_loading):
    options = {"channels": ["states"], "depths": [1.0]}
    direct = score(tiny, max_tokens=64, cache=Cache(tmp_path / "other"), **options)
    score(tiny, **options)
    forbid_loading()
    cropped = score(tiny, max_tokens=64, **options)
    assert same(direct, cropped) and [s.tokens for s in cropped] == [20, 64, 64]
    torch.testing.assert_close([s.states for s in direct], [s.states for s in cropped], atol=1e-4, rtol=0)


def test_whatever_changes_a_score_changes_the_key(tiny, tiny_second, tmp_path):
    score(tiny, max_tokens=30)
    plain = score(tiny)[2]
    assert plain.tokens == 200
    for other in (score(tiny, precision="bf16"), score(tiny_second), score(tiny, second=locate(tiny_second))):
        assert not torch.equal(other[2].series["expected"], plain.series["expected"])
    assert same(score(tiny)[2:], [plain])
    copy = shutil.copytree(tiny, tmp_path / "model")
    shutil.copy(f"{tiny_second}/model.safetensors", copy)
    assert same(score(str(copy)), score(tiny_second))


def test_texts_are_not_stored(tiny, cold_cache):
    score(tiny)
    stored = b"".join(path.read_bytes() for path in cold_cache.iterdir())
    ids = Scorer(locate(tiny)).proxy.tokenise(TEXTS[1])[2:8]
    for trace in (TEXTS[1][10:30].encode(), ids.tobytes(), ids.astype(np.int64).tobytes()):
        assert stored and trace not in stored


@pytest.mark.parametrize("damage", [lambda data: b"junk" * 500, lambda data: data[: len(data) // 2 + 7]])
def test_a_damaged_cache_is_set_aside_and_rebuilt(tiny, cold_cache, caplog, damage):
    expected = score(tiny)
    Cache().path.write_bytes(damage(Cache().path.read_bytes()))
    assert same(score(tiny), expected)
    assert "damaged" in caplog.text and list(cold_cache.glob("*.damaged-*"))
    assert Cache().entries() >= 1


def test_a_changed_value_is_noticed(tiny, caplog):
    expected = score(tiny)
    with sqlite3.connect(Cache().path) as db:
        for key, value in db.execute("SELECT key, value FROM entries").fetchall():
            db.execute("UPDATE entries SET value = ? WHERE key = ?", (value[:-4] + b"\0\0\x80\x7f", key))
    assert same(score(tiny), expected) and "damaged entries" in caplog.text


def test_an_unwritable_cache_costs_only_speed(tiny, tmp_path, caplog):
    (tmp_path / "file").touch()
    assert same(score(tiny, cache=Cache(tmp_path / "file" / "cache")), score(tiny))
    assert caplog.text.count("cannot write to the cache") == 1


def test_several_writers_share_a_new_cache(caplog):
    def write(writer):
        store = Cache()
        for i in range(30):
            store.put({bytes([writer, i]): {"x": np.arange(100)}})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    assert Cache().entries() == 120 and not caplog.text


def test_the_command_shows_and_prunes_the_least_recently_used(cli, monkeypatch):
    store, entry = Cache(), {"x": np.zeros(12_000)}
    with monkeypatch.context() as earlier:
        earlier.setattr(cache_module.time, "time", lambda: 1e9)
        store.put({b"old": entry, b"read again": entry})
    store.get([b"read again"])
    store.put({b"new": entry})
    assert json.loads(cli("cache", "--json").out)["entries"] == 3
    assert str(store.path) in cli("cache", "--older_than", 30).out
    assert set(store.get([b"old", b"read again", b"new"])) == {b"read again", b"new"}
    assert json.loads(cli("cache", "--max_size", "150kB", "--json").out)["bytes"] < 160_000
    assert list(store.get([b"read again", b"new"])) == [b"new"]
    assert json.loads(cli("cache", "--clear", "--json").out)["entries"] == 0
