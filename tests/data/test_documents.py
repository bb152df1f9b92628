import gzip
import io
import sys
import zipfile

import docx
import pytest

from mlcr import UserError
from mlcr.data import limits, sources
from mlcr.data.documents import mend_lines
from tests import support


def texts(path):
    return [row.text for row in sources.read(str(path))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_plain_documents_keep_their_characters(tmp_path, encoding):
    (tmp_path / "a.MD").write_bytes("# Café\r\n\r\nIt’s here.".encode(encoding))
    assert texts(tmp_path / "a.MD") == ["# Café\r\n\r\nIt’s here."]


def test_word_paragraphs_and_tables_come_in_order(tmp_path):
    document = docx.Document()
    document.add_paragraph("First ").add_run("part.").bold = True
    document.add_table(1, 1).cell(0, 0).text = "In a cell."
    document.add_paragraph("Last.")
    document.save(tmp_path / "a.docx")
    assert texts(tmp_path / "a.docx") == ["First part.\n\nIn a cell.\n\nLast."]


def test_a_pdfs_lines_and_hyphens_are_mended(tmp_path):
    (tmp_path / "a.pdf").write_bytes(
        support.pdf([["The detec-", "tor is well-", "known and", "1"], ["it works."]])
    )
    assert texts(tmp_path / "a.pdf") == ["The detector is well-known and it works."]
    assert (
        mend_lines("an ice-\ncold, ice-cold Anglo-\nSaxon\n\nNext")
        == "an ice-cold, ice-cold Anglo-Saxon\n\nNext"
    )


def test_a_pdf_without_text_says_so_and_in_a_folder_keeps_its_row(tmp_path):
    (tmp_path / "scan.pdf").write_bytes(support.pdf([[]]))
    (tmp_path / "typed.txt").write_text("Typed.")
    with pytest.raises(UserError, match="no text layer"):
        texts(tmp_path / "scan.pdf")
    scan, typed = sources.read(str(tmp_path))
    assert "no text layer" in scan.problem and typed.text == "Typed."


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.pdf", "pypdf", "pdf"), ("a.docx", "docx", "docx"), ("a.xlsx", "openpyxl", "excel")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("x")
    with pytest.raises(UserError, match=rf"mlcr\[{extra}\]"):
        texts(tmp_path / name)


def test_folders_are_read_in_natural_order_and_skipped_files_are_reported(tmp_path, caplog):
    for name in ("10.txt", "9.txt", "photo.png", ".hidden.txt"):
        (tmp_path / name).write_text(name)
    (tmp_path / "loop").symlink_to(tmp_path)
    assert texts(tmp_path) == ["9.txt", "10.txt"] and "photo.png" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            b"Well, text, answer and more are words in this line.\nNext.",
            ["Well, text, answer and more are words in this line.\nNext."],
        ),
        (b"[Draft] An essay.", ["[Draft] An essay."]),
        (b"Abstract\nWe study.", ["Abstract\nWe study."]),
        (b'{"text": "a"}\n{"text": "b"}\n', ["a", "b"]),
        (gzip.compress(b"id,text\n1,a\n"), ["a"]),
    ],
)
def test_standard_input(monkeypatch, content, expected):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(content))))
    assert texts("-") == expected


def test_urls(server):
    server.files["/a.csv?raw=1"] = server.files["/cut.csv"] = b"text\none\ntwo\n"
    server.cut.add("/cut.csv")
    assert texts(f"{server.url}/a.csv?raw=1") == ["one", "two"]
    for name in ("cut.csv", "missing.csv"):
        with pytest.raises(UserError, match=f"cannot download .*{name}"):
            texts(f"{server.url}/{name}")


def test_hub_ids_stream_every_split(monkeypatch):
    import datasets
    import huggingface_hub

    asked, split = [], datasets.Dataset.from_dict({"text": ["a"]}).to_iterable_dataset()
    monkeypatch.setattr(huggingface_hub, "dataset_info", lambda name, timeout: None)
    monkeypatch.setattr(
        datasets, "load_dataset", lambda *a, **k: asked.append(a) or {"train": split, "test": split}
    )
    assert texts("owner/corpus:wiki") == ["a", "a"] and asked == [("owner/corpus", "wiki")]


def word_bomb():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", b" " * 70 * limits.MIB)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("huge.txt", lambda: b"word word\n" * 1_000_001, "limit of 10,000,000 characters"),
        ("line.csv", lambda: b"text\n" + b"a" * 41_000_000, "line 2: longer than the limit"),
        ("deep.json", lambda: b"[" * 100_000, "limit of 64 levels"),
        ("deep.jsonl", lambda: b'{"text": "a", "x": ' + b"[" * 70 + b"]" * 70 + b"}", "limit of 64 levels"),
        ("bomb.jsonl.gz", lambda: gzip.compress(b"\n" * limits.MIB) * 5000, "100 times its size"),
        ("twice.txt.gz", lambda: gzip.compress(gzip.compress(b"a")), "more than once"),
        ("bomb.docx", word_bomb, "100 times its size"),
        ("image.txt", lambda: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "binary data"),
    ],
)
def test_input_past_a_limit_is_refused(tmp_path, name, make, message):
    (tmp_path / name).write_bytes(make())
    with pytest.raises(UserError, match=message):
        texts(tmp_path / name)
