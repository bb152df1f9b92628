import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlcr.text.normalise import normalise, normalise_with_map
from mlcr.text.sentences import from_first_whole_sentence, sentence_spans
from mlcr.text.typos import misspell

AWKWARD = st.text(
    st.sampled_from("ab eo.\n\t\xa0\u200b\u200d\u0301\u0327ﬁ…´“’аоеЖж½ｂ\u1100\u1161\u11a8😀\x1b"),
    max_size=25,
)
PLAIN = "A copy of the expert's paper was on Tom's chair, so I took a peek."


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  It’s “ﬁne”\r\n\r\n\tnow\xa0 ", 'It\'s "fine" now'),
        ("cafe\u0301 ＡＢＣ 𝐛𝐨𝐥𝐝", "café ABC bold"),
        ("soft\xadhyphen zero\u200bwidth\ufeff \u202eback", "softhyphen zerowidth back"),
        ("bad \ud83d half", "bad half"),
    ],
)
def test_examples(text, expected):
    assert normalise(text) == expected


@pytest.mark.parametrize(
    ("disguised", "kind"),
    [
        (PLAIN.translate(str.maketrans("aceopxyAITs", "асеорхуАІТѕ")), "look_alike"),
        (PLAIN.translate(str.maketrans("oAITap", "οΑΙΤαρ")), "look_alike"),
        ("\u200b".join(PLAIN), "invisible"),
        ("\u200d".join(PLAIN), "invisible"),
        (PLAIN.replace(" ", "\u2009"), "odd_space"),
        (PLAIN.replace(" ", "\u2800"), "odd_space"),
    ],
)
def test_disguises_are_undone_and_reported(disguised, kind):
    result = normalise_with_map(disguised)
    assert result.text == PLAIN and list(result.disguises) == [kind]


@pytest.mark.parametrize(
    "text",
    [
        "Он сказал, а она ушла с работы в семь.",
        "Ο καιρός είναι καλός και το νερό κρύο.",
        "The sign said мир и труд, and нет was all he answered.",
        "Both TNFα and the α-helix rose by ρ = 0.4.",
        "Kırmızı ışık yandı.",
        "A family 👩\u200d👩\u200d👧 and می\u200cخواهم.",
    ],
)
def test_other_scripts_are_left_alone(text):
    result = normalise_with_map(text)
    assert (result.text, result.disguises) == (text, {})


@settings(max_examples=400)
@given(AWKWARD | st.text(max_size=30))
def test_the_map_points_into_the_original(original):
    result = normalise_with_map(original)
    assert result.text == normalise(original) and len(result.starts) == len(result.ends) == len(result.text)
    assert "  " not in result.text and result.text == result.text.strip()
    assert list(result.starts) == sorted(result.starts) and list(result.ends) == sorted(result.ends)
    for index, char in enumerate(result.text):
        start, end = result.original_span(index, index + 1)
        assert 0 <= start < end <= len(original)
        if char.isascii() and char.isalnum() and "look_alike" not in result.disguises:
            assert char in unicodedata.normalize("NFKC", original[start:end])


@settings(max_examples=300)
@given(st.text(st.sampled_from("ae \u0301\u0327\u0323ﬁ…½ｶﾞ\u1100\u1161\u11a8\u0b47\u0b3e"), max_size=12))
def test_piecewise_nfkc_is_nfkc(text):
    assert normalise(text) == " ".join(unicodedata.normalize("NFKC", text).split())


def test_sentences():
    text = 'A title\n\nDr. Lee paid $3.50, e.g. in cash. "Why?" she\nasked. no idea!\n- one\n- two'
    assert [text[a:b] for a, b in sentence_spans(text)] == [
        *("A title", "Dr. Lee paid $3.50, e.g. in cash.", '"Why?" she\nasked.', "no idea!", "- one", "- two")
    ]
    assert from_first_whole_sentence("ing there. It rained.") == "It rained."


@given(st.text(st.sampled_from('aB .!?\n"-1'), max_size=40))
def test_sentences_cover_everything_but_white_space(text):
    assert "".join("".join(text[a:b] for a, b in sentence_spans(text)).split()) == "".join(text.split())


def test_misspelling_is_repeatable_and_keeps_the_words():
    assert misspell(PLAIN, 0) == PLAIN != misspell(PLAIN, 1) == misspell(PLAIN, 1)
    assert len(misspell(PLAIN, 1).split()) == len(PLAIN.split())
