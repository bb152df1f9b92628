import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score, roc_curve

from mlcr.evaluation.statistics import Bootstrap
from mlcr.metrics import DetectionMetrics, tpr_at_fpr


@given(st.integers(0, 1000), st.sampled_from([1e-3, 1, 1e6]), st.sampled_from([3, 100, 200, 333]))
def test_match_scikit_learn_over_batches_with_ties_and_any_scale(seed, scale, humans):
    labels = np.array([0] * humans + [1] * 57)
    scores = np.float32(np.round(np.random.default_rng(seed).normal(labels), 1) * scale)
    false, true, _ = roc_curve(labels, scores, drop_intermediate=False)
    expected = {"auroc": roc_auc_score(labels, scores), "tpr_at_1fpr": true[false <= 0.01].max()}
    metrics = DetectionMetrics()
    # Sorted batches: some lie wholly inside [0, 1] and some do not. The last repeats texts, as an uneven shard does.
    for batch in [*torch.tensor(scores).argsort().split(40), torch.arange(3)]:
        metrics.update(
            batch, torch.tensor(scores)[batch], torch.tensor(labels)[batch], torch.zeros(len(batch))
        )
    result, bootstrap = metrics.compute(), Bootstrap.of(scores, labels)
    for name, value in expected.items():
        assert float(result[name]) == pytest.approx(value, abs=1e-6)
        assert bootstrap.estimate(name) == pytest.approx(value, abs=1e-6)
    assert bootstrap.estimate("tpr_at_5fpr") == pytest.approx(true[false <= 0.05].max())


def test_exactly_one_per_cent_counts_and_nothing_is_interpolated():
    assert tpr_at_fpr([*range(100), 98.5, 97.5], [0] * 100 + [1, 1]) == 0.5
    assert tpr_at_fpr([*range(99), 97.5, 97.6], [0] * 99 + [1, 1]) == 0
