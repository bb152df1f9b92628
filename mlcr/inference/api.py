"""The Python interface: `mlcr.load` and what it returns."""

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from mlcr import model
from mlcr.calibration import MOST_TEXTS, Calibration
from mlcr.checkpoint import Checkpoint
from mlcr.config import Precision
from mlcr.data.rows import Row, digest
from mlcr.errors import UserError
from mlcr.inference import locate
from mlcr.inference.verdict import Sentence, Verdict
from mlcr.scoring.token_scores import TokenScores, collate
from mlcr.text.normalise import Normalised, normalise, normalise_with_map, prepare
from mlcr.text.sentences import sentence_spans
from mlcr.text.suitability import objection

log = logging.getLogger(__name__)
DEFAULT_CHECKPOINT = Path(__file__).with_name("default.ckpt")


@dataclass(frozen=True)
class Finding:
    """A verdict with what it was made from."""

    text: str
    verdict: Verdict
    scores: TokenScores


class TrainedDetector:
    """A checkpoint, ready to use. The proxy loads when a text is not in the cache."""

    def __init__(
        self, saved: Checkpoint, precision: Precision | None = None, accelerator: str = "cpu"
    ) -> None:
        self.checkpoint, self.head = saved, saved.head
        config = replace(saved.config.model, precision=precision or saved.config.model.precision)
        self.scorer = model.make_scorer(config, [self.head.detector], model.choose_device(accelerator))

    def prepare(self, text: str) -> str:
        """The text as the proxy sees it."""
        return prepare(text, self.checkpoint.config.data.normalise)

    def score(self, texts: Iterable[str]) -> list[float | None]:
        """One score per text; higher means machine. None for a text that is too short to have one."""
        return model.apply(self.head, self.scorer([self.prepare(text) for text in _checked(texts)]))

    def detect(self, texts: Iterable[str], fpr: float = 0.01) -> list[Verdict]:
        """One verdict per text. Of human texts like the calibration texts, at most `fpr` are flagged."""
        rows = [Row(index, text) for index, text in enumerate(_checked(texts))]
        return [finding.verdict for finding in self.examine(rows, fpr)]

    def calibration(self, fpr: float) -> Calibration:
        """The checkpoint's calibration, if it can support this false-positive rate."""
        if self.checkpoint.calibration is None:
            raise UserError("this checkpoint has no thresholds: use a run's best.ckpt, or run mlcr calibrate")
        self.checkpoint.calibration.check(fpr)
        return self.checkpoint.calibration

    def examine(self, rows: Sequence[Row], fpr: float) -> list[Finding]:
        calibration = self.calibration(fpr)
        cleaned = [normalise_with_map(row.text) for row in rows]
        seen = cleaned
        if not self.checkpoint.config.data.normalise:
            seen = [Normalised.unchanged(self.prepare(row.text)) for row in rows]
        texts = self.scorer([text.text for text in seen], self.head.detector.direction())
        findings = []
        for row, clean, text, scores, score in zip(
            rows, cleaned, seen, texts, model.apply(self.head, texts), strict=True
        ):
            reason = row.problem or objection(clean.text) or model.refusal(self.head.detector, scores)
            if (
                not reason
                and self.head.detector.grows_with_length
                and scores.tokens > 2 * calibration.longest
            ):
                reason = f"too long: the longest calibration text has {calibration.longest} tokens"
            if not reason and text.text != clean.text and clean.disguises.keys() - {"odd_space"}:
                log.warning(
                    "%s has disguised characters, and this checkpoint does not normalise text", row.id
                )
            verdict = Verdict(row.id, scores.tokens, score, None, "undecided", reason, [], text.disguises)
            if not reason and score is not None:
                p_value = calibration.p_value(score, scores.tokens, fpr)
                verdict = replace(
                    verdict,
                    p_value=p_value,
                    verdict="machine" if p_value <= fpr else "not_detected",
                    sentences=self.sentences(row.text, text, scores),
                )
            findings.append(Finding(row.text, verdict, scores))
        return findings

    def sentences(self, original: str, text: Normalised, scores: TokenScores) -> list[Sentence]:
        spans = sentence_spans(original)
        totals, tokens = self.sentence_evidence(spans, text, scores)
        reached = int(tokens.nonzero()[0].max()) if scores.tokens == self.scorer.max_tokens else len(spans)
        return [
            Sentence(start, end, round(float(score), 4) if index <= reached else None)
            for index, ((start, end), score) in enumerate(
                zip(spans, locate.smooth(totals, tokens), strict=True)
            )
        ]

    @torch.no_grad()
    def sentence_evidence(
        self, spans: Sequence[tuple[int, int]], text: Normalised, scores: TokenScores
    ) -> tuple[np.ndarray, np.ndarray]:
        """Scaled so that the train split's human and machine texts average -1 and 1 a token."""
        channels = collate([scores], {*self.head.detector.channels, *scores.series})
        human, machine = self.head.evidence_means.tolist()
        half_gap = max(abs(machine - human) / 2, 0.05)
        evidence = (self.head.detector.evidence(channels)[0].numpy() - (human + machine) / 2) / half_gap
        ends = self.scorer.proxy.token_ends(text.text)[1 : scores.tokens]
        return locate.sentence_evidence(evidence, text.ends[np.maximum(ends, 1) - 1], spans)

    def calibrated(self, rows: Iterable[Row]) -> Checkpoint:
        """A copy of the checkpoint whose thresholds come from these human texts."""
        kept: dict[str, Row] = {}
        left_out: dict[str, int] = {}
        for row in rows:
            text = self.prepare(row.text)
            why = (
                ("labelled machine" if row.label else None)
                or ("repeats" if text in kept else None)
                or ("trained on" if digest(text) in self.checkpoint.trained_on else None)
                or (objection(normalise(text)) or "").partition(":")[0]
            )
            if why:
                left_out[why] = left_out.get(why, 0) + 1
            else:
                kept[text] = replace(row, text=text)
        chosen = sorted(kept.values(), key=lambda row: digest(row.text))[:MOST_TEXTS]
        left_out[f"beyond the first {MOST_TEXTS}"] = len(kept) - len(chosen)
        scores = self.scorer([row.text for row in chosen])
        usable = [i for i, text in enumerate(scores) if model.refusal(self.head.detector, text) is None]
        left_out["cannot be scored"] = len(chosen) - len(usable)
        summary = ", ".join(f"{count} {why}" for why, count in left_out.items() if count)
        if not usable:
            raise UserError(f"no human texts to calibrate on ({summary})")
        if summary:
            log.warning("leaving out texts: %s", summary)
        calibration = Calibration.fit(self.head, [chosen[i] for i in usable], [scores[i] for i in usable])
        return replace(self.checkpoint, calibration=calibration)


def _checked(texts: Iterable[str]) -> list[str]:
    texts = [texts] if isinstance(texts, str) else list(texts)
    for index, text in enumerate(texts):
        if not isinstance(text, str):
            raise UserError(f"text {index} is a {type(text).__name__}, not a string")
    return texts


def load(
    checkpoint: str | Path | None = None,
    *,
    precision: Precision | None = None,
    accelerator: str = "cpu",
    allow_import: Collection[str] | str = (),
) -> TrainedDetector:
    """Open a checkpoint, or with no argument the detector that ships with mlcr.

    Args:
        checkpoint: A file from `mlcr train` or `mlcr calibrate`.
        precision: Overrides the checkpoint's `model.precision`.
        accelerator: Where the proxy runs: cpu, cuda, mps or auto.
        allow_import: Import paths of detector classes that the checkpoint may load.
    """
    path = DEFAULT_CHECKPOINT if checkpoint is None else checkpoint
    return TrainedDetector(Checkpoint.load(path, allow_import), precision, accelerator)
