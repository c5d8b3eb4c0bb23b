"""Making a track graph from posteriors, and from what is kept of the tracks before them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from operator import attrgetter

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.motion.modes import fill_switches
from phdpmb_ros.models.recognition import TAG
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.likelihood import greatest_scale
from phdpmb_ros.numerics.records import Record, Scratch, copy, dimensions_of, join
from phdpmb_ros.smoothing.association.graph import FREE, NODE, NONE, OPEN, SCAN_TERMS, SPENT, TrackGraph, backward_type
from phdpmb_ros.smoothing.association.priors import TrackPriors
from phdpmb_ros.smoothing.association.trust import Recognition
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_STEADY = ("interval", "max_gap", "log_contrast", "least_variance", "switching", "sighted", "flows", "attributed")
"""The fields of a graph that one more scan seldom changes."""
_steady_fields = attrgetter(*_STEADY)
_Summary = tuple[float, float, bool, bool, bool]
"""Those from `log_contrast` to `flows`."""


def build_graph(
    posteriors: Sequence[PmbPosterior],
    rounds: np.ndarray,
    priors: TrackPriors,
    recognition: Recognition,
    first_open: int,
    interval: int,
    max_gap: int,
    scratch: Scratch,
    room: int,
) -> TrackGraph:
    """A graph with no tracks yet but the priors. It lasts until the next that is built in the same scratch.

    It has `room` for so many detections of later scans: see `with_scan`.
    """
    layout = posteriors[-1].layout
    scans = join([posterior.conditions for posterior in posteriors])
    starts = np.array([*accumulate([len(posterior.detections) for posterior in posteriors], initial=0)])
    likelihoods = scratch.join("likelihoods", [posterior.likelihoods for posterior in posteriors], room)
    forward = scratch.empty("forward", len(likelihoods) + len(priors.records), priors.forward.dtype)
    nodes = scratch.empty("nodes", len(forward), NODE)
    _open_nodes(scans, starts, priors, first_open, nodes, forward)
    terms = np.empty(len(scans), SCAN_TERMS)
    terms["log_peak"] = [posterior.log_peak for posterior in posteriors]
    summary = _fill_terms(scans, layout.dimensions, terms, 0, (-math.inf, math.inf, False, False, False))
    log_contrast, least_variance, switching, sighted, flows = summary
    looks, tags = _mark_tables(posteriors, len(likelihoods), len(priors.records), recognition, scratch)
    if recognises := bool(looks.shape[1] + tags.shape[1]):
        for posterior, start in zip(posteriors, starts.tolist()):
            _fill_marks(posterior, start, recognition.trust, looks, tags)
    return TrackGraph(
        scans,
        rounds,
        terms,
        join([posterior.views for posterior in posteriors]).reshape(len(posteriors), -1),
        starts,
        posteriors[-1].births,
        scratch.join("detections", [posterior.detections for posterior in posteriors], room),
        likelihoods,
        scratch.join("index", [posterior.index for posterior in posteriors], room),
        priors.records,
        nodes,
        forward,
        scratch.empty("backward", len(likelihoods), backward_type(layout)),
        looks,
        tags,
        recognition.trust,
        recognises,
        first_open,
        interval,
        max_gap,
        log_contrast,
        least_variance,
        switching,
        sighted,
        any(posterior.has_attributes for posterior in posteriors) or priors.has_attributes(),
        flows,
        THRESHOLDS,
    )


def with_scan(graph: TrackGraph, posterior: PmbPosterior, rounds: float, interval: int, max_gap: int) -> TrackGraph:
    """With one more scan, so many rounds after the last. It takes the place of the graph, and keeps its tracks.

    Only `extend_tracks` may go on with it: the backward records, and the scores of the tracks' ends, are out of date.
    """
    scans, count = join([graph.scans, posterior.conditions]), len(graph.scans)
    views = join([graph.views, posterior.views]).reshape(count + 1, -1)
    terms, all_rounds, starts, further = _add_scan(
        graph, scans, posterior.detections, posterior.likelihoods, posterior.index, rounds
    )
    if graph.recognises:
        _fill_marks(posterior, starts[count], graph.trust, graph.looks, graph.tags)
    graph = graph.with_fields(scans=scans, rounds=all_rounds, terms=terms, views=views, starts=starts)
    values = (interval, max_gap, *further, graph.attributed or posterior.has_attributes)
    if values == _steady_fields(graph) and posterior.births is graph.births:
        return graph
    return graph.with_fields(births=posterior.births, **dict(zip(_STEADY, values)))


def has_room(graph: TrackGraph, posterior: PmbPosterior) -> bool:
    return int(graph.starts[-1]) + len(posterior.detections) <= len(graph.detections)


def lacks_table(graph: TrackGraph, posterior: PmbPosterior) -> bool:
    """Whether a scan brings the first embeddings or the first tags, which `with_scan` would leave out."""
    marks = posterior.marks
    return bool((marks.looks.shape[1] and not graph.looks.shape[1]) or (len(marks.tags) and not graph.tags.shape[1]))


def _mark_tables(
    posteriors: Sequence[PmbPosterior], detections: int, priors: int, known: Recognition, scratch: Scratch
) -> tuple[np.ndarray, np.ndarray]:
    """The graph's tables of looks and tags, with the rows of the priors filled in."""
    width = known.looks.shape[1] or max([each.marks.looks.shape[1] for each in posteriors])
    sensors = known.tags.shape[1] or len(known.trust) * any(len(each.marks.tags) for each in posteriors)
    count, first = 3 * detections + priors + 1, 2 * detections
    if not width + sensors:
        return known.looks, known.tags
    looks = scratch.empty("looks", count * width, known.looks.dtype).reshape(count, width)
    tags = np.zeros((count, sensors), TAG)
    looks[first : first + priors] = known.looks if known.looks.shape[1] else 0.0
    if known.tags.shape[1]:
        tags[first : first + priors] = known.tags
    return looks, tags


def _fill_marks(posterior: PmbPosterior, start: int, trust: np.ndarray, looks: np.ndarray, tags: np.ndarray) -> None:
    marks, sensor = posterior.marks, posterior.sensors.index(posterior.sensor)
    rows = slice(start, start + len(posterior.detections))
    looks[rows] = marks.looks if marks.looks.shape[1] == looks.shape[1] > 0 else 0.0
    if len(marks.tags) and tags.shape[1]:
        tags["label"][rows, sensor] = marks.tags
        tags["belief"][rows, sensor] = trust["vote"][sensor] * (marks.tags != 0)


@leaf
def _fill_terms(scans: np.ndarray, dimensions: int, terms: np.ndarray, first: int, earlier: _Summary) -> _Summary:
    """From a scan on, given their `log_peak`. Returns the summary of those scans and the earlier ones."""
    log_contrast, least_variance, switching, sighted, flows = earlier
    for scan in range(first, len(scans)):
        conditions, own = scans[scan], terms[scan]
        if own.log_peak > -math.inf and conditions.measures == POSITION:
            log_contrast = max(log_contrast, own.log_peak + dimensions / 2 * math.log(conditions.largest_variance))
            least_variance = min(least_variance, conditions.largest_variance)
        switching |= conditions.manoeuvre_noise + conditions.still_share + conditions.outlier_probability > 0.0
        sighted, flows = sighted or conditions.measures != POSITION, flows or conditions.flow_seconds != 0.0
        own.seconds = (conditions.stamp - scans[max(scan - 1, 0)].stamp) * 1e-9
        own.log_arrival = safe_log((1.0 - conditions.hiding) * conditions.survival)
        own.log_inlier = math.log1p(-conditions.outlier_probability)
        own.log_outlier = safe_log(conditions.outlier_probability / max(conditions.outlier_scale, 1.0) ** 2)
        fill_switches(conditions, own.seconds, own.log_switches)
    return log_contrast, least_variance, switching, sighted, flows


@leaf
def _open_nodes(
    scans: np.ndarray, starts: np.ndarray, priors: TrackPriors, first_open: int, nodes: np.ndarray, forward: np.ndarray
) -> None:
    for node in nodes:
        node.prior, node.before, node.after, node.status = NONE, NONE, NONE, SPENT
        node.log_end, node.nis = math.nan, 0.0
        node.is_rejoined = node.has_mode = node.has_forward = node.has_backward = node.is_sighting = False
    for scan, conditions in enumerate(scans):
        _open_scan(conditions, scan, nodes[starts[scan] : starts[scan + 1]])
    first = len(nodes) - len(priors.records)
    for row, prior in enumerate(priors.records):
        node = nodes[first + row]
        node.prior, node.stamp, node.scan, node.status = row, prior.stamp, first_open - 1, OPEN
        copy(priors.forward[row], forward[first + row])


@inline
def _open_scan(conditions: Record, scan: int, nodes: np.ndarray) -> None:
    for node in nodes:
        node.stamp, node.scan, node.is_sighting = conditions.stamp, scan, conditions.measures != POSITION
        node.status = FREE


@kernel
def _add_scan(
    graph: TrackGraph,
    scans: np.ndarray,
    detections: np.ndarray,
    likelihoods: np.ndarray,
    index: np.ndarray,
    rounds: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, _Summary]:
    """Put the last of `scans` into the graph's room. Returns the new terms, rounds, starts and summary."""
    scan, first = len(scans) - 1, graph.starts[-1]
    terms, times, starts = np.empty(scan + 1, SCAN_TERMS), np.empty(scan + 1), np.empty(scan + 2, np.int64)
    for i in range(scan):
        copy(graph.terms[i], terms[i])
        times[i], starts[i] = graph.rounds[i], graph.starts[i]
    times[scan], starts[scan], starts[scan + 1] = times[scan - 1] + rounds, first, first + len(detections)
    terms[scan].log_peak = greatest_scale(likelihoods)
    for i in range(len(detections)):
        copy(detections[i], graph.detections[first + i])
        copy(likelihoods[i], graph.likelihoods[first + i])
        copy(index[i], graph.spatial_index[first + i])
    _open_scan(scans[scan], scan, graph.nodes[first : starts[scan + 1]])
    earlier = (graph.log_contrast, graph.least_variance, graph.switching, graph.sighted, graph.flows)
    return terms, times, starts, _fill_terms(scans, dimensions_of(graph.forward[0]), terms, scan, earlier)
