"""Detectors with no reference values, against slow and literal forms of their formulas."""

import numpy as np
import pytest
import torch
from scipy.interpolate import BSpline
from scipy.linalg import sqrtm
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mlcr.detectors import create, fourier
from mlcr.layers import LocalLayer, witness
from mlcr.scoring.channels import token_channels
from mlcr.scoring.token_scores import TokenScores, collate


def made_up(count, vocabulary=40):
    """Each text's log-probabilities of every token, the tokens that came, and one batch of them all."""
    torch.manual_seed(0)
    texts, scores = [], []
    for index in range(count):
        log_p = (7 * torch.randn(30 + index, vocabulary)).log_softmax(-1)
        came = torch.distributions.Categorical(logits=log_p / (2 if index % 2 else 6)).sample()
        texts.append((log_p.double().numpy(), came.numpy()))
        scores.append(TokenScores(len(came) + 1, token_channels(log_p, came, None, True)))
    batch = collate(scores, list(scores[0].series))
    return texts, batch | {"label": (torch.arange(count) % 2).float(), "weights": batch["mask"].float()}


def test_fast_detectgpt_agrees_with_sampling():
    ((log_p, came),), batch = made_up(1)
    draws = torch.distributions.Categorical(logits=torch.tensor(log_p)).sample((200_000,)).numpy()
    totals = log_p[np.arange(len(came)), draws].sum(1)
    sampled = (log_p[np.arange(len(came)), came].sum() - totals.mean()) / totals.std()
    assert create("fast_detectgpt")(batch).item() == pytest.approx(sampled, rel=0.01)


def test_adadetectgpt():
    texts, batch = made_up(20)
    knots = -44.8576 + 6.4128 * np.arange(10)
    splines = BSpline(knots, np.eye(7), 2)
    features = [splines(np.maximum(log_p, -32)) for log_p, _ in texts]
    centred = [
        phi[np.arange(len(came)), came] - np.einsum("tv,tvs->ts", np.exp(log_p), phi)
        for phi, (log_p, came) in zip(features, texts, strict=True)
    ]
    means = np.array([own.mean(0) for own in centred])
    weights = np.concatenate([np.full(len(own), 1 / len(own)) for own in centred])
    covariance = np.cov(np.concatenate(centred).T, aweights=weights, bias=True) + 1e-4 * np.eye(7)
    b = np.linalg.solve(sqrtm(covariance).real, means[1::2].mean(0) - means[::2].mean(0))
    expected = []
    for phi, own, (log_p, _) in zip(features, centred, texts, strict=True):
        w, p = phi @ b, np.exp(log_p)
        expected.append((own @ b).sum() / np.sqrt(((p * w**2).sum(1) - (p * w).sum(1) ** 2).sum()))
    detector = create("adadetectgpt")
    detector.fit([batch])
    assert detector.coefficients.numpy() == pytest.approx(b / np.linalg.norm(b), abs=1e-4)
    assert detector(batch).numpy() == pytest.approx(expected, rel=1e-3)
    assert pytest.approx(knots[7]) == witness.TOP


@pytest.mark.filterwarnings("ignore:.*(constant|invalid value)")
def test_fouriergpt(monkeypatch):
    texts, batch = made_up(40)
    spectra = []
    for log_p, came in texts:
        signal = np.log(1 - log_p[np.arange(len(came)), came])
        magnitude = np.abs(np.fft.rfft((signal - signal.mean()) / signal.std())).round(9)
        spectra.append(np.interp(np.linspace(0, 0.5, 500), np.fft.rfftfreq(len(signal)), magnitude))
    pipeline = make_pipeline(StandardScaler(), SelectKBest(k=120), SVC()).fit(spectra, batch["label"])
    detector = create("fouriergpt")
    detector.fit([batch])
    assert detector(batch).numpy() == pytest.approx(pipeline.decision_function(spectra), abs=2e-3)
    monkeypatch.setattr(fourier, "_fast_dft", fourier._direct_dft)
    assert detector(batch).numpy() == pytest.approx(pipeline.decision_function(spectra), abs=2e-3)


def test_detectgpt_calibrates_the_copies_like_the_original():
    torch.manual_seed(0)
    original, *copies = (-5 * torch.rand(n) for n in (30, 28, 33, 31))
    batch = collate([TokenScores(31, {"log_prob": original}, copies=tuple(copies))], ["log_prob", "copies"])
    detector, local = create("detectgpt", {"copies": 3}), LocalLayer(t0=10)
    local.fit([(batch["log_prob"], batch["mask"])])

    def calibrated_mean(series):
        scores, weights = local(series[None], torch.ones(1, len(series), dtype=torch.bool))
        return ((scores * weights).sum() / weights.sum()).item()

    for got, mean in (
        (detector(batch), lambda series: series.mean().item()),
        (detector(batch, local), calibrated_mean),
    ):
        others = [mean(copy) for copy in copies]
        assert got.item() == pytest.approx(
            (mean(original) - np.mean(others)) / np.std(others, ddof=1), abs=1e-3
        )
