import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlcr import UserError
from mlcr.data.rows import Row
from mlcr.data.splits import make_splits, split_rows

SHARES = [0.1, 0.45, 0.45]


def row(text, generator, group):
    return Row(f"{text} {generator} {group}", text, int(generator != "human"), generator, str(group))


def plain(count, generators=("human", "a", "b")):
    return [row(f"{name} {i}", name, f"{name}{i}") for name in generators for i in range(count)]


@given(
    st.sets(
        st.tuples(st.integers(0, 40), st.sampled_from(["human", "a", "b"]), st.integers(0, 40)), max_size=60
    ),
    st.sampled_from([1, 12]),
    st.integers(0, 5),
)
def test_no_text_or_group_is_on_two_sides(triples, words, seed):
    rows = [row(f"w{text} " * words, generator, group) for text, generator, group in sorted(triples)]
    splits = split_rows(rows, SHARES, seed)
    for first, second in itertools.combinations(splits, 2):
        assert not {r.text for r in first} & {r.text for r in second}
        assert not {r.group for r in first} & {r.group for r in second}
    kept = [r for part in splits for r in part]
    assert {r.text for r in kept} == {r.text for r in rows}
    assert words == 1 or len(kept) == len(rows)
    assert list(map(set, split_rows(rows[::-1], SHARES, seed))) == list(map(set, splits))


def test_each_generator_is_split_by_the_shares_and_the_seed_matters():
    splits = split_rows(plain(100), SHARES, 1)
    for name in ("human", "a", "b"):
        assert [sum(r.generator == name for r in part) for part in splits] == [10, 45, 45]
    assert splits.train != split_rows(plain(100), SHARES, 2).train


def test_only_the_test_split_has_other_generators():
    splits = make_splits(plain(20), SHARES, 1, ["a"])
    assert [{r.generator for r in part} for part in splits] == [{"human", "a"}] * 2 + [{"human", "a", "b"}]


@pytest.mark.parametrize(
    ("rows", "train_on", "message"),
    [
        (plain(20, ["human"]), None, "the data has no machine texts"),
        (plain(2), None, "the train split has no human texts"),
        (plain(20), ["c"], "unknown generator to train on 'c'"),
    ],
)
def test_impossible_splits_are_named(rows, train_on, message):
    with pytest.raises(UserError, match=message):
        make_splits(rows, SHARES, 1, train_on)
