import random

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from mlcr.scoring import kernels, perturb
from mlcr.scoring.hub import locate
from mlcr.scoring.scorer import Scorer
from tests.support import DISTILGPT2, GPT2, T5, needs_shared, parse_lines, reference, write_jsonl

SENTENCE = "The ferry left the harbour at dawn, and by noon the passengers could see the cliffs of the northern island."


@needs_shared
def test_every_reference_score(cli, tmp_path):
    cases = reference("base_scores.jsonl")
    common = ("score", write_jsonl(tmp_path / "texts.jsonl", cases), "--precision", "fp32", "--detectors")
    two = parse_lines(
        cli(*common, "fast_detectgpt", "binoculars", "dna_detectllm", "--second_proxy", DISTILGPT2).out
    )
    one = parse_lines(
        cli(*common, "likelihood", "log_rank", "entropy", "lrr", "fast_detectgpt", "lastde").out
    )
    for case, first, second in zip(cases, one, two, strict=True):
        got = second | {"fast_detectgpt_two_models": second["fast_detectgpt"]} | first
        for name in case.keys() - {"text", "label"}:
            tolerance = {"rel": 0.01} if name == "lastde" else {"abs": 1e-3}
            assert got[name] == pytest.approx(case[name], **tolerance), name


@pytest.mark.skipif(not kernels.has_bfloat16(torch.device("cpu")), reason="no native bfloat16")
def test_bfloat16_is_close_to_float32():
    exact, fast = (
        Scorer(locate(DISTILGPT2), precision=p)([SENTENCE])[0].series["log_prob"] for p in ("fp32", "bf16")
    )
    assert 0 < abs(exact.mean() - fast.mean()) < 0.02


def test_a_special_tokens_name_is_ordinary_text():
    proxy = Scorer(locate(GPT2)).proxy
    assert proxy.tokenizer.eos_token_id not in proxy.tokenise("before <|endoftext|> after")


@given(st.integers(1, 400), st.integers(0, 99))
def test_masked_spans(words, seed):
    starts = perturb.mask_spans(words, random.Random(seed))
    assert len(starts) == max(1, int(0.3 * words / 4))
    assert all(b - a >= 3 for a, b in zip(starts, starts[1:], strict=False))
    assert starts[0] >= 0 and starts[-1] + 2 <= max(words, 2)
    assert [start for _, _, inside in perturb._passages(words, starts) for start in inside] == starts


def test_t5_fills_are_seeded_and_keep_most_of_the_text():
    text = f"{SENTENCE} It was <extra_id_0> cold."
    perturber = perturb.Perturber(locate(T5), 4, 0, torch.device("cpu"))
    copies = perturber(text)
    assert len(set(copies)) > 1 and copies == perturber(text)
    assert all(len(set(text.split()) - set(copy.split())) <= 2 for copy in copies)
    assert perturber._masked(text.split(), 0, 99, [3])[0].count(perturber._sentinel(0)) == 1


def test_retries_are_bounded(monkeypatch):
    perturber, calls = perturb.Perturber(locate(T5), 2, 0, torch.device("cpu")), []
    monkeypatch.setattr(
        perturber, "_fill", lambda passages, seed: calls.append(seed) or [[] for _ in passages]
    )
    assert perturber(SENTENCE) is None
    assert len(set(calls)) == 1 + perturb.RETRIES
