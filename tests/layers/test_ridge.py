import pytest
import torch
from sklearn.linear_model import Ridge

from mlcr.layers.ridge import ridge


def test_matches_scikit_learn_and_held_out_scores_never_saw_their_fold():
    torch.manual_seed(0)
    features, weights, folds = 5 + 3 * torch.randn(90, 7), torch.rand(90), torch.arange(90) % 3
    targets = (features[:, 0] + torch.randn(90) > 5).float()
    standard = (features - features.mean(0)) / features.std(0, correction=0)

    def expected(used):
        return (
            Ridge(0.5 * float(weights[used].sum()))
            .fit(standard[used], targets[used], weights[used])
            .predict(standard)
        )

    fitted = ridge(features, targets, weights, folds, 0.5)
    assert (features @ fitted.direction + fitted.intercept).numpy() == pytest.approx(
        expected(folds >= 0), abs=1e-3
    )
    assert fitted.held_out[folds == 1].numpy() == pytest.approx(expected(folds != 1)[folds == 1], abs=1e-3)
