"""The `refined` estimator: backward simulation finds trajectories, and the exact likelihood finishes them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from phdpmb_ros.smoothing.backward_simulation import Particles
from phdpmb_ros.smoothing.bridging import bridge
from phdpmb_ros.smoothing.chains import list_chains, loose_paths, replace_chains, score_paths
from phdpmb_ros.smoothing.existence import weigh_alternatives
from phdpmb_ros.smoothing.growth import grow
from phdpmb_ros.smoothing.lives import refined_lives
from phdpmb_ros.smoothing.paths import as_two_particles, best_of_each_group
from phdpmb_ros.smoothing.refinement import refine
from phdpmb_ros.smoothing.settling import freeze_settled, thaw
from phdpmb_ros.smoothing.states import StateTable, lay_out
from phdpmb_ros.smoothing.two_filter_smoother import smooth
from phdpmb_ros.smoothing.window import Window, forget_tails

_FRESH_SCANS_PER_ROUND, _MOST_ROUNDS = 30, 3


def refined_chains(
    window: Window, first: int, fresh_scans: int, final: int, simulate: Callable[..., Particles]
) -> np.ndarray:
    """Go on from the window's chains, searching from scan `first`. Many new scans get the rounds that were not run."""
    grow(window, first)
    for attempt in range(min(1 + fresh_scans // _FRESH_SCANS_PER_ROUND, _MOST_ROUNDS)):
        if attempt:
            thaw(window)
        refine(window, final, first)
        freeze_settled(window, first)
        blocked = window.nodes["frozen"][: len(window.evidence)].copy()
        _challenge(window, simulate(blocked, attempt, first), first)
    chains = list_chains(window, 0.0)
    return list_chains(window, -np.inf) if bridge(window, chains, False) else chains


def refined_states(window: Window, chains: np.ndarray, final: int, stop: int) -> StateTable:
    forget_tails(window.nodes)
    weigh_alternatives(window, chains, final)
    table = lay_out(window, chains, refined_lives(window, chains), stop)
    smooth(window, table)
    return table


def _challenge(window: Window, particles: Particles, first: int) -> None:
    """Refine the best particle of each group, and keep it wherever it beats the chains that are not frozen."""
    score_paths(window, particles.paths)
    best = best_of_each_group(particles.paths, len(window.nodes), 0)
    if len(best.spans):
        held = loose_paths(window)
        replace_chains(window, best, first)
        refine(window, 0, first)
        both = as_two_particles(held, loose_paths(window))
        replace_chains(window, best_of_each_group(both, len(window.nodes), 0), 0)
