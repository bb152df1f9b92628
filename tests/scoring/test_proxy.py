import numpy as np
import pytest
import torch
import transformers
from hypothesis import given
from hypothesis import strategies as st

from mlcr import UserError
from mlcr.layers import witness
from mlcr.scoring import backends, kernels
from mlcr.scoring.hub import locate
from mlcr.scoring.proxy import Proxy
from mlcr.scoring.windows import pack, windows
from tests import support

CPU = torch.device("cpu")


def proxy(folder, second=None, precision="fp32"):
    return Proxy(locate(folder), second and locate(second), precision, CPU)


def ids(*lengths):
    return [np.random.default_rng(n).integers(2, len(support.WORDS), n) for n in lengths]


@torch.no_grad()
def literal(folder, tokens, second=None):
    def log_probs(name):
        model = transformers.AutoModelForCausalLM.from_pretrained(name)
        return model(torch.tensor(tokens)[None]).logits[0, :-1].double().log_softmax(-1)

    log_p, came = log_probs(folder), torch.tensor(tokens[1:])[:, None]
    q = log_probs(second or folder).exp()
    expected = (q * log_p).sum(-1)
    return {
        "log_prob": log_p.gather(1, came)[:, 0],
        "rank": 1.0 + (log_p.argsort(-1, descending=True) == came).nonzero()[:, 1],
        "neg_entropy": (log_p.exp() * log_p).sum(-1),
        "max_log_prob": log_p.amax(-1),
        "cross_expected" if second else "expected": expected,
        "cross_variance" if second else "variance": (q * log_p**2).sum(-1) - expected**2,
        "witness_moments": witness.moments(log_p, q),
    }


def assert_channels(got, expected):
    for name, values in expected.items():
        torch.testing.assert_close(
            got[name], values.float(), atol=1e-4, rtol=1e-4, msg=lambda m, n=name: f"{n}: {m}"
        )


@pytest.mark.parametrize(
    ("family", "overrides", "path"),
    [
        ("gpt2", {}, "tuned"),
        ("gpt2", {"scale_attn_by_inverse_layer_idx": True}, "tuned"),
        ("gpt_neox", {}, "tuned"),
        ("llama", {}, "tuned"),
        ("qwen2", {}, "tuned"),
        ("mistral", {"sliding_window": 20}, "tuned"),
        ("gemma2", {}, "plain"),
        ("gemma2", {"final_logit_softcapping": None}, "plain"),
        ("granite", {"logits_scaling": 3.0}, "plain"),
        ("bloom", {}, "plain"),
    ],
)
def test_each_architecture_gives_its_own_logits(tmp_path, family, overrides, path):
    folder = support.save_model(tmp_path, family, **overrides)
    model, texts = proxy(folder), ids(100, 2, 33)
    for got, tokens in zip(model.run(texts, moments=True), texts, strict=True):
        assert_channels(got, literal(folder, tokens))
    assert model.backends[0].description.startswith(path)


def test_a_tuned_path_that_is_wrong_is_not_used(tiny, monkeypatch):
    forward = kernels.Linear.forward
    monkeypatch.setattr(kernels.Linear, "forward", lambda self, x: 1.02 * forward(self, x))
    model, (tokens,) = proxy(tiny), ids(30)
    assert_channels(model.run([tokens], moments=True)[0], literal(tiny, tokens))
    assert "off by" in model.backends[0].description


@pytest.mark.parametrize("onednn", [False, True])
def test_both_linear_back_ends_agree(tiny, monkeypatch, onednn):
    if onednn and not torch.backends.mkldnn.is_available():
        pytest.skip("this build of torch has no oneDNN")
    monkeypatch.setattr(kernels, "prefers_onednn", lambda dtype: onednn)
    model, (tokens,) = proxy(tiny), ids(30)
    assert_channels(model.run([tokens], moments=True)[0], literal(tiny, tokens))
    assert ("oneDNN" if onednn else "BLAS") in model.backends[0].description


def test_bfloat16_is_chosen_only_where_it_is_native(monkeypatch):
    for native, expected in ((False, "fp32"), (True, "bf16")):
        monkeypatch.setattr(kernels, "has_bfloat16", lambda device, native=native: native)
        assert backends.resolve_precision("auto", CPU) == expected


def test_two_proxies(tiny, tiny_second):
    (tokens,) = ids(40)
    assert_channels(
        proxy(tiny, tiny_second).run([tokens], moments=True)[0], literal(tiny, tokens, tiny_second)
    )


def test_different_vocabularies_are_refused_by_name(tiny, tmp_path):
    other = support.save_model(tmp_path, "gpt2", words=support.WORDS[::-1])
    with pytest.raises(UserError, match=f"{tiny} and {other} have different vocabularies"):
        proxy(tiny, other).tokenise("the river")


def test_a_model_that_sees_the_future_is_refused(tmp_path):
    with pytest.raises(UserError, match="not a causal"):
        proxy(support.save_model(tmp_path, "bert")).run(ids(10))


def test_a_long_text_is_scored_whole_in_windows(tiny):
    (tokens,) = ids(300)
    pieces = [
        literal(tiny, tokens[a:b])["log_prob"][skip:]
        for a, b, skip in ((0, 128, 0), (96, 224, 31), (192, 300, 31))
    ]
    assert_channels(proxy(tiny).run([tokens])[0], {"log_prob": torch.cat(pieces)})


def test_a_text_scores_the_same_alone_and_in_any_batch(tiny):
    model, texts = proxy(tiny), ids(300, 5, 77, 128, 129)
    for together, tokens in zip(model.run(texts, depths=[0.5, 1]), texts, strict=True):
        assert_channels(together, model.run([tokens], depths=[0.5, 1])[0])


def test_pooled_states_are_the_mean_of_the_tokens_projections(tiny):
    direction = torch.linspace(-1, 1, 64)
    (result,) = proxy(tiny).run(ids(200), depths=[0.5, 1], direction=direction)
    means = [result["projection"][: tokens - 1].mean() for tokens in (32, 64, 128, 200)]
    torch.testing.assert_close(result["states"].flatten(1) @ direction, torch.stack(means), atol=1e-4, rtol=0)


@given(st.integers(0, 500), st.integers(2, 64), st.integers(0, 200))
def test_windows_score_each_token_once_with_context(tokens, size, budget):
    made = list(windows(0, tokens, size))
    assert [i for window in made for i in range(window.first, window.end)] == list(range(1, tokens))
    assert all(len(w) <= size and (w.start == 0 or w.first - w.start >= size // 4) for w in made)
    batches = list(pack(made, budget))
    assert sum(batches, []) == made
    assert all(len(batch) == 1 or sum(map(len, batch)) <= budget for batch in batches)


@pytest.mark.parametrize("times", [(1, 9), (9, 1)])
def test_a_busy_machine_does_not_change_the_bfloat16_kernels(monkeypatch, times):
    clock = iter(times)
    monkeypatch.setattr(kernels, "_has_onednn", lambda dtype: True)
    monkeypatch.setattr(kernels, "_best_time", lambda run: next(clock))
    assert kernels.prefers_onednn.__wrapped__(torch.bfloat16)
