"""The HTML report: one page that needs no network and no other file."""

import base64
import hashlib
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
import torch
from markupsafe import Markup

from mlcr import __version__
from mlcr.head import Head
from mlcr.inference.api import Finding
from mlcr.inference.verdict import CAUTION
from mlcr.layers.rule_support import STATISTICS, statistics
from mlcr.scoring.token_scores import collate
from mlcr.terminal import harmless

_WIDTH, _HEIGHT, _MOST_POINTS = 720, 150, 360
_SORT_SCRIPT = """
for (const button of document.querySelectorAll("th button")) button.addEventListener("click", () => {
  const head = button.parentElement, body = head.closest("table").tBodies[0];
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = row => row.cells[head.cellIndex].dataset.value ?? row.cells[head.cellIndex].textContent;
  const compare = head.classList.contains("number")
    ? (a, b) => a - b : (a, b) => a.localeCompare(b, undefined, {numeric: true});
  body.append(...[...body.rows].sort((a, b) => (key(a) === "") - (key(b) === "") || sign * compare(key(a), key(b))));
});
"""


def render(findings: Sequence[Finding], head: Head, fpr: float, detector_name: str) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mlcr.inference", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    return environment.get_template("page.html.jinja").render(
        texts=[_describe(finding, head) for finding in findings],
        fpr=fpr,
        caution=CAUTION,
        detector=detector_name,
        version=__version__,
        width=_WIDTH,
        height=_HEIGHT,
        script=Markup(_SORT_SCRIPT),
        script_hash=base64.b64encode(hashlib.sha256(_SORT_SCRIPT.encode()).digest()).decode(),
    )


@torch.no_grad()
def _describe(finding: Finding, head: Head) -> dict[str, Any]:
    verdict, pieces, done = finding.verdict, [], 0
    for sentence in verdict.sentences:
        pieces += [
            (finding.text[done : sentence.start], None),
            (finding.text[sentence.start : sentence.end], sentence),
        ]
        done = sentence.end
    described = {
        "verdict": verdict,
        "pieces": [*pieces, (finding.text[done:], None)],
        "charts": [],
        "rules": [],
    }
    if verdict.verdict == "undecided":
        return described
    channels = collate([finding.scores], head.detector.channels)
    mask, charts, fired = channels["mask"], [], []
    for name, scores, local, rules in head.series(channels):
        lines = [scores[0], *([local(scores, mask)[0][0]] if local else [])]
        charts.append({"name": name, **_chart(torch.stack(lines).numpy())})
        if rules is not None and (found := statistics(scores, mask, rules.t0))[1][0]:
            buckets, table = rules.bucket(found[0])[0].tolist(), rules.table()
            for row, (statistic, value, bucket) in enumerate(
                zip(STATISTICS, found[0][0].tolist(), buckets, strict=True)
            ):
                low, high = rules.edges[row, bucket : bucket + 2].tolist()
                span = " and ".join(
                    [f"at least {low:.3g}"] * (bucket > 0)
                    + [f"under {high:.3g}"] * (bucket < rules.buckets - 1)
                )
                support, count = float(table[row, bucket]), float(rules.counts[row, bucket].sum())
                fired.append((f"{name}: {statistic}", value, span or "any value", support, round(count)))
    return described | {"charts": charts, "rules": fired}


def _chart(lines: np.ndarray) -> dict[str, Any]:
    """SVG points for each series. Those of a long text are averaged over runs of tokens."""
    tokens = lines.shape[1]
    step = -(-tokens // _MOST_POINTS)
    starts = np.arange(0, tokens, step)
    means = np.add.reduceat(lines, starts, axis=1) / np.diff([*starts, tokens])
    low, high = float(means.min()), float(means.max())
    xs, ys = np.linspace(0, _WIDTH, len(starts)), _HEIGHT * (high - means) / max(high - low, 1e-9)
    points = [" ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, row, strict=True)) for row in ys]
    return {"lines": points, "low": low, "high": high, "tokens": tokens + 1, "step": step}
