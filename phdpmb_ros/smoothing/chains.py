"""Putting chains into a window, and reading them out."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import local_gaussian, record_type
from phdpmb_ros.smoothing.likelihood import begin, extend, refilter, score_through, score_until
from phdpmb_ros.smoothing.paths import PATH, Paths
from phdpmb_ros.smoothing.window import ANCHOR, NONE, TAKEN, Window, link

CHAIN = record_type(
    first=np.int64,
    last=np.int64,
    score=float,
    alternatives=float,  # See `existence`. At first, its head's.
    final_alternatives=float,  # The part of that from scans which are now final.
)


@kernel
def restore_chains(window: Window, owners: np.ndarray, chain_count: int) -> None:
    """Link the detections as the previous pass did. `owners` has the chain of each, NONE or TAKEN."""
    last = np.full(chain_count, NONE)
    for i, head in enumerate(window.heads):
        last[head.chain] = len(owners) + i
    for node, owner in enumerate(owners):
        if owner == TAKEN:
            window.nodes[node].frozen = True
        elif owner != NONE:
            link(window.nodes, last[owner], node)
            last[owner] = node
            refilter(window, node)


@leaf
def replace_chains(window: Window, paths: Paths, first_scan: int) -> None:
    """From a scan on, make these the only chains that are not frozen."""
    first, first_head = window.starts[first_scan], len(window.evidence)
    for number, node in enumerate(window.nodes):
        if node.frozen:
            continue
        if first <= number < first_head:
            node.before, node.after, node.used, node.has_tail = NONE, NONE, False, False
        elif node.after >= first:
            node.after = NONE
    for span in paths.spans:
        last = NONE
        for node in paths.nodes[span.start : span.stop]:
            if node >= first_head:
                last = node
            elif node != NONE:
                link(window.nodes, last, node)
                refilter(window, node)
                last = node


@leaf
def score_paths(window: Window, paths: Paths) -> None:
    """Set each path's value to its score as a new trajectory, or to minus infinity if that is not positive."""
    for span in paths.spans:
        state, last = local_gaussian(window.filtered[0]), NONE
        for node in paths.nodes[span.start : span.stop]:
            if node != NONE:
                if last == NONE:
                    begin(window, node, state)
                else:
                    extend(window, last, state, node, state)
                last = node
        score = score_through(window, last, state, NONE) if last != NONE and state.log_weight > 0.0 else 0.0
        span.value = score if score > 0.0 else -math.inf


@kernel
def list_chains(window: Window, least: float) -> np.ndarray:
    """Each chain, in order of its first node. Those that score `least` or less are dissolved."""
    nodes, chains, count = window.nodes, np.zeros(len(window.nodes), CHAIN), 0
    for first, node in enumerate(nodes):
        if not node.used or node.before != NONE:
            continue
        last = first
        while nodes[last].after != NONE:
            last = nodes[last].after
        score = score_until(window, last)
        if first >= len(window.evidence) or score > least:
            chains[count].first, chains[count].last, chains[count].score = first, last, score
            if first >= len(window.evidence):
                inherited = window.heads[first - len(window.evidence)].alternatives
                chains[count].alternatives = chains[count].final_alternatives = inherited
            count += 1
            continue
        while last != NONE:
            node, last = nodes[last], nodes[last].before
            node.before, node.after, node.used, node.frozen = NONE, NONE, False, False
    return chains[:count]


@inline
def own_score(window: Window, chain: np.void) -> float:
    return chain["score"] - (ANCHOR if chain["first"] >= len(window.evidence) else 0.0)


@kernel
def loose_paths(window: Window) -> Paths:
    """The chains that are not frozen, valued by their scores."""
    chains = list_chains(window, 0.0)
    spans, nodes, count, place = np.zeros(len(chains), PATH), np.empty(len(window.nodes), np.int64), 0, 0
    for chain in chains:
        if not window.nodes[chain.first].frozen:
            node, spans[count].start, spans[count].value = chain.first, place, chain.score
            while node != NONE:
                nodes[place], node, place = node, window.nodes[node].after, place + 1
            spans[count].stop, count = place, count + 1
    return Paths(spans[:count], nodes[:place])
