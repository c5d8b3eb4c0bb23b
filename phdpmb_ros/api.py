"""Tracking a whole recording in one call."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.drops import CAUSES, Drops, describe_drop, scans_dropped
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.pacing import give_way
from phdpmb_ros.parameters.methods import heard_as, models_of
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache
from phdpmb_ros.smoothing.backward.simulation import simulate_backward
from phdpmb_ros.tracker import Tracker


@dataclass(frozen=True, eq=False)
class SampledStates:
    """Draws from the density of the set of all trajectories: one row for each state of each particle."""

    particles: np.ndarray
    """From 0 to `smoother.particles` - 1. A particle with no trajectory has no row."""
    trajectories: np.ndarray
    """Numbered across all particles. Each one's rows are together, one for each scan."""
    stamps: np.ndarray
    sensors: np.ndarray
    """The place of each scan's sensor in the `sensors` parameter."""
    detections: np.ndarray
    """The index in the scan, or -1."""
    states: np.ndarray
    """Position, velocity and, for `coordinated_turn`, turn rate; or the further elements of a model of your own."""


def track(
    scans: Iterable[Scan], parameters: Parameters | None = None, *, whole: bool = False, current: bool = False
) -> States:
    """The final states of all trajectories, by id and time. The scans may be in any order.

    With `whole`, with the hindsight of all scans. With `current`, what was known at each stamp, with no lag.
    """
    if whole and current:
        raise InputError("'whole' and 'current' exclude each other")
    ordered = in_order(scans)
    states, drops = track_and_count(ordered, _for_scans(parameters, ordered), whole, current)
    _report_drops(drops, len(ordered))
    return states


def track_and_count(
    ordered: Sequence[Scan], parameters: Parameters | None, whole: bool, current: bool = False
) -> tuple[States, Drops]:
    """As `track`, for scans in order. It warns only before it raises, when no scan could be used."""
    tracker, tables = Tracker(parameters, whole=whole, provisional=False), []
    for scan, following in zip(ordered, [*ordered[1:], None]):
        give_way()
        results = tracker.update(scan)
        if not current:
            tables += [result.states for result in results]
        elif (following is None or following.stamp > scan.stamp) and (objects := tracker.objects()):
            tables.append(objects.states)
    if not current:
        tables += [result.states for result in tracker.finish()]
    if not tables:
        _report_drops(tracker.drops, len(ordered))
    states = States.concatenate(tables)
    return states[np.lexsort((states.stamps, states.ids))], tracker.drops


def sample(scans: Iterable[Scan], parameters: Parameters | None = None) -> SampledStates:
    """The paper's particles: `smoother.particles` backward simulations through all the scans."""
    ordered = in_order(scans)
    forward = PhdFilter(_for_scans(parameters, ordered))
    posteriors = [posterior for scan in ordered for posterior in forward.add(scan)]
    _report_drops(forward.drops, len(ordered))
    if forward.why_smc:
        return _through_particles(posteriors, forward.parameters)
    (spans, nodes), samples = simulate_backward(posteriors, forward.parameters, LocalHypothesesCache())
    owners = np.repeat(np.arange(len(spans)), spans["stop"] - spans["start"])
    places = np.arange(len(nodes)) + (spans["first_scan"] - spans["start"])[owners]
    return SampledStates(samples["particle"], owners, *_sources(posteriors, places, nodes), samples["mean"])


def _through_particles(posteriors: Sequence[Any], parameters: Parameters) -> SampledStates:
    from phdpmb_ros.smoothing.smc import backward

    samples = backward.simulate_backward(posteriors, parameters)
    starts = np.cumsum([0, *(len(each.detections) for each in posteriors)])
    nodes = np.where(samples.detections < 0, -1, starts[samples.scans] + samples.detections)
    numbers = np.cumsum(np.diff(samples.trajectories, prepend=samples.trajectories[:1]) != 0)
    return SampledStates(samples.particles, numbers, *_sources(posteriors, samples.scans, nodes), samples.states)


def _sources(
    posteriors: Sequence[Any], scans: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each state's stamp, sensor and detection. `nodes` number the detections through all scans, with -1 for none."""
    stamps, sensors = np.array([(each.stamp, each.sensors.index(each.sensor)) for each in posteriors])[scans].T
    return stamps, sensors, np.concatenate([*(each.detections["index"] for each in posteriors), [-1]])[nodes]


def _for_scans(parameters: Parameters | None, scans: Sequence[Scan]) -> Parameters:
    parameters = parameters or Parameters()
    return heard_as(parameters, models_of(scans, parameters))


def in_order(scans: Iterable[Scan]) -> list[Scan]:
    ordered = sorted(scans, key=lambda scan: scan.stamp)
    if not ordered:
        raise InputError("there are no scans")
    return ordered


def _report_drops(drops: Drops, scans: int) -> None:
    """Warn of what was left out without the parameters having asked for it."""
    for (sensor, cause), count in drops.items():
        if not CAUSES[cause].chosen:
            warnings.warn(describe_drop(sensor, cause, count), stacklevel=3)
    if scans_dropped(drops) == scans:
        raise InputError("no scan could be used")
