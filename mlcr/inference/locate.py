"""Where in a text the evidence lies: from token evidence to a score for each sentence.

A sentence alone is too short to judge, and authorship changes seldom. So sentences form a
two-state Markov chain, and a sentence's score is its posterior log-odds given all of them.
"""

import math
from collections.abc import Sequence

import numpy as np

SWITCH = 0.15
"""The chance that the author changes between two sentences."""
GAIN = 0.2
"""The log-odds that a token of average machine evidence is worth, in a sentence of 25 tokens."""


def sentence_evidence(
    evidence: np.ndarray, token_ends: np.ndarray, spans: Sequence[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each sentence's total evidence of each kind, [sentences, kinds], and its number of tokens.

    A token belongs to the sentence in which it ends.
    """
    owner = np.searchsorted([start for start, _ in spans], token_ends, side="left").clip(min=1) - 1
    totals = [np.bincount(owner, kind, len(spans)) for kind in evidence.reshape(len(owner), -1).T]
    return np.stack(totals, -1), np.bincount(owner, minlength=len(spans))


def smooth(totals: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    # Tokens of one sentence are far from independent, so its evidence grows as the root of its length.
    kinds = GAIN * totals * np.sqrt(25 / np.maximum(tokens, 25))[:, None]
    own = np.logaddexp.reduce(kinds, -1) - math.log(kinds.shape[1])
    return own + _messages(own) + _messages(own[::-1])[::-1]


def _messages(own: np.ndarray) -> np.ndarray:
    """What all the sentences before each one say about it."""
    stay, change = math.log1p(-SWITCH), math.log(SWITCH)
    messages = np.zeros(len(own))
    for i in range(1, len(own)):
        belief = messages[i - 1] + own[i - 1]
        messages[i] = np.logaddexp(belief + stay, change) - np.logaddexp(belief + change, stay)
    return messages
