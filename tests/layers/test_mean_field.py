import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import mlcr
from mlcr.layers import LocalLayer, MeanFieldMRF
from tests.support import needs_shared, reference

W = [[0.3, 0.1], [0.2, 0.4]]


def dense(p, weights, t0, iterations):
    """The matrix form, written out."""
    n = len(p)
    beta = torch.sigmoid(torch.arange(1, n + 1, dtype=torch.float64) - t0)
    adjacency = torch.tensor(
        [[beta[j] if abs(i - j) == 1 else 0.0 for j in range(n)] for i in range(n)]
    ).double()
    coupling = torch.tensor(weights).double() * torch.tensor([[-1, 1], [1, -1]])
    q = torch.stack([1 - p, p], 1).double()
    for _ in range(iterations):
        q = torch.softmax(q.log() - adjacency @ q @ coupling, 1)
    return (beta * q[:, 1]).float()


@needs_shared
def test_matches_the_reference():
    cases = reference("mean_field.jsonl")
    assert cases
    for case in cases:
        layer = mlcr.layers.MeanFieldMRF(t0=case["t0"], iterations=case["iterations"], weights=case["W"])
        p = torch.tensor([case["p"]])
        torch.testing.assert_close(
            layer(p, torch.ones_like(p))[0], torch.tensor(case["q_final"]), atol=1e-4, rtol=0
        )


@given(
    st.lists(st.floats(0.01, 0.99), min_size=1, max_size=30),
    st.lists(st.floats(0, 0.4), min_size=4, max_size=4),
    st.integers(0, 25),
    st.integers(0, 10),
)
def test_matches_the_dense_form(p, w, t0, iterations):
    p, weights = torch.tensor(p), [w[:2], w[2:]]
    got = MeanFieldMRF(t0, iterations, weights)(p[None])[0]
    torch.testing.assert_close(got, dense(p, weights, t0, iterations), atol=1e-4, rtol=0)


def test_gradcheck():
    layer = MeanFieldMRF(2, 4, W).double()
    p = torch.linspace(0.2, 0.8, 12, dtype=torch.float64).view(2, 6).requires_grad_()
    mask = torch.arange(6) < torch.tensor([[6], [4]])

    def run(p, raw):
        return torch.func.functional_call(layer, {"raw_weights": raw}, (p, mask))

    assert torch.autograd.gradcheck(run, (p, layer.raw_weights.detach().requires_grad_()))


@pytest.mark.parametrize("filler", [0.0, 1.0, 7.0, torch.nan])
def test_padding_changes_nothing(filler):
    layer, p = MeanFieldMRF(3, 10, W), torch.linspace(0.1, 0.9, 9)[None]
    padded = layer(torch.cat([p, torch.full((1, 4), filler)], 1), torch.arange(13)[None] < 9)
    torch.testing.assert_close(padded, torch.cat([layer(p), torch.zeros(1, 4)], 1))


@pytest.mark.parametrize("tokens", [0, 1, 2, 20, 21])
def test_short_and_saturated_input_has_finite_gradients(tokens):
    layer = MeanFieldMRF(20, 10, W)
    output = layer((torch.arange(tokens) % 2).float()[None])
    output.sum().backward()
    assert output.shape == (1, tokens) and output.isfinite().all() and layer.raw_weights.grad.isfinite().all()


def test_weights_stay_non_negative():
    layer = MeanFieldMRF(weights=W)
    torch.testing.assert_close(layer.weights, torch.tensor(W))
    layer.weights.sum().backward()
    torch.optim.SGD(layer.parameters(), lr=100).step()
    assert (layer.weights >= 0).all()


def test_scripts():
    layer, p = MeanFieldMRF(3, 5, W), torch.linspace(0.1, 0.9, 14).view(2, 7)
    torch.testing.assert_close(torch.jit.script(layer)(p, torch.ones(2, 7)), layer(p))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="non-negative"):
        MeanFieldMRF(weights=[[1, -1], [0, 0]])
    with pytest.raises(ValueError, match="batch, tokens"):
        MeanFieldMRF()(torch.rand(2, 3), torch.ones(2, 4))


def test_the_range_ignores_padding():
    layer = LocalLayer()
    layer.fit([(torch.tensor([[-5.0, -1.0, 0.0]]), torch.tensor([[True, True, False]]))])
    assert (layer.low, layer.high) == (-5, -1)
