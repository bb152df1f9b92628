import json
import random
from dataclasses import replace

import pytest

from mlcr.data import sources
from mlcr.data.rows import Row
from mlcr.evaluation.audit import audit
from mlcr.evaluation.duplicates import clusters
from tests import support
from tests.support import SHARED, needs_shared

PLANTED = {
    "length": lambda text, i: f"{text} {support.text(25, -i)}",
    "typography": lambda text, i: text.replace(" ", "\n\n", 1) if i % 3 else text,
    "openings": lambda text, i: "Certainly " + text.split(None, 1)[1] if i % 3 else text,
    "duplicates": lambda text, i: support.text(50, 9000 + i // 8) + f" {i}" if i < 120 else text,
}


def flagged(rows):
    return {shortcut.name for shortcut in audit(rows) if shortcut.flagged}


def shuffled(rows, seed):
    labels = random.Random(seed).sample([row.label for row in rows], len(rows))
    return [replace(row, label=label) for row, label in zip(rows, labels, strict=True)]


@pytest.mark.parametrize("name", PLANTED)
def test_each_shortcut_is_flagged_alone_and_not_under_random_labels(name):
    texts = [support.text(random.Random(i).randint(30, 70), i) for i in range(400)]
    rows = [Row(i, PLANTED[name](text, i) if i % 2 else text, i % 2) for i, text in enumerate(texts)]
    assert flagged(rows) == {name}
    assert not any(flagged(shuffled(rows, seed)) for seed in range(3))


def test_near_duplicates():
    text = support.text(200)
    assert clusters([text, support.text(200, 1), text.upper() + " and more", text[:300]]) == [0, 1, 0, 3]


@needs_shared
@pytest.mark.parametrize(("name", "shortcut"), [("truthfulqa", "length"), ("essay", "typography")])
def test_the_public_sets(cli, name, shortcut):
    found = json.loads(cli("audit", SHARED / "data" / name, "--json").out)["shortcuts"]
    assert [list(entry) for entry in found] == [["name", "flagged", "auroc", "detail"]] * 4
    assert shortcut in {entry["name"] for entry in found if entry["flagged"]}
    rows = [row for row in sources.read(str(SHARED / "data" / name), use="required") if row.text.strip()]
    assert not flagged(shuffled(rows[::2], 0))
