"""What embeddings and tags add to the moves of the search: see `models/recognition.py`.

A graph's two tables have a row for each detection, then for the track up to each node, then for the track from each
detection on, and last a spare one. In the forward and backward records they would cost time even when unused.
"""

from __future__ import annotations

from phdpmb_ros.models.recognition import log_same_look, log_same_tag, merge_looks, merge_tags
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import copy
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.backward.particles import Paths


@inline
def head_row(graph: TrackGraph, node: int) -> int:
    return NONE if node == NONE else len(graph.detections) + node


@inline
def tail_row(graph: TrackGraph, node: int) -> int:
    """It is up to date with the node's backward record."""
    return NONE if node == NONE else len(graph.detections) + len(graph.nodes) + node


@leaf
def merge_rows(graph: TrackGraph, first: int, second: int, out: int) -> None:
    """`first` may be NONE."""
    looks, tags = graph.looks, graph.tags
    if first == NONE:
        for i in range(looks.shape[1]):
            looks[out, i] = looks[second, i]
    else:
        merge_looks(looks[first], looks[second], looks[out])
    for sensor in range(tags.shape[1]):
        if first == NONE:
            copy(tags[second, sensor], tags[out, sensor])
        else:
            merge_tags(graph.trust[sensor], tags[first, sensor], tags[second, sensor], tags[out, sensor])


@leaf
def log_same(graph: TrackGraph, first: int, second: int) -> float:
    """For two rows. Zero if either is NONE."""
    if first == NONE or second == NONE:
        return 0.0
    total = log_same_look(graph.trust[0], graph.looks[first], graph.looks[second])
    for sensor in range(graph.tags.shape[1]):
        total += log_same_tag(graph.trust[sensor], graph.tags[first, sensor], graph.tags[second, sensor])
    return total


@inline
def log_recognised(graph: TrackGraph, end: int, rest: int) -> float:
    """For the track up to `end` and that from `rest` on, whose backward record must be up to date."""
    return log_same(graph, head_row(graph, end), tail_row(graph, rest)) if graph.recognises else 0.0


@leaf
def log_recognised_between(graph: TrackGraph, end: int, detection: int, rest: int) -> float:
    """With a detection between them. Any may be NONE."""
    head, tail, spare = head_row(graph, end), tail_row(graph, rest), len(graph.looks) - 1
    if head == NONE or tail == NONE:
        return log_same(graph, max(head, tail), detection)
    merge_rows(graph, head, tail, spare)
    return log_same(graph, head, tail) + log_same(graph, spare, detection)


@leaf
def add_recognition(graph: TrackGraph, paths: Paths) -> None:
    """To each path's value, how well each detection fits those before it."""
    spare = len(graph.looks) - 1
    for span in paths.spans[: len(paths.spans) * graph.recognises]:
        known = NONE
        for node in paths.nodes[span.start : span.stop]:
            if node != NONE and graph.nodes[node].prior != NONE:
                known = head_row(graph, node)
            elif node != NONE:
                span.value += log_same(graph, known, node)
                merge_rows(graph, known, node, spare)
                known = spare
