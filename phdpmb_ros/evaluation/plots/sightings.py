"""Cameras, bearings and ranges from above: their views, and their rays or arcs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.evaluation.plots.canvas import literal
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.methods import why_smc
from phdpmb_ros.parameters.sightings import is_sighting

if TYPE_CHECKING:
    from phdpmb_ros.models.sensors.sightlines import Sightlines

RAYS: dict[str, Any] = {"color": "steelblue", "linewidth": 0.6, "alpha": 0.7}
VIEW_KEY: dict[str, Any] = {"color": "steelblue", "marker": "s", "markersize": 9, "alpha": 0.2, "linestyle": ""}


@dataclass(frozen=True, eq=False)
class Sighted(Scan):
    """Its positions are the guesses of a camera that works alone. An aid has none."""

    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    sightlines: Callable[[float], Sightlines | None] = lambda reach: None


def in_metres(scans: Sequence[Scan], parameters: Parameters) -> list[Scan]:
    """With a `Sighted` for each scan of a camera, of bearings or of ranges."""
    if why_smc(parameters):
        return list(_as_filtered(scans, parameters))
    if not any(is_sighting(scan, parameters) for scan in scans):
        return list(scans)
    from phdpmb_ros.filtering.screening import screen
    from phdpmb_ros.filtering.sensor_memory import with_role
    from phdpmb_ros.models.conditions import CONDITIONS, DETECTION
    from phdpmb_ros.models.sensors import sensor_model
    from phdpmb_ros.models.sensors.sightlines import sightlines_of

    drawn = [screen(scan, parameters, Counter()) if is_sighting(scan, parameters) else scan for scan in scans]
    is_beside = any(len(scan.positions) for scan in drawn if not isinstance(scan, SightingScan))
    for place, scan in enumerate(drawn):
        if isinstance(scan, SightingScan):
            model = sensor_model(with_role(scan, parameters.sensors[scan.sensor], is_beside), parameters)
            conditions, pose = np.zeros(1, CONDITIONS), model.scan.pose
            model.describe(conditions, np.zeros(len(scan.positions), DETECTION))
            ends = model.scan.positions @ pose.rotation.T + pose.translation
            guesses = ends[: 0 if conditions["is_aid"][0] else None]
            lines = partial(sightlines_of, conditions[0], ends, model.view()[0])
            drawn[place] = Sighted(scan.stamp, guesses, scan.sensor, origin=conditions["origin"][0], sightlines=lines)
    return drawn


def _as_filtered(scans: Sequence[Scan], parameters: Parameters) -> Iterator[Scan]:
    """The fewest particles serve, as only the readings are drawn."""
    from phdpmb_ros.filtering.phd_filter import PhdFilter

    forward = PhdFilter(replace(parameters, filter=replace(parameters.filter, particles=32)))
    for scan in scans:
        for posterior in forward.add(scan)[:1]:
            is_placed = len(posterior.positions) == len(posterior.detections) and posterior.sightlines(1.0) is None
            where: dict[str, Any] = {"origin": scan.pose.translation, "sightlines": posterior.sightlines}
            yield scan if is_placed else Sighted(scan.stamp, np.zeros((0, 3)), posterior.sensor, **where)


def latest_sighted(scans: Sequence[Scan]) -> list[Sighted]:
    return list({scan.sensor: scan for scan in scans if isinstance(scan, Sighted)}.values())


def origins_of(scans: Sequence[Scan]) -> np.ndarray:
    return np.reshape([scan.origin[:2] for scan in scans if isinstance(scan, Sighted)], (-1, 2))


def draw_sightlines(axes: Axes, scans: Sequence[Sighted]) -> None:
    if not scans:
        return
    reach = 2 * float(np.hypot(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())))
    for scan in scans:
        if lines := scan.sightlines(reach):
            view = PolyCollection([lines.outline[:, :2]], color=VIEW_KEY["color"], alpha=0.08, zorder=0)
            axes.add_collection(view, autolim=False)
            axes.add_collection(LineCollection(list(lines.rays[..., :2]), zorder=1, **RAYS), autolim=False)
    for place in {tuple(each) for each in origins_of(scans).round(1).tolist()}:
        names = [scan.sensor for scan, at in zip(scans, origins_of(scans).round(1).tolist()) if tuple(at) == place]
        axes.plot(*place, marker="D", markersize=4, color=RAYS["color"])
        label = axes.annotate(literal(", ".join(names)), place, (0, -11), textcoords="offset points", ha="center")
        label.set(color=RAYS["color"], fontsize=8, in_layout=False)
