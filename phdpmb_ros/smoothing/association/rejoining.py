"""The first move of the local search: cut every track at a scan, and join heads to tails in the best way.

It mends swaps, breaks and early deaths.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.smoothing.association.gaps import within_reach
from phdpmb_ros.smoothing.association.gating import contested_rows
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph, cut_after, in_track, link
from phdpmb_ros.smoothing.association.offers import INERTIA, offer
from phdpmb_ros.smoothing.association.recognising import log_recognised
from phdpmb_ros.smoothing.association.track_score import score_from, score_through, score_until


@kernel
def rejoin(graph: TrackGraph, ends: np.ndarray, gates: np.ndarray, scan: int) -> None:
    """The tails are the tracks from this scan's detections on and then, for each row, the one it resumes with."""
    nodes, first = graph.nodes, graph.starts[scan]
    detections = graph.starts[scan + 1] - first
    contested = contested_rows(graph, ends, gates, scan, True)
    if not contested.any():
        return
    tails, holders = np.full(detections + len(ends), NONE), np.full(detections, NONE)
    for column in range(detections):
        tails[column] = first + column if in_track(nodes[first + column]) else NONE
    for row, end in enumerate(ends):
        after = nodes[end].after
        if after != NONE and nodes[after].scan == scan:
            holders[after - first] = row
        elif contested[row]:
            tails[detections + row] = after
    # A row that may lose its tail to another is offered that one's later tail in exchange.
    exchanges = np.full(len(ends), NONE)
    for gate in gates:
        if holders[gate.column] != NONE and tails[detections + gate.row] != NONE:
            exchanges[holders[gate.column]] = detections + gate.row

    apart = np.full(len(tails), math.nan)
    edges, count, stop = np.empty(len(gates) + 3 * len(ends), EDGE), 0, 0
    for row, end in enumerate(ends):
        start = stop
        while stop < len(gates) and gates[stop].row == row:
            stop += 1
        if not contested[row]:
            continue
        alone = max(score_until(graph, end), 0.0)
        for place in range(start, stop + 2):
            column = gates[place].column if place < stop else detections + row if place == stop else exchanges[row]
            tail = NONE if column == NONE else tails[column]
            if tail == NONE or not (tail == nodes[end].after or within_reach(graph, end, nodes[tail].scan)):
                continue
            if math.isnan(apart[column]):
                apart[column] = max(score_from(graph, tail, nodes[tail].after), 0.0)
            gain = score_through(graph, end, graph.forward[end], tail) - alone - apart[column]
            gain += log_recognised(graph, end, tail)
            count = offer(edges, count, row, column, gain + INERTIA * (tail == nodes[end].after))
        count = offer(edges, count, row, ALONE, 0.0)

    chosen = assign(edges[:count], len(ends), len(tails))
    joined = np.full(len(ends), NONE)
    for row, end in enumerate(ends):
        if contested[row]:
            column = edges[chosen[row]].column
            joined[row] = NONE if column == ALONE else tails[column]
            contested[row] = joined[row] != nodes[end].after
            if contested[row]:
                nodes[end].is_rejoined = True
                cut_after(nodes, end)
    for row, end in enumerate(ends):
        if contested[row]:
            link(nodes, end, joined[row])
