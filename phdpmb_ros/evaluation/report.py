"""Scores and tables as text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from phdpmb_ros.datatypes.tracks import Located
from phdpmb_ros.evaluation.metrics import Errors, gospa, idf1, trajectory_gospa


def score_lines(
    truth: Located, estimate: Located, cutoff: float, stamps: np.ndarray | None = None, switch_cost: float = 1.0
) -> list[str]:
    """All three metrics with their parts."""
    per_scan, identity = gospa(truth, estimate, cutoff, stamps), idf1(truth, estimate, cutoff)
    per_trajectory = trajectory_gospa(truth, estimate, cutoff, switch_cost, stamps)
    return [
        f"{len(np.unique(truth.ids))} true and {len(np.unique(estimate.ids))} estimated trajectories over "
        f"{len(per_scan.stamps)} scans; errors per scan, with a cutoff of {cutoff:g}",
        _error_line("GOSPA", per_scan, ("localisation", "missed", "false")),
        _error_line("TGOSPA", per_trajectory, ("localisation", "missed", "false", "switch")),
        f"IDF1    {identity.f1:.3f}  (states: {identity.matched} matched, {identity.missed} missed, "
        f"{identity.false} false)",
    ]


def markdown_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Padded so that it also reads well in a terminal."""
    cells = [list(titles), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def _error_line(name: str, errors: Errors, parts: Sequence[str]) -> str:
    scans = max(len(errors.stamps), 1)
    shares = ", ".join(f"{part} {getattr(errors, part).sum() / scans:.3f}" for part in parts)
    return f"{name:<8}{errors.mean:.3f}  ({shares})"
