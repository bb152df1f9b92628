import csv
import gzip
import io
import json

import openpyxl
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlcr import UserError
from mlcr.config import ReadOptions
from mlcr.data import sources

ROWS = [('It’s a café; isn\'t it, "really"?', 0), ("Two\nlines\there", 1), ("NA", 0), ("null", 1), ("007", 0)]
RECORDS = [{"text": text, "label": label} for text, label in ROWS]


def table(rows=ROWS, header=("text", "label"), **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([header, *rows])
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def run(name, content, use="required", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return [
            (row.text, row.label) for row in sources.read(str(tmp_path / name), ReadOptions(**options), use)
        ]

    return run


SAVED = {
    "plain.csv": table(),
    "bom.csv": table().encode("utf-8-sig"),
    "utf16.csv": table().encode("utf-16"),
    "utf16_unmarked.csv": table().encode("utf-16-be"),
    "windows.csv": table().encode("cp1252"),
    "semicolons.csv": table(delimiter=";"),
    "tabs.csv": table(delimiter="\t"),
    "tabs.TSV": table(delimiter="\t"),
    "sep_line.csv": "sep=;\n" + table(delimiter=";"),
    "old_mac.csv": table(lineterminator="\r", quoting=csv.QUOTE_ALL),
    "title.csv": "Essays, spring term\n\n" + table(),
    "padded_title.csv": "Text of the essays;\n;\n" + table(delimiter=";"),
    "empty_rows.csv": "\n" + table([ROWS[0], ("", ""), (), *ROWS[1:], (" ", "")]),
    "spaces.CSV": table([(text, [" Human", "AI "][label]) for text, label in ROWS], (" Text ", "LABEL")),
    "booleans.csv": table([(text, ["FALSE", "True"][label]) for text, label in ROWS]),
    "floats.csv": table([(text, float(label)) for text, label in ROWS]),
    "is_human.csv": table([(text, 1 - label) for text, label in ROWS], ("content", "is_human")),
    "index.csv": table([(i, *row, "") for i, row in enumerate(ROWS)], ("", "text", "label", "")),
    "packed.csv.GZ": gzip.compress(table().encode()),
    "list.json": json.dumps(RECORDS),
    "indented.json": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "wrapped.json": json.dumps({"version": 1, "data": RECORDS}),
    "columns.json": json.dumps({key: {i: r[key] for i, r in enumerate(RECORDS)} for key in RECORDS[0]}),
    "lines.jsonl": "\r\n\r\n".join(map(json.dumps, RECORDS)).encode("utf-8-sig"),
    "lines.json": "\n".join(map(json.dumps, RECORDS)),
    "no_extension": "\n".join(map(json.dumps, RECORDS)),
    "table.dat": table(),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_rows(read, name):
    assert read(name, SAVED[name]) == ROWS


def test_parquet_excel_and_datasets_folders(read, tmp_path):
    import datasets

    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(RECORDS), buffer)
    assert (
        read("a.parquet", buffer.getvalue()) == read("a.parquet.gz", gzip.compress(buffer.getvalue())) == ROWS
    )

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [("Spring term",), (), ("Text", "Label"), *ROWS[:2], (), *ROWS[2:]]:
        book.active.append(row)
    book.create_sheet("Notes", 0).append(["Exported on Monday"])
    book.save(buffer)
    assert read("a.xlsx", buffer.getvalue()) == ROWS

    # Here class 0 is the machine's, which only the class names show.
    flipped = datasets.Dataset.from_list([{"text": text, "label": 1 - label} for text, label in ROWS])
    flipped = flipped.cast_column("label", datasets.ClassLabel(names=["machine", "human"]))
    datasets.DatasetDict(train=flipped).save_to_disk(tmp_path / "saved")
    assert [(row.text, row.label) for row in sources.read(str(tmp_path / "saved"), use="required")] == ROWS


@given(
    st.lists(
        st.text(st.sampled_from("ab é’,;\t\"'\n\r|\\#=text"), min_size=1).map(str.strip).filter(bool),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_any_texts_survive_a_round_trip(tmp_path_factory, texts, delimiter, encoding, as_json):
    rows = [(text, index % 2) for index, text in enumerate(texts)]
    lines = "\n".join(json.dumps({"text": text, "label": label}, ensure_ascii=False) for text, label in rows)
    path = tmp_path_factory.getbasetemp() / ("trip.jsonl" if as_json else "trip.csv")
    path.write_bytes((lines if as_json else table(rows, delimiter=delimiter)).encode(encoding))
    assert [(row.text, row.label) for row in sources.read(str(path), use="required")] == rows


@given(
    st.binary(max_size=60),
    st.sampled_from(["csv", "json", "jsonl", "txt", "gz", "xlsx", "docx", "pdf", "parquet"]),
)
def test_any_bytes_give_rows_or_a_user_error(tmp_path_factory, content, extension):
    path = tmp_path_factory.getbasetemp() / f"noise.{extension}"
    path.write_bytes(content)
    try:
        assert all(isinstance(row.text, str) for row in sources.read(str(path)))
    except UserError as error:
        assert path.name in str(error)


def test_a_very_long_cell_and_unquoted_tabs(read):
    assert read("long.csv", table([("word " * 100_000, 1)])) == [("word " * 100_000, 1)]
    assert read("bare.tsv", 'text\tlabel\n"Go," she said\t0\n"Open\t1\nLast\t0\n') == [
        *(('"Go," she said', 0), ('"Open', 1), ("Last", 0))
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "essay,answer,label\na,b,1\n", "essay, answer; name it with --text_column"),
        ("a.csv", "text,class,is_ai\na,1,0\n", "class, is_ai; name it with --label_column"),
        ("a.csv", "text,Text,label\na,b,1\n", "several columns named 'text'"),
        ("a.csv", "text,score\na,1\n", "no label column among text, score"),
        ("a.csv", "text,label\na,human\nb,maybe\n", "line 3: unknown label 'maybe'"),
        ("a.csv", "text,label\na,2\n", "unknown label '2'"),
        ("a.csv", "text,label\na,\n", "line 2: the label in the column 'label' is missing"),
        ("a.csv", "text,label\nyes, and no,1\n", "line 2: 3 cells under a header of 2"),
        ("a.csv", 'text,label\n"open,1\nb,0\n', "line 2: a quoted cell is not closed"),
        ("a.csv", "It was a cold day.\nIt got colder.\n", "no header row"),
        ("a.csv", "text,label\nПривет всем,1\n".encode("cp1251"), "line 2: not UTF-8.*encoding option"),
        (
            "a.csv",
            "text,label\né,1\n".encode() + "é,0\n".encode("cp1252"),
            "line 3: this line looks like Windows",
        ),
        ("a.jsonl", '{"text": "a", "label": 1}\n{"text": \n', "line 2: not valid JSON"),
        ("a.jsonl", '{"text": ["a"], "label": 1}', "holds a list, not text"),
        ("a.jsonl", '{"text": "a", "text": "b"}', "'text' occurs twice"),
        ("a.json", '{"original": ["a"], "sampled": []}', "differ in length"),
        ("a.csv.gz", gzip.compress(table().encode())[:-12], "cut short"),
        ("a.xlsx", "text,label", "not a readable .xlsx"),
        ("a.xls", "x", "save it as .xlsx"),
        ("a.txt", "One document.", "single document with no label"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(read, name, content, message):
    with pytest.raises(UserError, match=message):
        read(name, content)


def test_options_settle_what_is_ambiguous(read, caplog):
    caplog.set_level("INFO", "mlcr")
    assert read(
        "a.csv", "essay,answer,y\na,b,1\nc,d,0\n", text_column="Answer", label_column="y", human_label=1
    ) == [*(("b", 0), ("d", 1))]
    assert "y=1 -> human; y=0 -> machine" in caplog.text
    assert read(
        "b.csv", "text,label\nПривет,me\nx,it\n".encode("cp1251"), encoding="cp1251", human_label="me"
    ) == [*(("Привет", 0), ("x", 1))]


def test_labels_are_not_read_where_they_are_not_needed(read):
    assert read("a.jsonl", '{"text": "a", "label": "?"}\n{"title": "b"}', use="ignored") == [
        ("a", None),
        ("", None),
    ]
