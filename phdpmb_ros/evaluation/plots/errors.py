"""An error and its parts over time, as in the paper's figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.evaluation.metrics import Errors
from phdpmb_ros.evaluation.plots.canvas import literal, new_figure, save


def draw_errors(path: str | Path, curves: Mapping[str, Errors], metric: str, switches: bool) -> None:
    """One panel for the total and one for each part. The last curve is the reference, and is dashed."""
    parts = ["total", "localisation", "missed", "false", *(["switch"] if switches else [])]
    figure = new_figure(3.0 * len(parts), 3.3, dpi=90)
    for index, part in enumerate(parts):
        axes = figure.add_subplot(1, len(parts), index + 1)
        for place, (name, errors) in enumerate(curves.items(), 1):
            style = "k--" if place == len(curves) else "-"
            axes.plot(errors.stamps / NANOSECONDS, getattr(errors, part), style, linewidth=1.1, label=literal(name))
        axes.set(title=part if index else metric, xlabel="time (s)", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize=8, loc="lower left")
    save(figure, path)
