"""A model's figures on labelled texts: the object in metrics.json, and its table."""

import logging
from collections.abc import Sequence
from typing import Any

from mlcr.data.module import TextDataModule
from mlcr.metrics import auroc, tpr_at_fpr
from mlcr.module import DetectorModule

log = logging.getLogger(__name__)
Report = dict[str, Any]
ENOUGH_HUMANS = 500
"""Below this, fewer than five human texts decide the threshold for 1%."""


def make_report(module: DetectorModule, data: TextDataModule) -> Report:
    """From the test epoch that has just run. Each generator is set against all the human texts."""
    rows, scores = data.splits.test, module.results["test"]["scores"].tolist()

    def figures(indices: Sequence[int]) -> dict[str, float]:
        labels, chosen = [rows[i].label or 0 for i in indices], [scores[i] for i in indices]
        return {
            "human": labels.count(0),
            "machine": labels.count(1),
            "auroc": auroc(chosen, labels),
            "tpr_at_1fpr": tpr_at_fpr(chosen, labels),
            "length_auroc": auroc([module.scores[rows[i].text].tokens for i in indices], labels),
        }

    return {
        "overall": figures(range(len(rows))),
        "generators": {
            name: figures([i for i, row in enumerate(rows) if row.label == 0 or row.generator == name])
            for name in sorted({row.generator for row in rows if row.label})
        },
        "unscored": module.unscored["test"],
    }


def warn_about(report: Report) -> None:
    overall = report["overall"]
    if overall["human"] < ENOUGH_HUMANS:
        log.warning(
            "%d human texts are too few for TPR at 1%% FPR to %s: the threshold rests on the top %d of them",
            overall["human"],
            "mean anything" if overall["human"] < 100 else "be steady",
            overall["human"] // 100 + 1,
        )
    if overall["auroc"] < 0.4:
        log.warning(
            "an AUROC of %.2f looks inverted: check the label mapping, and see --data.human_label",
            overall["auroc"],
        )
    elif max(overall["length_auroc"], 1 - overall["length_auroc"]) >= max(overall["auroc"], 0.7):
        log.warning("length alone tells these texts apart as well as the model does; see mlcr audit")


def as_table(report: Report) -> str:
    header = ("generator", "human", "machine", "AUROC", "TPR at 1% FPR", "length AUROC")
    lines = [header] + [
        (
            name,
            str(f["human"]),
            str(f["machine"]),
            *(f"{f[k]:.3f}" for k in ("auroc", "tpr_at_1fpr", "length_auroc")),
        )
        for name, f in [*report["generators"].items(), ("overall", report["overall"])]
    ]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    return "\n".join(
        "  ".join(
            [line[0].ljust(widths[0]), *(cell.rjust(w) for cell, w in zip(line[1:], widths[1:], strict=True))]
        )
        for line in lines
    )
