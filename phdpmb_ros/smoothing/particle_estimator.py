"""The `particle` estimator, the paper's: the likeliest particle's associations, with means carried backward."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.numerics.assignment import ALONE, EDGE, assign
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.evidence import as_evidence
from phdpmb_ros.numerics.gaussian import propagate
from phdpmb_ros.numerics.records import Record, copy, join, local_evidence, local_gaussian, local_step
from phdpmb_ros.smoothing.backward_simulation import Particles
from phdpmb_ros.smoothing.chains import list_chains, replace_chains
from phdpmb_ros.smoothing.gaps import within_reach
from phdpmb_ros.smoothing.gating import gate_heads
from phdpmb_ros.smoothing.likelihood import refilter, score_from, score_through, score_until
from phdpmb_ros.smoothing.paths import Paths, best_of_each_group
from phdpmb_ros.smoothing.rivalry import offer
from phdpmb_ros.smoothing.states import LIFE, Table, lay_out
from phdpmb_ros.smoothing.window import NONE, Window, link


def particle_estimate(
    window: Window, snapshots: Sequence[Snapshot], particles: Particles, count: int, stop: int
) -> tuple[np.ndarray, Table]:
    """The chains, and their states before scan `stop`. `count` is the number of particles."""
    best = best_of_each_group(particles.paths, len(window.nodes), count)
    replace_chains(window, best)
    _join_heads(window)
    chains = list_chains(window, -math.inf)
    used = particles.paths.nodes
    shares = np.bincount(used[used >= 0], minlength=len(window.nodes)) / count
    lives, places = _lives(window, chains, best, shares)
    table = lay_out(window, chains, lives, stop)
    components = join([snapshot.components for snapshot in snapshots])
    offsets = np.cumsum([0, *(len(snapshot.components) for snapshot in snapshots)])
    _carry_means(window.scans, components, offsets, particles.samples, lives, places, table)
    return chains, table


@kernel
def _join_heads(window: Window) -> None:
    """One assignment of heads to sampled trajectories, by the exact likelihood."""
    nodes, detections = window.nodes, len(window.evidence)
    heads = np.arange(detections, len(nodes))
    predicted = np.empty(len(heads), window.filtered.dtype)
    gains = np.full((len(heads), len(window.scans)), -math.inf)
    tails = np.full((len(heads), len(window.scans)), NONE)
    for scan in range(len(window.scans)):
        for gate in gate_heads(window, heads, scan, predicted):
            head, tail = heads[gate.row], window.starts[scan] + gate.column
            if nodes[tail].used and nodes[tail].before == NONE and within_reach(window, head, scan):
                apart = score_until(window, head) + score_from(window, tail, nodes[tail].after)
                gain = score_through(window, head, window.filtered[head], tail) - apart
                if gain > gains[gate.row, scan]:
                    gains[gate.row, scan], tails[gate.row, scan] = gain, tail
    edges, count = np.empty(gains.size + len(heads), EDGE), 0
    for row in range(len(heads)):
        for scan in range(len(window.scans)):
            count = offer(edges, count, row, tails[row, scan], gains[row, scan])
        count = offer(edges, count, row, ALONE, 0.0)
    for row, via in enumerate(assign(edges[:count], len(heads), detections)):
        node = edges[via].column
        link(nodes, heads[row], node)
        while node != NONE:
            refilter(window, node)
            node = nodes[node].after


@kernel
def _lives(window: Window, chains: np.ndarray, best: Paths, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each chain's life, and where its samples start. It exists as surely as its most often sampled detection."""
    lives, places, owners = np.zeros(len(chains), LIFE), np.zeros(len(chains), np.int64), np.full(len(shares), NONE)
    for number, chain in enumerate(chains):
        owners[chain.last], lives[number].last_scan = number, NONE
    for span in best.spans:
        existence = 0.0
        for node in best.nodes[span.start : span.stop]:
            if node != NONE:
                existence = max(existence, shares[node])
                if owners[node] != NONE:
                    life, places[owners[node]] = lives[owners[node]], span.start
                    life.first_scan, life.last_scan = span.first_scan, span.first_scan + span.stop - span.start - 1
                    life.existence = existence
    return lives, places


@leaf
def _carry_means(
    scans: np.ndarray,
    components: np.ndarray,
    offsets: np.ndarray,
    samples: np.ndarray,
    lives: np.ndarray,
    places: np.ndarray,
    table: Table,
) -> None:
    chain, scan = NONE, 0
    for i in range(len(table.rows) - 1, -1, -1):
        row, state = table.rows[i], table.gaussians[i]
        life = lives[row.chain]
        shift = places[row.chain] - life.first_scan
        if row.chain == chain:
            copy(table.gaussians[i + 1], state)
        else:
            chain, scan = row.chain, life.last_scan
            copy(components[offsets[scan] + samples[shift + scan].component], state)
        while scan > row.scan:
            seconds, scan = (scans[scan].stamp - scans[scan - 1].stamp) * 1e-9, scan - 1
            _step_back(scans[scan + 1], components[offsets[scan] + samples[shift + scan].component], seconds, state)


@leaf
def _step_back(conditions: Record, filtered: Record, seconds: float, state: Record) -> None:
    """The Rauch-Tung-Striebel step: `state` goes from the next scan's smoothed Gaussian to this one's."""
    size = len(state.mean)
    step, back, moved, whitener = local_step(state), local_step(state), local_gaussian(state), local_evidence(state)
    linearise_motion(conditions, filtered, seconds, step)
    propagate(filtered, step, moved)
    as_evidence(moved, whitener)
    for i in range(size):
        # Row i of P F' W', where W' W is the predicted precision, goes in `moved`; the gain is that times W.
        for j in range(size):
            moved.covariance[i, j] = 0.0
            for k in range(size):
                for m in range(size):
                    moved.covariance[i, j] += filtered.covariance[i, k] * step.jacobian[m, k] * whitener.rows[j, m]
    for i in range(size):
        back.moved[i] = filtered.mean[i]
        for j in range(size):
            back.jacobian[i, j], back.noise[i, j] = 0.0, filtered.covariance[i, j]
            for k in range(size):
                back.jacobian[i, j] += moved.covariance[i, k] * whitener.rows[k, j]
                back.noise[i, j] -= moved.covariance[i, k] * moved.covariance[j, k]
            back.moved[i] += back.jacobian[i, j] * (state.mean[j] - moved.mean[j])
    propagate(state, back, state)
