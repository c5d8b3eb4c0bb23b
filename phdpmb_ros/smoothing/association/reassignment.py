"""The second move of the local search: free a scan's detections, and give them out again in the best way."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.records import Record, copy, record_type
from phdpmb_ros.numerics.spatial_index import ENTRY
from phdpmb_ros.smoothing.association.gaps import within_reach
from phdpmb_ros.smoothing.association.gating import MAX_CANDIDATES, contested_rows, gate_start
from phdpmb_ros.smoothing.association.graph import FREE, NONE, TrackGraph, cut_after, is_frozen, link
from phdpmb_ros.smoothing.association.linking import score_between
from phdpmb_ros.smoothing.association.offers import INERTIA, offer
from phdpmb_ros.smoothing.association.recognising import log_recognised, log_recognised_between
from phdpmb_ros.smoothing.association.track_score import ensure_backward, score_from, score_through, score_until

_SLOT = record_type(
    end=np.int64,  # A track's last node before the scan, its detection in the scan, and its first node after.
    own=np.int64,
    rest=np.int64,
    holds=np.bool_,  # Whether end and rest stay together if no detection comes between.
)


@kernel
def reassign(graph: TrackGraph, ends: np.ndarray, gates: np.ndarray, starters: np.ndarray, scan: int) -> None:
    """`starters` begin tracks soon after the scan."""
    nodes, first = graph.nodes, graph.starts[scan]
    detections = graph.starts[scan + 1] - first
    slots, gates = _slots(graph, ends, gates, starters, scan)
    slot_ends = np.full(len(slots), NONE)
    for row, end in enumerate(ends):
        slot_ends[row] = end
    contested = contested_rows(graph, slot_ends, gates, scan, False)
    edges, count, row, without = np.empty(len(gates) + len(slots), EDGE), 0, NONE, 0.0
    for gate in gates:
        if not contested[gate.row]:
            continue
        slot, detection = slots[gate.row], first + gate.column
        if gate.row != row:
            row, without = gate.row, _score_without(graph, slot)
            count = offer(edges, count, row, ALONE, 0.0)
        score = 0.0
        if graph.recognises:
            if slot.rest != NONE:
                ensure_backward(graph, slot.rest)
            score = log_recognised_between(graph, slot.end, detection, slot.rest)
        is_last = slot.end != NONE and slot.rest == NONE
        if is_last and graph.forward[slot.end].gaussian.log_weight + gate.gain + score < without:
            continue  # Ending can only cost more.
        score += score_between(graph, slot.end, detection, slot.rest)
        gain = score - without - score_alone(graph, detection) + INERTIA * (detection == slot.own)
        count = offer(edges, count, row, gate.column, gain)

    chosen = assign(edges[:count], len(slots), detections)
    for row, slot in enumerate(slots):
        if contested[row] and slot.own != NONE and edges[chosen[row]].column != slot.own - first:
            if slot.end != NONE:
                cut_after(nodes, slot.end)
            cut_after(nodes, slot.own)
            nodes[slot.own].status = FREE
    for row, slot in enumerate(slots):
        if contested[row]:
            column = edges[chosen[row]].column
            _fill(nodes, slot, NONE if column == ALONE else first + column)


@leaf
def score_alone(graph: TrackGraph, detection: int) -> float:
    """What a detection is worth as a track by itself, or else as clutter."""
    return max(score_from(graph, detection, NONE), 0.0) if graph.detections[detection].birth_log_odds > 0.0 else 0.0


@kernel
def _slots(
    graph: TrackGraph, ends: np.ndarray, gates: np.ndarray, starters: np.ndarray, scan: int
) -> tuple[np.ndarray, np.ndarray]:
    """A slot for each end, and then one before the second or first node of each track that starts now or soon."""
    nodes, first, stop = graph.nodes, graph.starts[scan], graph.starts[scan + 1]
    slots, count = np.zeros(len(ends) + stop - first + len(starters), _SLOT), len(ends)
    for row, end in enumerate(ends):
        after = nodes[end].after
        here = after != NONE and nodes[after].scan == scan
        slots[row].end, slots[row].own, slots[row].rest = (
            end,
            after if here else NONE,
            nodes[after].after if here else after,
        )
    for place in range(first, stop + len(starters)):
        number = place if place < stop else starters[place - stop]
        node, slot = nodes[number], slots[count]
        if node.before == NONE and node.after != NONE and not is_frozen(node):
            slot.end, slot.own, slot.rest = (
                NONE,
                number if place < stop else NONE,
                node.after if place < stop else number,
            )
            count += place < stop or within_reach(graph, first, node.scan)
    edges, found = (
        np.empty(len(gates) + (count - len(ends)) * (MAX_CANDIDATES + 1), EDGE),
        np.empty(MAX_CANDIDATES, ENTRY),
    )
    for i, gate in enumerate(gates):
        copy(gate, edges[i])
    filled = len(gates)
    for row in range(len(ends), count):
        start = filled
        if slots[row].own != NONE:
            edges[filled].column, filled = slots[row].own - first, filled + 1
        filled += gate_start(graph, slots[row].rest, slots[row].own, scan, found, edges[filled:])
        for edge in edges[start:filled]:
            edge.row = row
    return slots[:count], edges[:filled]


@leaf
def _score_without(graph: TrackGraph, slot: Record) -> float:
    """The best that a slot's two sides score with no detection between them. Also decides `holds`."""
    apart, together = 0.0, -math.inf
    both_sides = slot.end != NONE and slot.rest != NONE
    if both_sides and (slot.own == NONE or within_reach(graph, slot.end, graph.nodes[slot.rest].scan)):
        together = score_through(graph, slot.end, graph.forward[slot.end], slot.rest)
        together += log_recognised(graph, slot.end, slot.rest)
    if slot.own == NONE or together <= 0.0:  # A sound track with a detection here is for `rejoin` to cut.
        if slot.end != NONE:
            apart += max(score_until(graph, slot.end), 0.0)
        if slot.rest != NONE:
            apart += max(score_from(graph, slot.rest, graph.nodes[slot.rest].after), 0.0)
    slot.holds = together >= apart
    return max(together, apart)


@leaf
def _fill(nodes: np.ndarray, slot: Record, detection: int) -> None:
    """Link a slot through a detection, or NONE. A link that stays is left alone, and so keeps its records."""
    if detection != NONE:
        if detection != slot.own:
            link(nodes, slot.end, detection)
            link(nodes, detection, slot.rest)
    elif slot.holds:
        if slot.own != NONE:
            link(nodes, slot.end, slot.rest)
    elif slot.end != NONE:
        cut_after(nodes, slot.end)
