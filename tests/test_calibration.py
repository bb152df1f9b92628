import numpy as np
import pytest
import torch

from mlcr import UserError
from mlcr.calibration import Calibration, _pooled


def calibration(*domains):
    """Each domain is a pair of arrays: lengths and scores."""
    index = torch.cat([torch.full((len(scores),), i) for i, (_, scores) in enumerate(domains)])
    tokens, scores = (torch.tensor(np.concatenate(column))[:, None] for column in zip(*domains, strict=True))
    return Calibration([str(i) for i in range(len(domains))], index, tokens, scores)


def test_the_p_value_counts_ties_and_the_text_itself():
    held_out = calibration((np.full(199, 100), np.arange(199.0)))
    assert [held_out.p_value(score, 100) for score in (500, 198, 0)] == [1 / 200, 2 / 200, 1]


def test_texts_are_compared_with_those_of_similar_length():
    held_out = calibration((np.repeat([50, 800], 150), np.repeat([9.0, 1.0], 150)))
    assert held_out.p_value(5, 60) == 1
    assert held_out.p_value(5, 700) == 1 / 151


def test_the_worst_domain_decides():
    easy, hard = (np.full(900, 100), np.zeros(900)), (np.full(100, 100), np.linspace(0, 2, 100))
    assert calibration(easy, hard).p_value(1, 100) == 51 / 101


def test_one_freak_text_does_not_set_the_threshold():
    tokens, scores = np.repeat([100, 170], [120, 100]), np.array([9.0] + [0.0] * 219)
    assert calibration((tokens, scores)).p_value(5, 100) == 2 / 201


def test_a_domain_counts_only_at_the_lengths_that_it_has():
    held_out = calibration((np.full(100, 50), np.full(100, 9.0)), (np.full(100, 800), np.zeros(100)))
    assert [held_out.p_value(5, tokens) for tokens in (50, 200, 800)] == [1, 1, 1 / 101]


def test_new_texts_like_the_calibration_texts_are_flagged_at_the_stated_rate():
    rng = np.random.default_rng(0)

    def draw(count):
        tokens = rng.integers(50, 800, count)
        return tokens, rng.normal(0, 30 / np.sqrt(tokens))

    flagged = []
    for _ in range(20):
        held_out = calibration(draw(1000))
        flagged += [
            held_out.p_value(score, tokens, 0.05) <= 0.05 for tokens, score in zip(*draw(200), strict=True)
        ]
    assert 0.03 < np.mean(flagged) < 0.06


def test_a_rate_too_small_for_the_set_is_refused():
    held_out = calibration((np.full(99, 100), np.zeros(99)))
    held_out.check(0.01)
    with pytest.raises(UserError, match="needs 199 human"):
        held_out.check(0.005)
    with pytest.raises(UserError, match="between 0 and 1"):
        held_out.check(5)


def test_small_domains_are_pooled():
    assert set(_pooled(["a"] * 150 + ["b"] * 60 + ["c"] * 60)) == {"a", "other"}
    assert set(_pooled(["a"] * 150 + ["b"] * 5)) == {"a"}
