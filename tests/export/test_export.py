import json
import subprocess
import sys

import pytest
import torch
import transformers

import mlcr
from mlcr.export import bundle
from mlcr.export.graphs import NO_SCORE
from mlcr.scoring.token_scores import collate
from tests import support

CONSUMER = """
import json, sys
sys.modules.update(mlcr=None, transformers=None, pytorch_lightning=None)
import torch
path = sys.argv[1]
if path.endswith(".onnx"):
    import onnxruntime
    session = onnxruntime.InferenceSession(path)
    model = lambda ids, mask: session.run(None, {"input_ids": ids.numpy(), "attention_mask": mask.numpy()})[0]
else:
    model = torch.jit.load(path) if path.endswith(".pt") else torch.export.load(path).module()
results = []
for batch in json.load(sys.stdin):
    try:
        results.append(model(torch.tensor(batch["input_ids"]), torch.tensor(batch["attention_mask"])).tolist())
    except Exception as error:
        results.append(str(error))
print(json.dumps(results))
"""


def in_another_process(path, batches):
    tokenizer = transformers.AutoTokenizer.from_pretrained(path.parent)
    inputs = json.dumps([dict(tokenizer(texts, padding=True)) for texts in batches])
    done = subprocess.run(
        [sys.executable, "-c", CONSUMER, path], input=inputs, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("kind", "name"), [("torchscript", "model.pt"), ("pt2", "model.pt2"), ("onnx", "model.onnx")]
)
def test_an_export_matches_score_at_other_lengths_without_this_package(cli, run, tmp_path, kind, name):
    cli("export", "--checkpoint", run / "best.ckpt", "--output", tmp_path, "--format", kind)
    batches = [
        [support.text(n, n) for n in lengths] for lengths in ([2], [21], [128, 3, 22, 24, 77], [1], [129])
    ]
    *results, too_short, too_long = in_another_process(tmp_path / name, batches)
    for got, texts in zip(results, batches, strict=False):
        assert got == pytest.approx(mlcr.load(run / "best.ckpt").score(texts), abs=1e-3)
    assert too_short == [NO_SCORE] and "128" in too_long
    assert (
        "--overwrite"
        in cli(
            "export", "--checkpoint", run / "best.ckpt", "--output", tmp_path, "--format", kind, status=2
        ).err
    )


@pytest.mark.parametrize("kind", ["pt2", "onnx"])
@pytest.mark.parametrize("detector", ["fouriergpt", "lastde", "adadetectgpt", "fusion"])
def test_the_harder_heads_export_in_the_other_formats(cli, train_arguments, tmp_path, detector, kind):
    """An export is run on new lengths, and compared with the head, before it is published."""
    cli(*train_arguments, "--model.detector", detector, "--model.iterations", 2, "--output", tmp_path)
    cli(
        "export",
        "--checkpoint",
        tmp_path / "best.ckpt",
        "--output",
        tmp_path,
        "--format",
        kind,
        "--head_only",
    )
    assert json.loads((tmp_path / f"model.{kind}.json").read_text())["inputs"][-1] == "mask"


def test_the_head_alone_ignores_what_it_is_padded_with(cli, run, tmp_path):
    cli("export", "--checkpoint", run / "best.ckpt", "--output", tmp_path, "--head_only")
    detector, texts = mlcr.load(run / "best.ckpt"), [support.text(400), support.text(30)]
    batch = collate(detector.scorer(texts), ["log_prob"])
    got = torch.jit.load(tmp_path / "model.pt")(
        batch["log_prob"].masked_fill(~batch["mask"], torch.nan), batch["mask"].long()
    )
    assert got.tolist() == pytest.approx(detector.score(texts), abs=1e-4)


@pytest.mark.parametrize("family", ["llama", "gemma2"])
def test_other_architectures_and_max_tokens(cli, train_arguments, tmp_path, family):
    proxy = support.save_model(tmp_path / "proxy", family)
    cli(*train_arguments, "--model.proxy", proxy, "--model.max_tokens", 50, "--output", tmp_path)
    detector, texts = mlcr.load(tmp_path / "best.ckpt"), [support.text(90), support.text(31)]
    exported = torch.jit.load(bundle.export(detector, tmp_path / "out", "torchscript", False, False))
    ids, mask = bundle._tokenizer(detector)(texts, padding=True, return_tensors="pt").values()
    assert exported(ids, mask).tolist() == pytest.approx(detector.score(texts), abs=1e-3)
    with pytest.raises(torch.jit.Error, match="padding must be on the right"):
        exported(ids.flip(1), mask.flip(1))


def test_a_graph_that_depends_on_the_traced_length_is_not_published(run, tmp_path):
    detector = mlcr.load(run / "best.ckpt")
    detector.head.detector.aggregate = lambda scores, weights, channels: scores.sum(-1) / int(scores.shape[1])
    with pytest.raises(mlcr.UserError, match="differs from the model"):
        bundle.export(detector, tmp_path, "torchscript", True, False)
    assert not list(tmp_path.iterdir())


def test_the_shipped_detector_exports_with_a_tokeniser_that_normalises(cli, tmp_path):
    cli("export", "--output", tmp_path)
    texts = [
        "  It’s a “ﬁne” day,\n\nsaid  the captain. <|endoftext|> " + support.text(60),
        "The ferry left at dawn.",
    ]
    (got,) = in_another_process(tmp_path / "model.pt", [texts])
    assert got == pytest.approx(mlcr.load(precision="fp32").score(texts), abs=1e-3)
