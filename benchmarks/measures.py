"""What left_out.py measures of one trained detector on one corpus."""

import random
from collections.abc import Callable, Sequence

import corpora
import numpy as np

from mlcr import model
from mlcr.data.rows import Row
from mlcr.inference.api import TrainedDetector
from mlcr.metrics import auroc
from mlcr.scoring.token_scores import TokenScores

FPR = 0.01
OPENINGS = (32, 64, 128, 256)


def _swapping(table: dict[int, int], share: float) -> Callable[[str], str]:
    rng = random.Random(0)
    return lambda text: "".join(c.translate(table) if rng.random() < share else c for c in text)


_CYRILLIC = str.maketrans("aeopcxyABEHKMOPTX", "аеорсхуАВЕНКМОРТХ")
DISGUISES = {
    "every Cyrillic look-alike": _swapping(_CYRILLIC, 1.0),
    "a fifth of Cyrillic look-alikes": _swapping(_CYRILLIC, 0.2),
    "every Greek look-alike": _swapping(str.maketrans("ovABEHIKMNOPTXYZ", "ονΑΒΕΗΙΚΜΝΟΡΤΧΥΖ"), 1.0),
    "zero-width spaces": "\u200b".join,
    "odd white space": lambda text: text.replace(". ", ".\n\n\t").replace(" ", "\u2009\xa0"),
}


def _verdicts(
    detector: TrainedDetector, texts: Sequence[TokenScores], fpr: float = FPR
) -> tuple[list, np.ndarray]:
    scores, calibration = model.apply(detector.head, texts), detector.calibration(fpr)
    p_values = [calibration.p_value(score, text.tokens) for score, text in zip(scores, texts, strict=True)]
    return scores, np.array(p_values) <= fpr


def judge(detector: TrainedDetector, rows: Sequence[Row], opening: int | None = None) -> dict:
    """With an `opening`, on the first so many tokens of the texts that have them."""
    texts, labels = detector.scorer([row.text for row in rows]), np.array([row.label for row in rows])
    if opening:
        labels = labels[[text.tokens >= opening for text in texts]]
        texts = [text.crop(opening) for text in texts if text.tokens >= opening]
    (scores, flagged), (_, loosely) = _verdicts(detector, texts), _verdicts(detector, texts, 0.05)
    figures: dict = {"auroc": auroc(scores, labels) if min(np.bincount(labels, minlength=2)) >= 10 else None}
    for label, name in enumerate(("human", "machine")):
        figures |= {
            name: int((labels == label).sum()),
            f"{name}_flagged": int(flagged[labels == label].sum()),
        }
        figures[f"{name}_flagged_at_5"] = int(loosely[labels == label].sum())
    return figures


def under_disguises(detector: TrainedDetector, rows: Sequence[Row], most: int = 50) -> dict[str, list[int]]:
    """Of up to `most` flagged machine texts, how many stay flagged, and how many there were."""
    texts = [row.text for row in rows if row.label]
    flagged = _verdicts(detector, detector.scorer(texts))[1]
    caught = [text for text, flag in zip(texts, flagged, strict=True) if flag][:most]
    return {
        name: [
            int(_verdicts(detector, detector.scorer([detector.prepare(hide(t)) for t in caught]))[1].sum()),
            len(caught),
        ]
        for name, hide in DISGUISES.items()
    }


def sentence_auroc(detector: TrainedDetector, texts: Sequence[corpora.Mixed]) -> float:
    scores, labels = [], []
    for text, verdict in zip(texts, detector.detect([text for text, _, _ in texts]), strict=True):
        if verdict.sentences:
            scores += [sentence.score for sentence in verdict.sentences]
            labels += corpora.sentence_labels(text)
    return auroc(scores, labels)


def marks(detector: TrainedDetector, rows: Sequence[Row], most: int = 15) -> dict[str, list[int]]:
    """How many sentences of wholly human and wholly machine texts get no mark, `+` and `++`."""
    counts = {}
    for label, name in enumerate(("human", "machine")):
        verdicts = detector.detect([row.text for row in rows if row.label == label][:most])
        levels = [sentence.mark for verdict in verdicts for sentence in verdict.sentences]
        counts[name] = np.bincount(levels, minlength=3).tolist()
    return counts
