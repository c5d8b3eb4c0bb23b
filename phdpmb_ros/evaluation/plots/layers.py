"""The layers of a view from above, shared by the still picture and the animation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import TABLEAU_COLORS, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from phdpmb_ros.datatypes.returns import HORIZON_BINS, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan, are_image_boxes
from phdpmb_ros.datatypes.tracks import Located, rows_by_id
from phdpmb_ros.evaluation.plots.canvas import literal, new_figure
from phdpmb_ros.evaluation.plots.sightings import origins_of

ELLIPSE_95 = -2 * np.log(0.05)
"""The squared Mahalanobis distance that holds 95% of a Gaussian in the plane."""
if TYPE_CHECKING:
    from phdpmb_ros.filtering.clutter import ClutterGrid

# Grey is kept for the detections.
_COLOURS = to_rgba_array([colour for name, colour in TABLEAU_COLORS.items() if name != "tab:gray"])
_MOST_LABELS, _MOST_HORIZONS = 60, 100
_MOST_VECTOR_DOTS = 20_000

TRUTH: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
DETECTIONS: dict[str, Any] = {"color": "0.65", "marker": ".", "markersize": 3, "markeredgewidth": 0, "linestyle": ""}
BACKGROUND: dict[str, Any] = {**DETECTIONS, "color": "darkslateblue", "markersize": 4}
TRAIL: dict[str, Any] = {"linewidth": 2.0}
STILL: dict[str, Any] = {"color": "0.3", "marker": "s", "markersize": 5, "fillstyle": "none", "linestyle": ""}
CLUTTER_KEY: dict[str, Any] = {"color": "tan", "marker": "s", "markersize": 9, "alpha": 0.6, "linestyle": ""}
ELLIPSE_KEY: dict[str, Any] = {"marker": "o", "markersize": 9, "alpha": 0.3, "linestyle": ""}


class Palette:
    """Gives the colours out in order of id, as ids have gaps and would clash by their remainders."""

    def __init__(self, tracks: Located) -> None:
        self._ids = np.unique(tracks.ids)

    def of(self, ids: np.ndarray) -> np.ndarray:
        return _COLOURS[np.searchsorted(self._ids, ids) % len(_COLOURS)]


def fixed_frame_points(scans: Sequence[Scan]) -> np.ndarray:
    """The x and y of all finite detections."""
    parts = [
        scan.positions @ scan.pose.rotation[:2, : scan.positions.shape[1]].T + scan.pose.translation[:2]
        for scan in scans
    ]
    points = np.vstack([np.zeros((0, 2)), *parts])
    return points[np.isfinite(points).all(axis=1)]


def background_points(scans: Sequence[Scan]) -> np.ndarray:
    """The x and y of the walls and furniture in raw scans: the ends of their horizons, short of the sensor's reach."""
    angles, parts = np.linspace(-np.pi, np.pi, HORIZON_BINS, endpoint=False), [np.zeros((0, 2))]
    for scan in scans[:: len(scans) // _MOST_HORIZONS + 1]:
        if isinstance(scan, SegmentedScan):
            ends = (scan.horizon > 0) & (scan.horizon < scan.horizon.max())
            points = scan.horizon[ends, None] * np.column_stack([np.cos(angles[ends]), np.sin(angles[ends])])
            parts.append(points @ scan.pose.rotation[:2, :2].T + scan.pose.translation[:2])
    return np.vstack(parts)


def top_view(subjects: Sequence[Located | None], scans: Sequence[Scan], title: str, width: float, dpi: int) -> Axes:
    """Axes around the tracks, the truth and the detections, but for the few wildest of those."""
    detections = np.vstack([fixed_frame_points(scans), background_points(scans)])
    bulk = np.quantile(detections, [0.005, 0.995], axis=0) if len(detections) else np.zeros((0, 2))
    if len(detections):
        detections = detections[(np.abs(detections - bulk.mean(axis=0)) <= np.ptp(bulk, axis=0).max()).all(axis=1)]
    origins = origins_of(scans)
    points = np.vstack([detections, origins, *(table.positions[:, :2] for table in subjects if table is not None)])
    points = points if len(points) else np.zeros((1, 2))
    sizes = [each for table in (*scans, *subjects) if (each := getattr(table, "sizes", None)) is not None]
    unit = "px" if sizes and not len(origins) and are_image_boxes(np.vstack(sizes)) else "m"
    low, high = points.min(axis=0), points.max(axis=0)
    size = high - low + 0.12 * (np.max(high - low) or 10.0)
    shape = float(np.clip(size[1] / size[0], 0.4, 1.0))
    half = max(size[0], size[1] / shape) * np.array([1, shape]) / 2
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    axes = new_figure(width, (width - 0.6) * shape + 1.1, dpi).add_subplot()
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect="equal")
    if unit == "px":
        axes.invert_yaxis()
    axes.set_title(literal(title), loc="left", pad=22)
    return axes


def draw_key(axes: Axes, entries: dict[str, dict[str, Any]]) -> None:
    """One row above the axes, where it hides nothing."""
    handles = [Line2D([], [], **{"color": "0.3", **style}, label=label) for label, style in entries.items()]
    if handles:
        place: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "borderaxespad": 0.1,
            "columnspacing": 1.2,
        }
        axes.legend(handles=handles, ncol=len(handles), frameon=False, fontsize=9, handletextpad=0.4, **place)


def draw_detections(axes: Axes, points: np.ndarray, **style: Any) -> None:
    axes.plot(*points.T, **{**DETECTIONS, **style}, zorder=1, rasterized=len(points) > _MOST_VECTOR_DOTS)


def draw_clutter(axes: Axes, grid: ClutterGrid) -> None:
    """Clear where the clutter is even, and darkest where it is a thousand times as thick."""
    shades = np.tile(to_rgba_array(CLUTTER_KEY["color"])[0], (*grid.factors.shape, 1))
    shades[..., 3] = np.clip(np.log10(grid.factors) / 3, 0, 0.9)
    (left, bottom), (right, top) = grid.corner, grid.corner + grid.side * np.array(grid.factors.shape[::-1])
    axes.imshow(shades, extent=(left, right, bottom, top), origin="lower", zorder=0, interpolation="nearest")


def draw_still(axes: Axes, things: Located) -> None:
    axes.plot(*things.positions[[rows[-1] for rows in rows_by_id(things)], :2].T, **STILL, zorder=2)


def draw_truth(axes: Axes, truth: Located) -> None:
    lines = [truth.positions[rows, :2] for rows in rows_by_id(truth)]
    axes.add_collection(LineCollection(lines, zorder=4, **TRUTH), autolim=False)


def draw_trails(axes: Axes, palette: Palette, tracks: Located, **style: Any) -> None:
    trails = rows_by_id(tracks)
    colours = palette.of(tracks.ids[[rows[0] for rows in trails]])
    lines = [tracks.positions[rows, :2] for rows in trails]
    axes.add_collection(LineCollection(lines, colors=colours, zorder=3, **{**TRAIL, **style}), autolim=False)


def draw_heads(axes: Axes, palette: Palette, tracks: Located) -> None:
    """A dot at each trajectory's last state, and its id where there is room."""
    last = [rows[-1] for rows in rows_by_id(tracks)]
    ids, positions = tracks.ids[last], tracks.positions[last, :2]
    axes.scatter(
        positions[:, 0], positions[:, 1], s=22 if len(last) <= _MOST_LABELS else 6, c=palette.of(ids), zorder=5
    )
    if len(last) <= _MOST_LABELS:
        for identity, position, colour in zip(ids, positions, palette.of(ids)):
            label = axes.annotate(str(identity), position, (4, 4), textcoords="offset points", color=colour, zorder=6)
            label.set(in_layout=False, path_effects=[withStroke(linewidth=3, foreground="white")])


def draw_ellipses(axes: Axes, palette: Palette, tracks: Located, covariances: np.ndarray, rows: np.ndarray) -> None:
    """The 95% ellipses of these rows' positions."""
    variances, directions = np.linalg.eigh(covariances[rows, :2, :2])
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    radii = np.sqrt(ELLIPSE_95 * np.maximum(variances, 0))
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    outlines = tracks.positions[rows, None, :2] + (circle * radii[:, None]) @ directions.transpose(0, 2, 1)
    ellipses = PolyCollection(
        list(outlines), facecolors=palette.of(tracks.ids[rows]), alpha=0.25, linewidths=0, zorder=2
    )
    axes.add_collection(ellipses, autolim=False)
