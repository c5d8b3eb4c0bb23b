"""An animated GIF of a recording, in which provisional states become final."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from phdpmb_ros.datatypes.estimates import States, TrajectorySet
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.tracks import Located, Tracks, rows_by_id, still_rows
from phdpmb_ros.evaluation.plots import layers, sightings
from phdpmb_ros.evaluation.plots.canvas import any_script
from phdpmb_ros.files.output import atomic_output

MOST_FRAMES = 150
_DETECTIONS_SHOWN, _RAYS_LAST = 8, 2 * NANOSECONDS
_PROVISIONAL: dict[str, Any] = {"linewidth": 3.5, "alpha": 0.35}


class Instant(NamedTuple):
    """What was known at one time."""

    stamp: int
    final_until: int
    provisional: States | None = None


def moments_of(results: Iterable[TrajectorySet]) -> tuple[States, list[Instant]]:
    """The final states of one or more passes, and between half and all of `MOST_FRAMES` of them if there are more."""
    finals, moments, stride = [], [], 1
    for count, result in enumerate(results):
        finals.append(result.final_states())
        newest = Instant(result.stamp, result.final_until, result.states[result.states.stamps > result.final_until])
        if count % stride == 0:
            moments.append(newest)
        if len(moments) >= MOST_FRAMES:
            moments, stride = moments[::2], 2 * stride
    return States.concatenate(finals), moments if moments[-1] is newest else [*moments, newest]


def final_moments(stamps: np.ndarray) -> list[Instant]:
    """For tracks from a file, whose states are all final."""
    stamps = np.unique(stamps)
    chosen = np.linspace(0, len(stamps) - 1, min(len(stamps), MOST_FRAMES)).round().astype(int)
    return [Instant(stamp, stamp) for stamp in stamps[chosen].tolist()]


def draw_animation(
    path: str | Path,
    tracks: Located,
    moments: Sequence[Instant],
    scans: Sequence[Scan] = (),
    truth: Located | None = None,
    title: str = "",
) -> None:
    """One frame for each moment, at about the recording's own speed. `tracks` are all the final states."""
    axes = layers.top_view([tracks, truth], scans, title, width=7.0, dpi=90)
    key = {"detections": {**layers.DETECTIONS, "markersize": 7}} if scans else {}
    if len(layers.background_points(scans)):
        key["background"] = {**layers.BACKGROUND, "markersize": 7}
    if sightings.latest_sighted(scans):
        key["rays"] = sightings.RAYS
    key["final"] = layers.TRAIL
    if moments[0].provisional is not None:
        key |= {"provisional": _PROVISIONAL, "95% ellipse": layers.ELLIPSE_KEY}
    if still_rows(tracks).any():
        key["still"] = layers.STILL
    layers.draw_key(axes, key if truth is None else {**key, "truth": layers.TRUTH})
    scans = sorted(scans, key=lambda scan: scan.stamp)
    scan_stamps = np.array([scan.stamp for scan in scans], np.int64)
    start = min([moments[0].stamp, *scan_stamps[:1]])
    canvas: Any = axes.figure.canvas
    with any_script():
        canvas.draw()
    background, frames = canvas.copy_from_bbox(axes.figure.bbox), []
    palette = layers.Palette(tracks)
    for moment in moments:
        seen = int(np.searchsorted(scan_stamps, moment.stamp, side="right"))
        _draw_moment(axes, palette, moment, tracks, scans[max(seen - _DETECTIONS_SHOWN, 0) : seen], truth)
        recent = np.searchsorted(scan_stamps, moment.stamp - _RAYS_LAST)
        sightings.draw_sightlines(axes, sightings.latest_sighted(scans[recent:seen]))
        axes.text(0.015, 0.02, f"{(moment.stamp - start) / NANOSECONDS:.1f} s", transform=axes.transAxes)
        canvas.restore_region(background)
        for artist in sorted([*axes.lines, *axes.collections, *axes.texts], key=lambda artist: artist.get_zorder()):
            axes.draw_artist(artist)
            artist.remove()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    _write_gif(path, frames, (moments[-1].stamp - start) / NANOSECONDS / len(moments))


def _draw_moment(
    axes: Axes, palette: layers.Palette, moment: Instant, tracks: Located, scans: Sequence[Scan], truth: Located | None
) -> None:
    layers.draw_detections(axes, layers.background_points(scans[-1:]), **layers.BACKGROUND)
    layers.draw_detections(axes, layers.fixed_frame_points(scans[:-1]), markersize=5, color="0.75")
    layers.draw_detections(axes, layers.fixed_frame_points(scans[-1:]), markersize=7, color="0.35")
    if truth is not None:
        layers.draw_truth(axes, _until(truth, moment.stamp))
    final, provisional = _until(tracks, moment.final_until), moment.provisional
    latest = (
        final[final.stamps == moment.stamp] if provisional is None else provisional[provisional.stamps == moment.stamp]
    )
    layers.draw_still(axes, latest[still_rows(latest)])
    final = final[~still_rows(final)]
    provisional = None if provisional is None else provisional[provisional.moving]
    layers.draw_trails(axes, palette, final)
    if provisional is None or not len(provisional):
        layers.draw_heads(axes, palette, final[final.stamps == moment.stamp])
        return
    joints = final[np.array([rows[-1] for rows in rows_by_id(final)], int)]
    joined = Tracks(
        np.concatenate([joints.ids, provisional.ids]),
        np.concatenate([joints.stamps, provisional.stamps]),
        np.vstack([joints.positions, provisional.positions[:, :2]]),
    )
    layers.draw_trails(axes, palette, joined, **_PROVISIONAL)
    present = provisional.stamps == moment.stamp
    layers.draw_ellipses(axes, palette, provisional, provisional.covariances, np.flatnonzero(present))
    layers.draw_heads(axes, palette, provisional[present])


def _until(table: Located, stamp: int) -> Tracks:
    return Tracks(table.ids, table.stamps, table.positions[:, :2], moving=getattr(table, "moving", None))[
        table.stamps <= stamp
    ]


def _write_gif(path: str | Path, frames: list[Image.Image], seconds_apart: float) -> None:
    # With one palette and no dithering, each frame stores only what changed.
    samples = [np.asarray(frame) for frame in (*frames[:: len(frames) // 6 + 1], frames[-1])]
    colours = np.unique(np.vstack(samples)[::2].reshape(-1, 3), axis=0)
    # Pillow matches colours coarsely, so a near white in the palette would take the background.
    palette = Image.fromarray(colours[None, colours.min(axis=1) < 240]).quantize(254)
    palette.putpalette([255, 255, 255, *(palette.getpalette() or [])[: 3 * 254]])
    first, *rest = (frame.quantize(palette=palette, dither=0) for frame in frames)  # type: ignore[arg-type]
    durations = [int(np.clip(1000 * seconds_apart, 50, 200))] * len(rest) + [2000]
    with atomic_output(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations if rest else 2000, loop=0)
