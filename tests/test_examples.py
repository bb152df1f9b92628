from collections import Counter

import pytest

from mlcr.data.rows import Row
from mlcr.detectors import create
from mlcr.examples import make_examples
from mlcr.scoring.token_scores import TokenScores


def test_crops_are_weighted_so_that_length_and_domain_say_nothing():
    kinds = (
        [(0, 40, "a")] * 9
        + [(0, 300, "a")] * 2
        + [(1, 300, "a")] * 7
        + [(0, 100, "b"), (1, 100, "b"), (1, 600, "b")]
    )
    rows = [Row(i, "", label, domain=domain) for i, (label, _, domain) in enumerate(kinds)]
    examples = make_examples(rows, [TokenScores(tokens) for _, tokens, _ in kinds], create("probe"))
    assert [example.scores.tokens for example in examples[9]] == [32, 64, 128, 256, 300]
    lead = Counter()
    for row, own in zip(rows, examples, strict=True):
        for example in own:
            lead[row.domain, (example.scores.tokens - 1).bit_length()] += example.balance * (
                2 * row.label - 1
            )
    assert list(lead.values()) == pytest.approx([0] * len(lead))
    assert sum(example.balance for own in examples for example in own) == pytest.approx(
        sum(map(len, examples))
    )
