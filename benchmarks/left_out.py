"""The shipped detector's recipe and its rivals, each tested on a corpus left out of training and calibration.

The design was chosen on the train split of each left-out corpus, so the figures here use only its
validation and test splits. Training uses the other corpora's train splits, and calibration the
human texts of their validation splits.
"""

import argparse
import json
import logging
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import corpora
import measures
import numpy as np

from mlcr.calibration import Calibration
from mlcr.checkpoint import Checkpoint
from mlcr.config import Config, TrainingConfig
from mlcr.data.dataset import load_rows
from mlcr.data.module import TextDataModule
from mlcr.data.rows import Row, digest
from mlcr.data.splits import Splits, split_rows
from mlcr.inference.api import TrainedDetector
from mlcr.module import DetectorModule
from mlcr.text.suitability import objection
from mlcr.training.trainer import fit_quietly

CONTENDERS = {
    "fusion": {},
    "fusion-no-rules": {"variant": "m"},
    "fusion-no-local": {"variant": "rules"},
    "fusion-no-probe": {"options": {"probe": False}},
    "probe": {"detector": "probe"},
    "likelihood-mult": {"detector": "likelihood"},
    "fast_detectgpt": {"detector": "fast_detectgpt", "variant": "base"},
    "binoculars": {"detector": "binoculars", "variant": "base", "second_proxy": "distilbert/distilgpt2"},
}
ATTACKS = {
    "dipper": "Paraphrase_Attacks/paraphrase_dipper_llm",
    "polish": "Paraphrase_Attacks/paraphrase_polish_llm",
    "character": "Perturbation_Attacks/perturbation_character_llm",
    "word": "Perturbation_Attacks/perturbation_word_llm",
}


def sample(rows: list[Row], most: int) -> list[Row]:
    """At most `most` texts of each corpus and class."""
    cells: dict[tuple[str, int | None], list[Row]] = {}
    for row in sorted(rows, key=lambda row: digest(row.text)):
        cells.setdefault((row.corpus, row.label), []).append(row)
    return [row for cell in cells.values() for row in cell[:most]]


def train(config: Config, splits: Splits, scores: dict) -> TrainedDetector:
    module = DetectorModule(config, scores=scores)
    data = TextDataModule(splits, config.seed, config.training.batch_size)
    fit_quietly(module, data, config.trainer)
    humans = [row for row in data.splits.validation if row.label == 0]
    calibration = Calibration.fit(module.head.eval(), humans, [scores[row.text] for row in humans])
    return TrainedDetector(Checkpoint(config, module.head, calibration))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", help="the folder of the public sets")
    parser.add_argument("contenders", nargs="+", choices=CONTENDERS)
    parser.add_argument(
        "--most", type=int, default=10**6, help="texts per corpus and class to calibrate and to test on"
    )
    parser.add_argument("--train_most", type=int, help="the same, to train on")
    parser.add_argument("--details", action="store_true", help="also measure sentences and disguises")
    parser.add_argument("--design", action="store_true", help="test on the train splits, to choose a design")
    parser.add_argument("--output", type=Path, default=Path("runs/left_out"))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    shipped, root = corpora.default_config(arguments.root), arguments.root
    pool = split_rows(load_rows(shipped.data), shipped.data.split, shipped.seed)
    held = [row for row in pool.validation + pool.test if row.attack != "typos"]
    # Training crops OUTFOX's machine essays, but a test must take them whole.
    groups = {row.group for row in held if row.corpus == "outfox"}
    whole = corpora.rows(root, "outfox/essays.jsonl", corpus="outfox", limit=120, human_limit=1)
    held = [row for row in held if not (row.corpus == "outfox" and row.label)]
    held += [row for row in whole if row.label and row.group in groups]
    if arguments.design:
        held = [row for row in pool.train if row.attack != "typos"]
    held = sample([row for row in held if not objection(row.text)], len(held))
    attacks = {
        name: corpora.rows(root, f"detectrl/{path}_test.json", limit=25, human_limit=100)
        for name, path in ATTACKS.items()
    }
    # The sentence scores were tuned on the first 30 texts of each generator.
    tuned_on = set(corpora.rows(root, "seqxgpt/mixed", limit=30))
    mixed = [row for row in corpora.rows(root, "seqxgpt/mixed", limit=70) if row not in tuned_on]
    for name in arguments.contenders:
        config = replace(shipped, model=replace(shipped.model, **CONTENDERS[name]))
        if config.model.detector == "likelihood":
            config = replace(config, training=TrainingConfig(batch_size=256, patience=2))
        scores, report = {}, defaultdict(dict)
        for corpus in sorted({row.corpus for row in held}):
            parts = [[row for row in part if row.corpus != corpus] for part in pool[:2]]
            if config.model.variant == "base":  # Nothing is learned, and calibration needs only human texts.
                parts = [
                    sample(parts[0], 2),
                    [row for row in parts[1] if not row.label]
                    + sample([row for row in parts[1] if row.label], 2),
                ]
            fitting = parts[0] if arguments.train_most is None else sample(parts[0], arguments.train_most)
            detector = train(config, Splits(fitting, sample(parts[1], arguments.most), []), scores)
            seen = {row.text for part in parts for row in part}
            unseen = [row for row in held if row.corpus == corpus and row.text not in seen]
            own = sample(unseen, arguments.most)
            report["corpora"][corpus] = measures.judge(detector, own)
            report["disguises"][corpus] = measures.under_disguises(detector, own) if arguments.details else {}
            for opening in measures.OPENINGS:
                report[f"first {opening} tokens"][corpus] = measures.judge(detector, own, opening)
            if corpus == "detectrl":
                for attack, rows in attacks.items():
                    report["attacks"][attack] = measures.judge(
                        detector, [r for r in rows if r.text not in seen]
                    )["auroc"]
            if arguments.details and name == "fusion":
                report["marks"][corpus] = measures.marks(detector, own)
            if arguments.details and corpus == "seqxgpt":
                report["sentences"]["mixed"] = measures.sentence_auroc(detector, corpora.continued(mixed))
            elif arguments.details and corpus in ("biscope", "detectrl", "essay"):
                report["sentences"][f"spliced {corpus}"] = measures.sentence_auroc(
                    detector, corpora.spliced(unseen, 40)
                )
        cells = report["corpora"].values()
        report["mean_auroc"] = float(np.mean([cell["auroc"] for cell in cells]))
        for side in ("human", "machine"):
            report[f"{side}_flagged"] = sum(c[f"{side}_flagged"] for c in cells) / sum(c[side] for c in cells)
        arguments.output.mkdir(parents=True, exist_ok=True)
        (arguments.output / f"{name}.json").write_text(json.dumps(report, indent=2))
        print(name, json.dumps(report), flush=True)


if __name__ == "__main__":
    main()
