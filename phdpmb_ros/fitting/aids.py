"""Learning for aids: cameras and bearings that start no track, and help with those of another sensor.

All other values are learnt without them, and stay so. A sensor that scans often would otherwise pass off its lasting
errors as the objects' motion.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.camera_views import camera_sees
from phdpmb_ros.fitting.clips import Clip, has_positions, thin_out
from phdpmb_ros.fitting.em import Fit, Learner
from phdpmb_ros.fitting.expectation import Width, find_chains
from phdpmb_ros.fitting.priors import LEAST_EVIDENCE, MOST_OFFSET, OF_THE_HEIGHT, RUN_BLOCK
from phdpmb_ros.fitting.sighting_starts import sighting_models
from phdpmb_ros.fitting.values import GUESSED, Values, named
from phdpmb_ros.fitting.view import learn_azimuths, sees
from phdpmb_ros.models.sensors.camera import elevations
from phdpmb_ros.models.view import azimuth_span

UNMATCHED = "as its detections do not line up with the trajectories"
_WINDOWS = np.geomspace(0.002, 0.2, 11)
"""Half-widths of the peak among the errors of azimuth, in radians."""
_STANDARD_ERRORS = 3.0
_ROUNDS, _WORK = 2, 20_000
"""Limits on time, the second in detections."""


def without(clips: Sequence[Clip], values: Values, aids: Collection[str]) -> tuple[list[Clip], Values]:
    """As if there were no such sensors. Clips that have no detection left are left out."""
    if not aids:
        return list(clips), values
    given, learnt = (
        {k: v for k, v in each.items() if k.partition(".")[0] not in aids} for each in (values.given, values.learnt)
    )
    if not (names := [name for name in values.parameters.sensors if name not in aids]):
        return [], values
    # A flow needs a lone sensor, and the aids will come back.
    values = replace(values, given={**given, "sensors": names, "motion.flow": False}, learnt=learnt)
    kept = [[scan for scan in clip.scans if scan.sensor not in aids] for clip in clips]
    has_any = [any(len(scan.positions) for scan in scans) for scans in kept]
    return [Clip(own, values.parameters, clip.source) for clip, own, full in zip(clips, kept, has_any) if full], values


def aids_of(clips: Sequence[Clip]) -> list[str]:
    is_beside = has_positions(clips)
    return [name for name, model in sighting_models(clips).items() if is_beside or model == "bearing"]


def rejoined(found: Values, start: Values, aids: Collection[str]) -> Values:
    """What was found `without` them, and what `start` has of them."""
    own = {name: value for name, value in start.learnt.items() if name.partition(".")[0] in aids}
    return replace(found, given=start.given, learnt={**found.learnt, **own})


def with_aids(learner: Learner, clips: Sequence[Clip], fit: Fit, start: Values, aids: Sequence[str]) -> Fit:
    """`fit` was made without them, and `start` has them."""
    clips, found = thin_out(clips, _WORK), fit.values
    chains = find_chains(*without(clips, found, aids), Width.NONE)
    values = rejoined(found, start, aids)
    for name in aids:
        values = _started(clips, chains, values, name)
    own = (*(f"{name}." for name in aids if _can_be_refined(values, name)), "birth.height")
    values = replace(values, held=values.held | {name for name in values.flat if not name.startswith(own)})
    for _ in range(_ROUNDS if chains else 0):
        last = learner.round(clips, values, Width.NONE, choosing=True)
        values, chains = last.values, last.chains
    values = replace(values, held=found.held, intervals={**found.intervals, **values.intervals})
    return fit._replace(values=values, chains=chains, clips=clips)


def _can_be_refined(values: Values, name: str) -> bool:
    """Bearings that err in runs would draw the trajectories after them, and then seem sharp."""
    sensor = values.parameters.sensors[name]
    is_unsteady = sensor.model == "bearing" and sensor.run_length > 1
    return not is_unsteady and values.origins.get(f"{name}.run_length") != UNMATCHED


def _started(clips: Sequence[Clip], chains: Sequence[Chain], values: Values, name: str) -> Values:
    """From where a sensor's sightings lie about trajectories that were found without them."""
    number = list(values.parameters.sensors).index(name)
    if values.flat[f"{name}.model"] == "bearing":
        values = learn_azimuths(clips, values, name)
    parts = [_errors(clip, chain, values, name) for chain in chains for clip in clips if _holds(clip, chain)]
    counts = np.concatenate([clip.counts[clip.sensors == number] for clip in clips])
    guess = {"clutter_rate": max(float(counts.mean()) / 2, 0.1)}
    sizes = [len(each) for each, _ in parts]
    if not sum(sizes):
        values = values.updated(named(guess, name), origin=GUESSED)
        is_astray = bool(chains) and values.flat[f"{name}.model"] == "bearing"  # Its view is where its bearings are.
        return values.updated({f"{name}.run_length": RUN_BLOCK}, origin=UNMATCHED) if is_astray else values
    errors = np.vstack(
        [np.zeros((0, 3)), *(np.add(table, [first, 0, 0]) for first, (_, table) in zip(np.cumsum([0, *sizes]), parts))]
    )
    evidence, offset, window = _peak(errors[:, 1], sum(each.sum() for each, _ in parts) / _span(clips, values, name))
    is_hit, near = np.zeros(sum(sizes), bool), np.abs(errors[:, 1] - offset) < window
    is_hit[errors[near, 0].astype(int)] = True
    guess["detection_probability"] = float(np.clip(is_hit.mean(), 0.05, 0.9))
    is_close = np.zeros(sum(sizes), bool)
    is_close[errors[np.abs(errors[:, 1] - offset) < 2 * window, 0].astype(int)] = True
    runs = _run_length(np.split(is_close, np.cumsum(sizes)[:-1]))
    if is_matched := evidence > LEAST_EVIDENCE * runs and abs(offset) < MOST_OFFSET - window / 2:
        if abs(middle := float(np.median(errors[near, 1]))) > window / 2:
            guess["azimuth_offset"] = -middle
        guess["clutter_rate"] = max(float(counts.sum() - is_hit.sum()) / len(counts), 0.1)
        if values.flat[f"{name}.model"] == "bearing":
            guess["azimuth_std"] = window if runs > 1 else window / 2  # Errors that last do not average out.
        else:
            height = float(np.median(errors[near, 2]))
            guess |= {"birth.height": height, "birth.height_std": OF_THE_HEIGHT["birth.height_std"] * height}
    values = values.updated(named(guess, name), origin=GUESSED)
    if not is_matched:
        return values.updated({f"{name}.run_length": RUN_BLOCK}, origin=UNMATCHED)
    return values.updated({f"{name}.run_length": runs if runs > 1 else None}, origin="from its runs of misses")


def _holds(clip: Clip, chain: Chain) -> bool:
    return any(scan is chain.clip.scans[0] for scan in clip.scans)


def _span(clips: Sequence[Clip], values: Values, name: str) -> float:
    scan = next(each for clip in clips for each in clip.scans if each.sensor == name and isinstance(each, SightingScan))
    borders = np.arctan2(scan.borders[:, 1], scan.borders[:, 0])
    return float(np.ptp(borders)) if len(borders) else azimuth_span(values.parameters.sensors[name])


def _errors(clip: Clip, chain: Chain, values: Values, name: str) -> tuple[np.ndarray, np.ndarray]:
    """For each of the sensor's scans that has the chain in view, its count of sightings. Then a row for each of those:
    its scan's place among them, its azimuth less the chain's, and its height if it were at the chain's range."""
    parameters, stamps = values.parameters, chain.clip.stamps[chain.scans]
    is_own = clip.sensors == list(parameters.sensors).index(name)
    scans = np.flatnonzero(is_own & (clip.stamps >= stamps[0]) & (clip.stamps <= stamps[-1]))
    places = np.column_stack(
        [np.interp(clip.stamps[scans] - stamps[0], stamps - stamps[0], x) for x in chain.positions.T]
    )
    if parameters.sensors[name].model == "camera":
        is_seen = camera_sees(clip, parameters, scans, places)
    else:
        is_seen = sees(parameters.sensors[name], clip.in_sensor_frame(places, scans), parameters.dimensions)
    scans, apart = scans[is_seen], (places[:, :2] - clip.translations[scans, :2])[is_seen] @ [1, 1j]
    owners = np.repeat(np.arange(len(scans)), clip.counts[scans])
    rows = clip.starts[scans][owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)
    feet, head = np.tan(elevations(clip.boxes[rows]))
    turns = np.angle(clip.offsets[rows, :2] @ [1, 1j] * np.conj(apart[owners]))
    return clip.counts[scans], np.column_stack([owners, turns, (head - feet) * np.abs(apart[owners])])


def _peak(errors: np.ndarray, by_chance: float) -> tuple[float, float, float]:
    """The window with the clearest excess over so many a radian: its log-likelihood ratio, middle and half-width."""
    ordered, best = np.sort(errors), (0.0, 0.0, float(_WINDOWS[-1]))
    for window in _WINDOWS.tolist() if len(errors) else ():
        middles, expected = np.arange(-MOST_OFFSET, MOST_OFFSET, window / 4), 2 * window * by_chance
        counts = np.searchsorted(ordered, middles + window) - np.searchsorted(ordered, middles - window)
        most = max(float(counts.max()), expected)
        best = max(best, (most * math.log(most / expected) - most + expected, float(middles[counts.argmax()]), window))
    return best


def _run_length(hits: Sequence[np.ndarray]) -> float:
    """How many times as much the blocks' counts of hits vary as independent scans' would. One unless that is clear."""
    blocks = [block for each in hits if len(each) for block in np.array_split(each, math.ceil(len(each) / RUN_BLOCK))]
    counts, lengths = np.array([(block.sum(), len(block)) for block in blocks]).T
    share = counts.sum() / lengths.sum()
    ratio = np.square(counts - share * lengths).sum() / (share * (1 - share) * lengths.sum() + 1)
    return float(ratio) if ratio > 1 + _STANDARD_ERRORS * math.sqrt(2 / len(blocks)) else 1.0
