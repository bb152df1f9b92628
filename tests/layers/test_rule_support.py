import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from mlcr.layers import ConjunctionSupport, RuleSupport
from mlcr.layers.rule_support import statistics


@given(st.lists(st.floats(-20, 0), min_size=8, max_size=40), st.integers(0, 5), st.integers(0, 6))
def test_statistics_match_the_literal_form(scores, t0, padding):
    late = np.array(scores[t0:])
    k = len(late) // 2
    near, far = np.abs(np.diff(late)), np.abs(late[k:] - late[:-k])
    padded = torch.tensor([scores + [3.0] * padding])
    values, usable = statistics(padded, torch.arange(padded.shape[1])[None] < len(scores), t0)
    assert usable.item()
    assert values[0].tolist() == pytest.approx(
        [late.var(), near.var(), near.mean(), far.var(), far.mean()], abs=1e-3
    )


def zigzag(*heights):
    scores = torch.tensor(heights)[:, None] * torch.tensor([0.0, 1, 0, 3, 1, 0, 2, 0])
    return scores, torch.ones_like(scores, dtype=torch.bool)


@pytest.fixture(params=[RuleSupport, ConjunctionSupport])
def rules(request):
    layer = request.param(t0=0, buckets=4)
    layer.fit([(*zigzag(1.0, 1.1, 1.2, 9.9, 10.0), torch.tensor([1.0, 1, 0, 0, 0]))])
    return layer


def test_support_is_the_share_of_machine_texts_and_outer_buckets_are_open(rules):
    assert rules(*zigzag(0.01, 1.15, 6.0, 50.0)).tolist() == pytest.approx([2 / 3, 2 / 3, 0.5, 0])


def test_a_train_text_is_counted_without_itself(rules):
    assert rules(*zigzag(1.0, 1.2), torch.tensor([1.0, 0])).tolist() == pytest.approx([0.5, 1])


def test_short_texts_get_a_half_and_are_not_counted():
    layer, (scores, mask) = RuleSupport(t0=4), zigzag(1.0, 2.0, 99.0)
    mask[2, 5:] = False
    layer.fit([(scores, mask, torch.tensor([1.0, 0, 1]))])
    assert layer.counts.sum((1, 2)).tolist() == [2] * 5
    assert layer(scores, mask).tolist() == [1, 0, 0.5]


def test_state_survives_saving(rules):
    fresh = type(rules)(t0=0, buckets=4)
    fresh.load_state_dict(rules.state_dict())
    assert fresh(*zigzag(1.1, 10.0)).tolist() == pytest.approx([2 / 3, 0])
