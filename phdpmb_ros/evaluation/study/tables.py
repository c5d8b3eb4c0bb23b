"""The study's results in the form of the paper's two tables."""

from __future__ import annotations

from collections.abc import Mapping

from phdpmb_ros.evaluation.metrics import Errors
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.study.published import PUBLISHED, SETTINGS, Setting

PARTS = {
    "GOSPA": ("total", "localisation", "missed", "false"),
    "TGOSPA": ("total", "localisation", "missed", "false", "switch"),
}


def study_table(results: Mapping[Setting, Mapping[tuple[str, str], Errors]], metric: str) -> str:
    """The mean error per scan, with the published figure in brackets where there is one."""
    rows = []
    for setting, scores in results.items():
        label = f"clutter {setting.clutter_rate:g}, pD {setting.detection_probability:g}"
        for method in (method for name, method in scores if name == metric):
            cells = [f"{getattr(scores[metric, method], part).mean():.2f}" for part in PARTS[metric]]
            if (metric, method) in PUBLISHED:
                published = PUBLISHED[metric, method][SETTINGS.index(setting)]
                cells = [f"{cell} ({figure:.2f})" for cell, figure in zip(cells, published)]
            rows.append([label, method, *cells])
            label = ""
    return markdown_table(["setting", "method", metric, *PARTS[metric][1:]], rows)
