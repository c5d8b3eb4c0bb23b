"""A whole recording from above: detections, trajectories with their ellipses, and the truth."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.tracks import Located, Tracks, rows_by_id, still_rows
from phdpmb_ros.evaluation.plots import layers, sightings
from phdpmb_ros.evaluation.plots.canvas import save

if TYPE_CHECKING:
    from phdpmb_ros.filtering.clutter import ClutterGrid

_ELLIPSES_ON_A_TRAIL = 25
_ELLIPSES_IN_ALL = 3000


def draw_tracks(
    path: str | Path,
    tracks: States | Tracks | None,
    scans: Sequence[Scan] = (),
    truth: Located | None = None,
    title: str = "",
    clutter: Sequence[ClutterGrid] = (),
) -> None:
    """Write a PNG, SVG or PDF. Tracks that have `covariances` get ellipses."""
    save(tracks_figure(tracks, scans, truth, title, clutter), path)


def tracks_figure(
    tracks: States | Tracks | None,
    scans: Sequence[Scan],
    truth: Located | None,
    title: str,
    clutter: Sequence[ClutterGrid] = (),
) -> Figure:
    detections = layers.fixed_frame_points(scans)
    axes = layers.top_view([tracks, truth], scans, title, width=8.0, dpi=110)
    key = {}
    for grid in clutter:
        layers.draw_clutter(axes, grid)
        key["thick clutter"] = layers.CLUTTER_KEY
    if tracks is not None and (still := still_rows(tracks)).any():
        layers.draw_still(axes, tracks[still])
        key["still"], tracks = layers.STILL, tracks[~still]
    if len(walls := layers.background_points(scans)):
        layers.draw_detections(axes, walls, **layers.BACKGROUND)
        key["background"] = {**layers.BACKGROUND, "markersize": 7}
    if len(detections):
        layers.draw_detections(axes, detections)
        key["detections"] = {**layers.DETECTIONS, "markersize": 7}
    if sighted := sightings.latest_sighted(scans):
        sightings.draw_sightlines(axes, sighted)
        key |= {"last view": sightings.VIEW_KEY, "last rays": sightings.RAYS}
    if tracks is not None and len(tracks.ids):
        palette = layers.Palette(tracks)
        layers.draw_trails(axes, palette, tracks)
        layers.draw_heads(axes, palette, tracks)
        key["trajectories"] = layers.TRAIL
        covariances = getattr(tracks, "covariances", None)
        if covariances is not None:
            layers.draw_ellipses(axes, palette, tracks, covariances, _spaced_rows(tracks))
            key["95% ellipses"] = layers.ELLIPSE_KEY
    if truth is not None:
        layers.draw_truth(axes, truth)
        key["truth"] = layers.TRUTH
    layers.draw_key(axes, key)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _spaced_rows(tracks: Located) -> np.ndarray:
    """Some states of each trajectory, its last included: an ellipse at every one would be a smear."""
    trails = rows_by_id(tracks)
    each = int(np.clip(_ELLIPSES_IN_ALL // len(trails), 1, _ELLIPSES_ON_A_TRAIL))
    return np.concatenate([rows[:: -int(np.ceil(len(rows) / each))] for rows in trails])
