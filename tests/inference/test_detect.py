import os
import shutil

import numpy as np
import pytest

import mlcr
from mlcr.inference import locate
from mlcr.text.normalise import normalise
from tests import support
from tests.support import SHARED, needs_shared, parse_lines, write_jsonl

HOSTILE = "<script>document.title='run'</script> [bold red]the[/] \x1b[2J and \x9b31m that . "


@pytest.fixture(scope="module")
def calibrated(cli, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    humans = [{"text": support.text(50 + i % 50, 1000 + i), "label": "human"} for i in range(200)]
    others = [humans[0], {"text": "the river", "label": "human"}, {"text": support.text(60), "label": "ai"}]
    done = cli(
        "calibrate",
        write_jsonl(folder / "a.jsonl", humans + others),
        "--checkpoint",
        run / "best.ckpt",
        "--output",
        folder / "k.ckpt",
    )
    assert "1 repeats, 1 too short, 1 labelled machine" in done.err
    return folder / "k.ckpt"


def test_verdicts_follow_the_stated_rate(cli, calibrated, dataset, tmp_path):
    fresh = write_jsonl(tmp_path / "a.jsonl", [{"text": support.text(75, 5000 + i)} for i in range(300)])
    done = cli("detect", fresh, dataset, "--checkpoint", calibrated, "--fpr", 0.05, "--json")
    verdicts = parse_lines(done.out)
    assert all(
        (v["verdict"] == "machine") == (v["p_value"] <= 0.05) for v in verdicts if v["verdict"] != "undecided"
    )
    flagged = np.array([v["verdict"] == "machine" for v in verdicts])
    assert flagged[:300].mean() < 0.1 and flagged[301::2].mean() > 0.7
    assert "not proof" in done.err


def test_a_runs_checkpoint_has_thresholds_from_its_validation_split(cli, run, dataset):
    assert "smallest has 24" in cli("detect", dataset, "--checkpoint", run / "best.ckpt", status=2).err
    detector = mlcr.load(run / "best.ckpt")
    texts = [support.text(70), "the river", ""]
    verdicts = detector.detect(texts, fpr=0.05)
    assert [v.score for v in verdicts] == pytest.approx(detector.score(texts))
    assert [(v.verdict, v["p_value"]) for v in verdicts[1:]] == [("undecided", None)] * 2
    assert verdicts[0].p_value >= 1 / 25 and verdicts[1].reason.startswith("too short")


def test_a_score_that_grows_with_length_gets_no_verdict_far_beyond_its_calibration(
    cli, train_arguments, tmp_path
):
    cli(*train_arguments, "--model.detector", "fast_detectgpt", "--output", tmp_path)
    assert mlcr.load(tmp_path / "best.ckpt").detect([support.text(900)], 0.1)[0].reason.startswith("too long")


def test_sentences_point_into_the_original_and_find_a_machine_section(calibrated, dataset):
    def sentence(words):
        return words.replace(".", "the") + " ."

    machine = support.parse_lines(dataset.read_text())[1]["text"]
    parts = [
        sentence(support.text(25, 1)).replace(" ", " \u200b\xa0"),
        sentence(machine),
        sentence(support.text(25, 2)),
    ]
    original = "\r\n  " + "\r\n\r\n".join(parts)
    (verdict,) = mlcr.load(calibrated).detect([original])
    assert [original[s.start : s.end] for s in verdict.sentences] == parts
    assert np.argmax([s.score for s in verdict.sentences]) == 1
    assert verdict.disguises == {"odd_space": 25, "invisible": 25}


def test_a_sentence_leans_towards_its_neighbours():
    alone, among = (
        locate.smooth(np.array([[side], [0.0], [side]]), np.full(3, 25))[1] for side in (0.0, 30.0)
    )
    assert alone == pytest.approx(0) and among > 2


def test_a_users_text_does_not_act_on_the_terminal(cli, calibrated, tmp_path, monkeypatch):
    path = write_jsonl(
        tmp_path / "a.jsonl",
        [{"id": "[blink]\x1b]0;x\x07", "text": HOSTILE + support.text(60).replace(".", "")}],
    )
    monkeypatch.setenv("COLUMNS", "200")
    shown = cli("detect", path, "--checkpoint", calibrated).out
    assert "[bold red]the[/] \\x1b[2J" in shown and "[blink]" in shown and "not proof" in shown
    assert not set(shown) & set("\x1b\x9b\x07")


def test_the_page_in_a_browser(cli, calibrated, dataset, tmp_path):
    browser_path = (
        shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    )
    if not browser_path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    machine = support.parse_lines(dataset.read_text())[1]["text"]
    records = [
        {"id": "<b>a</b>", "text": HOSTILE + support.text(60)},
        {"id": "b", "text": "the"},
        {"id": "c", "text": machine},
    ]
    cli(
        "detect",
        write_jsonl(tmp_path / "a.jsonl", records),
        "--checkpoint",
        calibrated,
        "--html",
        tmp_path / "a.html",
    )
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "a.html").as_uri())
        assert page.title() == "mlcr report" and len(requests) == 1
        assert page.locator("#text-1 .text").inner_text().startswith("<script>document.title")
        assert page.locator("#text-3 .text").inner_text() == machine
        assert (
            page.locator("#text-3 polyline").count() == 2
            and page.locator("#text-3 .rules tbody tr").count() == 5
        )
        lines = [
            page.locator(f".legend .mark{n}").first.evaluate("e => getComputedStyle(e).textDecorationStyle")
            for n in (1, 2)
        ]
        assert lines == ["dotted", "double"]
        for expected in (["c", "<b>a</b>", "b"], ["<b>a</b>", "c", "b"]):
            page.get_by_role("button", name="p-value").click()
            assert page.locator("#summary tbody a").all_inner_texts() == expected


@needs_shared
def test_the_shipped_detector_on_real_essays():
    detector = mlcr.load()
    human, machine = (
        " ".join(normalise((SHARED / f"data/essay/{name}/7.txt").read_text()).split()[:250])
        for name in ("human", "gpt")
    )
    disguised = "\u200b".join(machine.translate(str.maketrans("aeop ", "аеор\u2009")))
    verdicts = detector.detect([human, machine, disguised, f"{human}\n\n{machine}"])
    assert [verdict.verdict for verdict in verdicts[:3]] == ["not_detected", "machine", "machine"]
    sides = [
        [s.score for s in verdicts[3].sentences if (s.start > len(human)) == side] for side in (False, True)
    ]
    assert np.median(sides[1]) > np.median(sides[0])
    assert mlcr.inference.api.DEFAULT_CHECKPOINT.stat().st_size < 1e6
