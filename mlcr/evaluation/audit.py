"""How well a dataset's labels can be told from things that are not the writing itself."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import binomtest
from sklearn.feature_extraction import DictVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from mlcr.data.rows import Row, digest
from mlcr.evaluation.duplicates import clusters
from mlcr.text.normalise import normalise

FLAG_AUROC = 0.6
FLAG_Z = 3.5
"""Standard errors above chance. With this, a small dataset is not flagged by luck."""
_FOLDS = 5
_TYPOGRAPHY = {
    "curly apostrophes": "[‘’]",
    "straight apostrophes": "'",
    "curly quotes": "[“”]",
    "straight quotes": '"',
    "blank lines": r"\n[^\S\n]*\n",
    "single line breaks": r"[^\r\n]\r?\n[^\r\n]",
    "carriage returns": "\r",
    "double spaces": r"\S  +\S",
    "tabs or odd spaces": r"[^\S \r\n]",
    "leading white space": r"\A\s",
    "trailing white space": r"\s\Z",
    "spaces before punctuation": r" [.,;:!?]",
    "typeset dashes or ellipses": "[–—…]",
    "invisible characters": "[\u200b-\u200f\u2060\ufeff\xad]",
    "Markdown": r"(?m)\*\*|^#+ |^ *[-*] |```",
    "HTML or escapes": r"</?[a-z]+ ?/?>|&[a-z]+;|\\n",
}


@dataclass(frozen=True)
class Shortcut:
    name: str
    flagged: bool
    auroc: float
    detail: str


def audit(rows: Sequence[Row]) -> list[Shortcut]:
    """`rows` are labelled, not empty, and as they were written."""
    labels = np.array([row.label for row in rows])
    texts = [normalise(row.text) for row in rows]
    firsts = clusters(texts)
    # Repeats share a fold, and so do the texts of a group.
    folds = np.array([digest(rows[first].group or texts[first]) % _FOLDS for first in firsts])
    typography = [
        {name: 1 for name, mark in _TYPOGRAPHY.items() if re.search(mark, row.text)} for row in rows
    ]
    words = [re.findall(r"[\w']+", text[:200].lower())[:3] for text in texts]
    openings = [{f'"{" ".join(first[:n])}"': 1 for n in range(1, len(first) + 1)} for first in words]
    return [
        _length(texts, labels),
        _learned("typography", typography, labels, folds),
        _learned("openings", openings, labels, folds),
        _duplicates(firsts, labels),
    ]


def _judged(name: str, auroc: float, labels: np.ndarray, detail: str) -> Shortcut:
    machine = int(labels.sum())
    error = math.sqrt((len(labels) + 1) / (12 * machine * (len(labels) - machine)))
    return Shortcut(name, auroc >= max(FLAG_AUROC, 0.5 + FLAG_Z * error), auroc, detail)


def _length(texts: Sequence[str], labels: np.ndarray) -> Shortcut:
    # Chinese and Japanese have no spaces, so each of their characters counts as a word.
    words = np.array([len(text.split()) + len(re.findall("[\u3040-\u9fff]", text)) for text in texts])
    auroc = float(roc_auc_score(labels, words))
    human, machine = (np.median(words[labels == label]) for label in (0, 1))
    return _judged(
        "length", max(auroc, 1 - auroc), labels, f"median words: {human:g} human, {machine:g} machine"
    )


def _learned(name: str, marks: list[dict[str, Any]], labels: np.ndarray, folds: np.ndarray) -> Shortcut:
    """The cross-validated AUROC of a logistic regression on which marks a text has."""
    counts = [
        Counter(mark for text, own in zip(marks, labels, strict=True) if own == label for mark in text)
        for label in (0, 1)
    ]
    if not counts[0] + counts[1]:
        return Shortcut(name, False, 0.5, "no such marks in any text")
    features = DictVectorizer().fit_transform(marks)
    features.indices, features.indptr = features.indices.astype(np.int32), features.indptr.astype(np.int32)
    aurocs, pairs = [], []
    for fold in range(_FOLDS):
        held = folds == fold
        if len(set(labels[held])) == len(set(labels[~held])) == 2:
            fitted = LogisticRegression(max_iter=300).fit(features[~held], labels[~held])
            aurocs.append(roc_auc_score(labels[held], fitted.decision_function(features[held])))
            pairs.append(held.sum())
    if not aurocs:
        return Shortcut(name, False, 0.5, "too few texts or groups to tell")
    shares = {
        mark: [counts[label][mark] / (labels == label).sum() for label in (0, 1)]
        for mark in counts[0] + counts[1]
    }
    telling = sorted(shares, key=lambda mark: -abs(shares[mark][0] - shares[mark][1]))[:3]
    detail = "; ".join(
        f"{mark} in {shares[mark][0]:.0%} of human, {shares[mark][1]:.0%} of machine" for mark in telling
    )
    return _judged(name, float(np.average(aurocs, weights=pairs)), labels, detail)


def _duplicates(firsts: list[int], labels: np.ndarray) -> Shortcut:
    """A repeat is a shortcut when its twin's label predicts its own, whether the same or the opposite."""
    members = defaultdict(list)
    for index, first in enumerate(firsts):
        members[first].append(index)
    repeated = [indices for indices in members.values() if len(indices) > 1]
    if not repeated:
        return Shortcut("duplicates", False, 0.5, "no text is the same or nearly the same as another")
    share = labels.mean()
    guesses = np.full(len(labels), share)
    for indices in repeated:
        guesses[indices] = labels[np.roll(indices, 1)]
    # Disjoint pairs are independent under random labels, so the binomial test holds.
    pairs = [
        labels[a] == labels[b]
        for indices in repeated
        for a, b in zip(indices[::2], indices[1::2], strict=False)
    ]
    chance = binomtest(int(sum(pairs)), len(pairs), share**2 + (1 - share) ** 2).pvalue
    repeats = len(labels) - len(members)
    mixed = sum(len(set(labels[indices])) > 1 for indices in repeated)
    auroc = float(roc_auc_score(labels, guesses))
    detail = (
        f"{repeats} of {len(labels)} texts repeat another, or nearly; "
        f"{mixed} of {len(repeated)} sets have both labels"
    )
    return Shortcut(
        "duplicates", bool(chance < 0.002 and repeats >= 0.01 * len(labels)), max(auroc, 1 - auroc), detail
    )
