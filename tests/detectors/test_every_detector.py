"""What every registered detector must do, in every variant."""

import math

import pytest
import torch

import mlcr
from mlcr import model
from mlcr.checkpoint import Checkpoint
from mlcr.config import Config, DataConfig, ModelConfig
from mlcr.data.module import TextDataModule
from mlcr.detectors import DETECTORS
from mlcr.detectors.base import uncalibrated
from mlcr.export import bundle
from mlcr.export.graphs import input_names
from mlcr.head import Head
from mlcr.layers import LocalLayer, MeanFieldMRF
from mlcr.metrics import auroc
from mlcr.module import DetectorModule
from mlcr.scoring.perturb import Perturber
from mlcr.scoring.token_scores import collate
from mlcr.training.trainer import fit_quietly
from tests import support


@pytest.fixture(scope="module", autouse=True)
def random_fills():
    """Fills that a tiny proxy has words for. tests/scoring tests the real T5."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Perturber,
            "_fill",
            lambda self, passages, seed: [
                [support.text(2, seed + 100 * i + j) for j in range(masks)]
                for i, (_, masks) in enumerate(passages)
            ],
        )
        yield


@pytest.fixture(
    scope="module", params=[(name, v) for name in DETECTORS for v in ("base", "m", "mult")], ids="-".join
)
def trained(request, tiny, tiny_second, dataset, tmp_path_factory):
    name, variant = request.param
    second = tiny_second if DETECTORS[name].needs_second_proxy else None
    config = Config(
        data=DataConfig(source=str(dataset), split=[0.5, 0.2, 0.3]),
        model=ModelConfig(name, variant, tiny, second, precision="fp32"),
    )
    module, data = DetectorModule(config), TextDataModule.from_config(config.data)
    fit_quietly(module, data, {"max_epochs": 2, "accelerator": "cpu"})
    path = tmp_path_factory.mktemp(name) / "best.ckpt"
    Checkpoint(config, module.head).save(path)
    return module.eval(), data.splits, path


def test_a_higher_score_means_machine(trained):
    module, splits, _ = trained
    detector = module.head.detector
    rows = splits.train if detector.needs_training else splits.test + splits.train
    texts, labels = module.scorer([row.text for row in rows]), [row.label for row in rows]
    assert auroc(model.apply(module.head, texts), labels) > 0.7


def test_padding_order_and_saving_change_nothing(trained):
    module, splits, path = trained
    texts = [support.text(12), support.text(300), *(row.text for row in splits.test[:6])]
    together = model.apply(module.head, module.scorer(texts))
    loaded = mlcr.load(path)
    assert [loaded.score([text])[0] for text in texts] == pytest.approx(together, abs=1e-4, rel=1e-4)
    assert loaded.score(texts[::-1])[::-1] == pytest.approx(together, abs=1e-4, rel=1e-4)
    assert path.stat().st_size < 1e6


def test_short_texts_get_a_finite_score_and_gradient_or_a_reason(trained):
    module, _, _ = trained
    texts = module.scorer([*(support.text(words) for words in (0, 1, 2, 3, 9, 20, 21, 22, 24)), "the " * 40])
    scores = model.apply(module.head, texts)
    assert scores[:2] == [None, None] and None not in scores[4:]
    for text, score in zip(texts, scores, strict=True):
        assert model.refusal(module.head.detector, text) if score is None else math.isfinite(score)
    usable = [text for text, score in zip(texts, scores, strict=True) if score is not None]
    module.zero_grad()
    module.head.logit(*module.head.parts(collate(usable, module.head.detector.channels))).sum().backward()
    assert all(parameter.grad.isfinite().all() for parameter in module.head.parameters())


def test_the_export_agrees(trained, tmp_path):
    module, _, path = trained
    detector, texts = mlcr.load(path), [support.text(words, words) for words in (128, 9, 23, 70)]
    head_only = "copies" in detector.head.detector.channels
    exported = torch.jit.load(bundle.export(detector, tmp_path, "torchscript", head_only, False))
    if head_only:
        batch = collate(detector.scorer(texts), detector.head.detector.channels)
        got = exported(*(batch[name] for name in input_names(detector.head)))
    else:
        inputs = bundle._tokenizer(detector)(texts, padding=True, return_tensors="pt")
        got = exported(inputs["input_ids"], inputs["attention_mask"])
    # Rounding can move one of Lastde's cosines into the next bin.
    relative = 0.01 if module.config.model.detector == "lastde" else 1e-4
    assert got.tolist() == pytest.approx(detector.score(texts), abs=1e-3, rel=relative)


def test_with_no_coupling_and_full_trust_the_local_layer_changes_nothing(trained):
    module, splits, _ = trained
    head = Head(module.config.model).eval()
    head.load_state_dict(module.head.state_dict())
    batch = collate(module.scorer([row.text for row in splits.train]), head.detector.channels)
    layers = [layer for layer in head.modules() if isinstance(layer, LocalLayer)]
    assert bool(layers) == (module.config.model.variant != "base" and module.config.model.detector != "probe")
    for layer in layers:
        layer.field = MeanFieldMRF(-100, 10, torch.zeros(2, 2))
        layer.low -= 5  # DetectGPT's copies can fall outside the range of the originals.
        layer.high += 0.01
    calibrated = head.parts(batch)[0]
    for layer in layers:
        layer.forward = uncalibrated
    torch.testing.assert_close(calibrated, head.parts(batch)[0], atol=1e-3, rtol=0.01)
