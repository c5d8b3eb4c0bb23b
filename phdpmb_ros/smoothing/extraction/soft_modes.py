"""Averaging over whether each link was a manoeuvre.

The likeliest modes miss small manoeuvres, and are too sure of the time of large ones. So each moving link gets a noise
between the two levels, by its probability of being a manoeuvre given the rest of its track.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.modes import CRUISE, MANOEUVRE, STILL
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import log_add, probability
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, outdate_backward
from phdpmb_ros.smoothing.association.track_score import ensure_backward, log_switch_at, log_switch_to, score_in_mode
from phdpmb_ros.smoothing.extraction.two_filter_smoother import filter_softened

_LINK = record_type(
    node=np.int64,  # That it leads to.
    given_neighbours=float,  # These are log odds of a manoeuvre against cruising: given the likeliest modes around it,
    of_motion=float,  # of the detections alone,
    filtered=float,  # and given the links up to it.
    switches=(2, 2),  # Log probabilities, from the previous link's mode to its own.
)
_SURE = 30.0


@kernel
def soften_modes(graph: TrackGraph, tracks: np.ndarray) -> None:
    """Set each link's noise, and filter the Gaussians by those."""
    manoeuvres = False
    for conditions in graph.scans:
        manoeuvres |= conditions.manoeuvre_noise > 0.0
    if not manoeuvres:
        return
    links = np.empty(len(graph.scans), _LINK)
    for track in tracks:
        count, number = 0, graph.nodes[track.first].after
        log_odds = _SURE if graph.forward[track.first].mode == MANOEUVRE else -_SURE
        while number != NONE:
            log_odds = _weigh(graph, number, log_odds, links[count])
            count, number = count + 1, graph.nodes[number].after
        _set_noises(graph, links[:count])
    filter_softened(graph)


@leaf
def _weigh(graph: TrackGraph, number: int, log_odds: float, link: Record) -> float:
    """One step of the forward algorithm over the two moving modes."""
    node, own = graph.nodes[number], graph.forward[number]
    conditions, before = graph.scans[node.scan], graph.forward[node.before]
    seconds = (node.stamp - graph.nodes[node.before].stamp) * 1e-9
    link.node, link.given_neighbours, link.of_motion = number, -_SURE, -_SURE
    for i in (CRUISE, MANOEUVRE):
        for j in (CRUISE, MANOEUVRE):
            link.switches[i, j] = log_switch_at(graph, node.scan, i, j, seconds)
    if own.mode != STILL and conditions.manoeuvre_noise > 0.0:
        ensure_backward(graph, number)
        tail, link.given_neighbours, link.of_motion = graph.backward[number], 0.0, 0.0
        for mode, sign in ((CRUISE, -1.0), (MANOEUVRE, 1.0)):
            score = score_in_mode(graph, node.before, before, number, tail, mode, 0.0)[0]
            link.given_neighbours += sign * score
            score -= log_switch_at(graph, node.scan, before.mode, mode, seconds)
            score -= log_switch_to(graph, number, mode, tail)
            link.of_motion += sign * score
    switches = link.switches
    predicted = log_add(switches[0, 1], log_odds + switches[1, 1]) - log_add(switches[0, 0], log_odds + switches[1, 0])
    link.filtered = min(max(predicted + link.of_motion, -_SURE), _SURE)
    return link.filtered


@leaf
def _set_noises(graph: TrackGraph, links: np.ndarray) -> None:
    """By the backward algorithm. Within a long manoeuvre no one link needs its noise, given that of the others. So a
    link keeps at least the probability that it has between its likeliest neighbours."""
    later = 0.0
    for place in range(len(links) - 1, -1, -1):
        link = links[place]
        conditions, switches = graph.scans[graph.nodes[link.node].scan], link.switches
        share = probability(max(link.filtered + later, link.given_neighbours, -_SURE))
        variance = share * conditions.manoeuvre_noise**2 + (1 - share) * conditions.cruise_noise**2
        before = graph.forward[graph.nodes[link.node].before]
        if before.mode != STILL:
            graph.forward[link.node].noise = math.sqrt(variance) * before.attributes.scale
            graph.nodes[link.node].has_forward = False
            outdate_backward(graph.nodes, graph.nodes[link.node].before)
        later += link.of_motion
        later = log_add(switches[1, 0], later + switches[1, 1]) - log_add(switches[0, 0], later + switches[0, 1])
