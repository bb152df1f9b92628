import inspect
import json
import textwrap

import pytest

from mlcr.text.normalise import normalise
from mlcr.text.suitability import objection
from mlcr.text.typos import misspell
from tests.support import SHARED, needs_shared

PROSE = (
    "The ferry left the harbour at dawn, and by noon the passengers could see the cliffs of the northern island. "
    "Most of them had never been so far from home. A boy counted the gulls while his mother read a letter for the "
    "third time, and the captain, who disliked talking, watched the weather come in from the west at 12 knots."
)
SPANISH = (
    "El barco salió del puerto al amanecer y al mediodía los pasajeros ya veían los acantilados de la isla del "
    "norte. Casi ninguno había estado tan lejos de casa. Un niño contaba las gaviotas mientras su madre leía una "
    "carta por tercera vez, y el capitán miraba el mal tiempo que llegaba desde el oeste."
)


@pytest.mark.parametrize("text", [PROSE, PROSE.lower(), PROSE.upper(), misspell(PROSE, 0.4)])
def test_sixty_words_of_english_get_a_verdict(text):
    assert objection(" ".join(text.split()[:60])) is None


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "too short"),
        (PROSE[:100], "too short"),
        (SPANISH, "not English"),
        ("渡船在黎明时离开港口，到了中午乘客们已经能看见北岛的悬崖。" * 3, "not English"),
        (" ".join(str(n * 7919 % 1000) for n in range(200)), "not prose"),
        (inspect.getsource(textwrap.TextWrapper._handle_long_word).split('"""')[2], "not prose"),
        (PROSE + " " + PROSE + " " + PROSE, "heavily repeated"),
        ("the " * 300, "heavily repeated"),
    ],
    ids=lambda value: value[:12],
)
def test_unsuitable_texts_get_a_reason(text, reason):
    assert objection(normalise(text)).startswith(reason)


@needs_shared
def test_real_texts_in_other_languages_get_no_verdict():
    for path in (SHARED / "data/languages").iterdir():
        texts = json.loads(path.read_text())["original"][:25]
        assert all(objection(normalise(text)) for text in texts), path.name
