"""How far embeddings and tags are trusted. It is learnt from the tracks as they become final, with or without a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phdpmb_ros.models.recognition import TAG, TRUST, squared_distance
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.recognising import head_row

COUNTS = record_type(
    own=(3,),  # Fading sums of the powers 0, 1 and 2 of an embedding's distance from its track's look,
    others=(3,),  # from the look of another track that is there then,
    steps=(3,),  # and from the embedding before it. These three are only in the first sensor's record.
    tags=float,  # Detections of a track that had a tag,
    agreeing=float,  # those that had the same,
    rivals=float,  # those that were held against another track's,
    shared=float,  # and those that had that one.
    changes=float,  # Of a tag that was firm.
    seconds=float,
)
_FADING = 1 - 1 / 3000
_LEAST_WEIGHT, _LEAST_SAMPLES = 4.0, 20
_STANDARD_ERRORS = 3.0
"""The spread is taken to be so much less than it seems. Embeddings that say nothing then count for nothing."""
_FIRST_TAGS, _FIRST_ERRORS, _FIRST_CHANGES = 10.0, 1.0, 1e-6
"""Before any count: one tag in ten is wrong, and none changes."""


@dataclass(frozen=True, eq=False)
class Recognition:
    """What one step hands to the next."""

    counts: np.ndarray
    """By sensor."""
    looks: np.ndarray
    """This and the next: a row for each prior."""
    tags: np.ndarray

    @cached_property
    def trust(self) -> np.ndarray:
        trust = np.zeros(len(self.counts), TRUST)
        _derive(self.counts, trust)
        return trust


def no_recognition(sensors: int) -> Recognition:
    return Recognition(np.zeros(sensors, COUNTS), np.zeros((0, 0), np.float32), np.zeros((0, 0), TAG))


@leaf
def _derive(counts: np.ndarray, trust: np.ndarray) -> None:
    for own, out in zip(counts, trust):
        out.chance = (own.shared + _FIRST_ERRORS) / (own.rivals + _FIRST_TAGS)
        agreeing = (own.agreeing + _FIRST_TAGS - _FIRST_ERRORS) / (own.tags + _FIRST_TAGS)
        out.vote = max(math.log((1.0 - out.chance) / (1.0 - agreeing)), 1e-3)
        out.change = (own.changes + _FIRST_CHANGES) / (own.tags + _FIRST_TAGS)
        out.change_rate = (own.changes + _FIRST_CHANGES) / (own.seconds + 1.0)
    first, out = counts[0], trust[0]
    if min(first.own[0], first.others[0]) >= _LEAST_SAMPLES:
        (noise, near), (far, wide) = _moments(first.own), _moments(first.others)
        doubt = _STANDARD_ERRORS * math.sqrt(near / first.own[0] + wide / first.others[0])
        out.noise = max(noise, 1e-3 * far, 1e-9)
        out.spread = max(far - out.noise - doubt, 0.0) / 2
        out.degrees = 2 / max(near / out.noise**2, wide / max(far**2, 1e-18), 1e-3)
        step = _moments(first.steps)[0] if first.steps[0] else out.noise  # A pass may finalise one scan alone.
        lasting = min(max(1.0 - step / (2 * out.noise), 0.0), 0.99)
        out.fresh = (1.0 - lasting) / (1.0 + lasting)


@leaf
def _moments(sums: np.ndarray) -> tuple[float, float]:
    mean = sums[1] / sums[0]
    return mean, max(sums[2] / sums[0] - mean**2, 0.0)


@leaf
def count_recognition(graph: TrackGraph, tracks: np.ndarray, stop: int, counts: np.ndarray) -> None:
    """Add the tracks' detections in the open scans before `stop`."""
    nodes = graph.nodes
    for number, track in enumerate(tracks):
        before, node = track.first, nodes[track.first].after
        while node != NONE and nodes[node].scan < stop:
            other = tracks[(number + 1 + node % max(len(tracks) - 1, 1)) % len(tracks)]
            is_there = nodes[other.first].stamp <= nodes[node].stamp <= nodes[other.last].stamp
            then = other.last if nodes[other.first].prior == NONE else other.first  # A swap may lie between the two.
            rival = head_row(graph, then) if is_there and other.first != track.first else NONE
            if graph.looks.shape[1]:
                _count_look(graph, before, node, rival, counts[0])
            if graph.tags.shape[1]:
                _count_tag(graph, before, node, rival, counts[graph.scans[nodes[node].scan].sensor])
            before, node = node, nodes[node].after


@leaf
def _count_look(graph: TrackGraph, before: int, node: int, rival: int, counts: Record) -> None:
    look, known = graph.looks[node], graph.looks[head_row(graph, before)]
    if look[-1] > 0.5 and known[-1] >= _LEAST_WEIGHT:
        _add(counts.own, squared_distance(look, known) / (1.0 + 1.0 / known[-1]))
        if rival != NONE and graph.looks[rival, -1] >= _LEAST_WEIGHT:
            _add(counts.others, squared_distance(look, graph.looks[rival]) / (1.0 + 1.0 / graph.looks[rival, -1]))
        for _ in range(graph.views.shape[1]):  # Past the detections of sensors that give none.
            if before != NONE and graph.nodes[before].prior == NONE:
                if graph.looks[before, -1] > 0.0:
                    _add(counts.steps, squared_distance(look, graph.looks[before]))
                    break
                before = graph.nodes[before].before


@leaf
def _add(sums: np.ndarray, value: float) -> None:
    sums[0], sums[1], sums[2] = _FADING * sums[0] + 1.0, _FADING * sums[1] + value, _FADING * sums[2] + value**2


@leaf
def _count_tag(graph: TrackGraph, before: int, node: int, rival: int, counts: Record) -> None:
    sensor, tags = graph.scans[graph.nodes[node].scan].sensor, graph.tags
    label, known, after = (
        tags[node, sensor].label,
        tags[head_row(graph, before), sensor],
        tags[head_row(graph, node), sensor],
    )
    if label != 0 and known.label != 0:
        counts.tags, counts.agreeing = _FADING * counts.tags + 1.0, _FADING * counts.agreeing + (label == known.label)
        counts.changes = _FADING * counts.changes + (known.firm != 0 and after.firm != known.firm)
        counts.seconds = _FADING * counts.seconds + graph.interval * 1e-9
        if rival != NONE and tags[rival, sensor].label != 0:
            counts.rivals = _FADING * counts.rivals + 1.0
            counts.shared = _FADING * counts.shared + (label == tags[rival, sensor].label)
