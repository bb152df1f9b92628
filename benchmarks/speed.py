"""Speed, memory and agreement of the scorer, as ratios measured in one run. Run it on an idle machine.

Every timed run has a cold cache and a loaded model. Rivals take turns, and each keeps its best time.
"""

import argparse
import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import corpora
import numpy as np
import torch

import mlcr
from mlcr import model
from mlcr.config import GPT2, ModelConfig
from mlcr.data import sources
from mlcr.data.rows import Row
from mlcr.inference import stream, untrained
from mlcr.scoring import kernels
from mlcr.scoring.cache import Cache
from mlcr.scoring.hub import locate
from mlcr.scoring.scorer import Scorer

FLOP_PER_TOKEN = 247e6
FOUR = ["likelihood", "log_rank", "entropy", "fast_detectgpt"]
LENGTHS = (30, 250, 900)
SCRATCH = tempfile.TemporaryDirectory()
Line = tuple[str, str]


def cold(scorer: Scorer) -> Scorer:
    scorer.cache.close()
    scorer.cache = Cache(Path(tempfile.mkdtemp(dir=SCRATCH.name)))
    return scorer


class Ours:
    """What `mlcr score --detectors` does."""

    def __init__(self, names: Sequence[str], precision: Any) -> None:
        self.heads, self.scorer = untrained.build(names, ModelConfig(precision=precision))
        self.scorer.proxy.load()

    def __call__(self, texts: Sequence[str], names: Sequence[str] = FOUR) -> np.ndarray:
        rows, heads = (Row(i, text) for i, text in enumerate(texts)), {n: self.heads[n] for n in names}
        results = stream.score_rows(rows, heads, cold(self.scorer), True)
        return np.array([[result[name] for name in names] for result in results])


@torch.no_grad()
def usual_loop(gpt2: Any, tokenizer: Any, texts: Sequence[str]) -> np.ndarray:
    """transformers, one text a pass, whole logits, and rank by sorting."""
    scores = []
    for text in texts:
        ids = tokenizer(text, return_tensors="pt")["input_ids"]
        logits, targets = gpt2(ids, use_cache=False).logits[0, :-1], ids[0, 1:, None]
        log_p = logits.log_softmax(-1)
        p, chosen = log_p.exp(), log_p.gather(-1, targets)[:, 0]
        rank = (logits.argsort(-1, descending=True) == targets).nonzero()[:, 1] + 1
        expected = (p * log_p).sum(-1)
        variance = (p * log_p**2).sum(-1) - expected**2
        curvature = (chosen - expected).sum() / variance.sum().sqrt()
        scores.append([chosen.mean(), -rank.log().mean(), expected.mean(), curvature])
    return np.array(scores)


def race(rivals: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, run in rivals.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def best_product_rate() -> float:
    """FLOP/s in float32: the best of oneDNN and the default BLAS, over GPT-2's shapes."""
    rates = []
    for inner, outer in ((768, 3072), (3072, 768), (768, 2304)):
        x, weight = torch.randn(2048, inner), torch.randn(outer, inner)
        for onednn in {False, kernels.prefers_onednn(torch.float32)}:
            product = partial(kernels.Linear(weight, None, torch.float32, onednn), x)
            rates.append(2 * 2048 * inner * outer / race({"": product}, 6)[""])
    return max(rates)


def openings(essays: Sequence[list[int]], tokenizer: Any, tokens: int, count: int) -> list[str]:
    return [tokenizer.decode(ids[:tokens]).strip() for ids in essays if len(ids) >= tokens][:count]


def throughput(cut: Callable[[int, int], list[str]], rounds: int) -> Iterator[Line]:
    exact, source = Ours(FOUR, "fp32"), locate(GPT2)
    fast = Ours(FOUR, "bf16") if kernels.has_bfloat16(torch.device("cpu")) else None
    usual = partial(usual_loop, source.model(), source.tokenizer())
    texts = cut(250, 40)
    together = exact(texts)
    yield "largest difference from the usual loop", f"{abs(usual(texts[:4]) - together[:4]).max():.1e}"
    alone = np.concatenate([exact([text]) for text in texts[:8]])
    yield "largest float32 difference, alone and in a batch", f"{abs(alone - together[:8]).max():.1e}"
    if fast:
        error = (fast(texts) - together)[:, 0].std(ddof=1)
        yield "bfloat16 error in mean log-probability (s.d., 40 texts of 250 tokens)", f"{error:.4f}"
    for length in LENGTHS:
        texts, rates = cut(length, 3600 // length), []
        runs = {"usual": usual, "fp32": exact} | ({"bf16": fast} if fast else {})
        rivals = {name: partial(run, texts) for name, run in runs.items()}
        times = race(rivals | {"limit": lambda rates=rates: rates.append(best_product_rate())}, rounds)
        speed = {name: length * len(texts) / times[name] for name in runs}
        yield f"{length} tokens: tokens a second", ", ".join(f"{k} {v:.0f}" for k, v in speed.items())
        yield f"{length} tokens: float32 against the usual loop", f"{speed['fp32'] / speed['usual']:.2f}"
        share = speed["fp32"] * FLOP_PER_TOKEN / max(rates)
        yield f"{length} tokens: float32 against the limit", f"{share:.0%} of {max(rates) / 1e9:.0f} GFLOP/s"
        if fast:
            yield f"{length} tokens: bfloat16 against float32", f"{speed['bf16'] / speed['fp32']:.2f}"


def overheads(cut: Callable[[int, int], list[str]], checkpoint: Path, rounds: int) -> Iterator[Line]:
    every = [*FOUR, "lrr", "lastde"]
    ours, shipped, mult = Ours(every, "auto"), mlcr.load(), mlcr.load(checkpoint)
    shipped.detect(cut(100, 1))
    for length in LENGTHS:
        texts = cut(length, 3600 // length)
        times = race(
            {
                "one": partial(ours, texts, every[:1]),
                "all": partial(ours, texts, every),
                "detect": lambda texts=texts: (cold(shipped.scorer), shipped.detect(texts)),
                "head": partial(model.apply, mult.head, ours.scorer(texts)),
            },
            2 * rounds,
        )
        yield f"{length} tokens: the Mult head's share", f"{times['head'] / times['one']:.2%}"
        yield f"{length} tokens: six detectors against one", f"{times['all'] / times['one']:.2f}"
        yield f"{length} tokens: detect against Likelihood", f"{times['detect'] / times['one']:.2f}"


def table_of(texts: Sequence[str], name: str) -> Path:
    path = Path(SCRATCH.name, f"{name}.jsonl")
    path.write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
    return path


def python(*arguments: object) -> str:
    """Another process, with a cold cache."""
    environment = os.environ | {"MLCR_CACHE": tempfile.mkdtemp(dir=SCRATCH.name)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def stream_one(path: str) -> None:
    """Prints the seconds and the peak GiB that this process takes to score a file."""
    ours, start = Ours(FOUR, "auto"), time.perf_counter()
    for _ in stream.score_rows(sources.read(path), ours.heads, ours.scorer, True):
        pass
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([time.perf_counter() - start, peak / 2**30]))


def growth(cut: Callable[[int, int], list[str]]) -> Iterator[Line]:
    for name, small, large in (
        ("a text of 40,000 tokens against 4,000", [" ".join(cut(250, 16))], [" ".join(cut(250, 160))]),
        ("200 texts against 20", cut(250, 20), cut(250, 200)),
    ):
        (seconds, memory), (more_seconds, more_memory) = (
            json.loads(python(__file__, "--stream", table_of(texts, "growth"))) for texts in (small, large)
        )
        ratios = f"time {more_seconds / seconds:.1f}, memory {more_memory / memory:.2f}"
        yield name, f"{ratios}, peak {more_memory:.2f} GiB"


def processes(checkpoint: Path) -> Iterator[Line]:
    evaluate = (
        "-m",
        "mlcr",
        "evaluate",
        "--checkpoint",
        checkpoint,
        "--json",
        "--trainer.accelerator",
        "cpu",
    )
    one, two = (
        json.loads(python(*evaluate, *more))["overall"]
        for more in (("--trainer.devices", 1), ("--trainer.devices", 2, "--trainer.strategy", "ddp"))
    )
    yield (
        "largest difference in metrics, one process and two",
        f"{max(abs(one[k] - two[k]) for k in one):.1e}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", help="the folder of the public sets")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--stream", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.stream:
        return stream_one(arguments.root)
    tokenizer = locate(GPT2).tokenizer()
    essays = [tokenizer(row.text)["input_ids"] for row in corpora.rows(arguments.root, "essay", limit=100)]
    cut, run = partial(openings, essays, tokenizer), Path(SCRATCH.name, "run")
    print(f"{torch.get_num_threads()} threads, {torch.backends.cpu.get_cpu_capability()}\n")
    print("| Measure | Result |\n|---|---|")
    # A child's peak memory starts at its parent's, so growth comes before any model is loaded here.
    for line in growth(cut):
        print("| {} | {} |".format(*line), flush=True)
    python(
        *("-m", "mlcr", "train", "--data.source", Path(arguments.root, "essay"), "--data.limit", 21),
        *("--model.max_tokens", 50, "--model.precision", "fp32", "--output", run),
    )
    for part in (
        throughput(cut, arguments.rounds),
        overheads(cut, run / "best.ckpt", arguments.rounds),
        processes(run / "best.ckpt"),
    ):
        for line in part:
            print("| {} | {} |".format(*line), flush=True)
    return None


if __name__ == "__main__":
    main()
