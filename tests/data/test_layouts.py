import json
from collections import Counter

import pytest

from mlcr.config import DataConfig
from mlcr.data.dataset import load_rows
from tests.support import SHARED, needs_shared


def load(source, **options):
    return load_rows(DataConfig(source=str(source), **options))


def groups(rows):
    found = {}
    for row in rows:
        assert row.label == (row.generator != "human")
        found.setdefault(row.group, set()).add(f"{row.generator}:{row.text}")
    return sorted(map(sorted, found.values()))


LAYOUTS = {
    "truthfulqa.csv": (
        "Question,Best Answer,Correct Answers,GPT4_answer,Dolly_answer\nq1,h1,x,m1,m2\nq2,h2,x,m3,\n",
        [["Dolly:m2", "GPT4:m1", "human:h1"], ["GPT4:m3", "human:h2"]],
    ),
    "mgtbench.csv": (
        ",prompt,human,ChatGLM,GPT4All\n0,p,h,m1,m2\n",
        [["ChatGLM:m1", "GPT4All:m2", "human:h"]],
    ),
    "hc3.jsonl": (
        {"question": "q", "human_answers": ["h1", "h2"], "chatgpt_answers": ["m"]},
        [["chatgpt:m", "human:h1", "human:h2"]],
    ),
    "m4.jsonl": ({"human_text": "h", "machine_text": "m", "model": "cohere"}, [["cohere:m", "human:h"]]),
    "raid.csv": (
        "id,source_id,model,attack,domain,title,prompt,generation\na,s,human,none,news,t,,h\nb,s,novel-7b,none,news,t,p,m\n",
        [["human:h", "novel-7b:m"]],
    ),
    "detectrl.json": (
        [
            {"text": "h", "label": "human", "data_type": "story", "llm_type": "ChatGPT"},
            {"text": "m", "label": "llm", "data_type": "direct_prompt", "llm_type": "ChatGPT"},
        ],
        [["ChatGPT:m"], ["human:h"]],
    ),
    "Sports_GPT-4o.raw_data.json": (
        {"original": ["h1", "h2"], "sampled": ["m1", "m2"]},
        [["GPT-4o:m1", "human:h1"], ["GPT-4o:m2", "human:h2"]],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_tables(tmp_path, name):
    content, expected = LAYOUTS[name]
    (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
    assert groups(load(tmp_path / name)) == expected


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return folder


def test_ghostbusters_folders(tmp_path, caplog):
    files = {"human/Ann/1.txt": "h1", "human/Bo/1.txt": "h2", "human/Bo/2.txt": " ", "gpt/Ann/1.txt": "m1"}
    files |= {
        "gpt/Ann/logprobs/1-ada.txt": "x",
        "gpt/Ann/headlines/1.txt": "x",
        "prompts/1.txt": "x",
        "README.md": "x",
    }
    assert groups(load(write(tmp_path, files))) == [["gpt:m1", "human:h1"], ["human:h2"]]
    assert "1 empty texts" in caplog.text and "skipping 4 files" in caplog.text


def test_biscope_pairs_only_lists_of_the_same_length(tmp_path):
    files = {"A/A_human.json": '[{"abs": "h1", "title": "t"}, {"abs": "h2", "title": "t"}]'}
    files |= {"A/A_gpt-4.json": '["m1", "m2"]', "A/A_gemini.json": '["m3"]'}
    assert groups(load(write(tmp_path, files))) == [
        ["gemini:m3"],
        ["gpt-4:m1", "human:h1"],
        ["gpt-4:m2", "human:h2"],
    ]


def test_normalising_can_be_switched_off_and_limits_nest(tmp_path, dataset):
    (tmp_path / "a.csv").write_text("text,label\nIt’s  here,1\n")
    assert [load(tmp_path / "a.csv", normalise=on)[0].text for on in (True, False)] == [
        "It's here",
        "It’s  here",
    ]
    few, more = load(dataset, limit=5), load(dataset, limit=9, human_limit=12)
    assert Counter(row.generator for row in more) == {"human": 12, "a": 9, "b": 9} and set(few) < set(more)


def test_sources_with_their_own_settings(dataset):
    entry = {"path": dataset.name, "generators": ["a"], "limit": 4, "max_words": 7, "domain": "d"}
    rows = load_rows(DataConfig(source=[entry], root=str(dataset.parent)))
    assert [(row.generator, row.domain, len(row.text.split())) for row in rows] == [("a", "d", 7)] * 4


@needs_shared
@pytest.mark.parametrize(
    ("path", "humans", "generators"),
    [
        ("essay", 994, 2),
        ("truthfulqa", 817, 7),
        ("detectrl/Direct_Prompt", 1008, 4),
        ("biscope/Arxiv", 350, 5),
        ("outfox", 1000, 2),
        ("rewrites/Sports_GPT-4o.raw_data.json", 200, 1),
        ("seqxgpt/documents", 200, 5),
        ("seqxgpt/mixed", 200, 3),
        ("languages/russian_chatgpt.raw_data.json", 150, 1),
    ],
)
def test_the_public_sets(path, humans, generators):
    counts = Counter(row.generator for row in load(SHARED / "data" / path, normalise=False))
    assert (counts.pop("human"), len(counts)) == (humans, generators)
