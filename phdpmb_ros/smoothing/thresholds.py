"""The smoother's thresholds, each with its reason and what it is worth.

The effects are changes of GOSPA, on the scene of `benchmarks/thresholds.py` that they name, when the value is moved as
`TRIALS` says. A round is one scan of the slowest sensor. A margin is a difference of track scores.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.records import record_type

# Each: its value, and the others that the benchmark tries.
_TABLE: dict[str, tuple[float, ...]] = {
    # Where particles search.
    # The least rounds in which a new track may gather evidence, even at a short lag. At 5: under 1% either way.
    "least_rounds": (10, 5),
    # The most, where clutter is thick. At 10: clutter +14%.
    "most_rounds": (40, 10),
    # What a new track has to score above its birth, for the depth of the search. At 0: clutter +3%.
    "start_cost": (3, 0),
    # The particles that search even where a new track shows at once: the fewest that can disagree. At 8: crowd -0.4%.
    "least_particles": (2, 1, 8),
    # The rounds that a particle's trajectory goes on back undetected. At 1: clutter +12%. At 40: crossing -8%,
    # but no gain over 160 runs of such a scene.
    "patience": (3, 1, 40),
    # `max_gap` is raised until a run of misses that fills it is this unlikely. At 1: crossing +3%.
    "unlikely_misses": (1e-4, 1),
    # When a backward step widens its search for earlier detections. It bounds work. With none: clutter -2%, whole -3%.
    "wide_reach": (2, 1e9),
    # A track that scores more is left out of the search. At 0: whole +3%.
    # At 1000: no error falls by 1%, and time +20%.
    "certain": (10, 0, 1000),
    # A track that has been missed for so many rounds is searched again: a detection that would continue it may be too
    # far for the local search. At 10: crowd -0.3%, whole +0.3%; real radar with learnt values +4%, over seven seeds.
    "just_lost": (2, 10),
    #
    # The local search.
    # The rounds in which a track that starts later may take a detection in front. At 0: clutter +1%.
    "look_ahead": (3, 0),
    # The rounds through which a track is traced back at a time. At 2: clutter +2%.
    "look_back": (5, 2),
    # A link that is this much worse than the one in place is not tried. At 2: crossing +1.6%. At 100: no gain.
    "pruning_margin": (4, 2, 100),
    # A track that no one detection could bring this near to paying is left to stitching. At 0: whole +1%.
    "reach_margin": (1, 0, 100),
    # After so many rounds unseen, a track borrows this share of the next detection's gain. Without that, these scenes
    # change by -0.5% to +2%.
    "lost_after": (2, 1000),
    "borrowing": (0.5, 0),
    # A sequence of modes that is this far behind the best is dropped. It bounds work, and these scenes have no modes.
    "beam": (8,),
    # A cruising track's modes are chosen again only if one of two cumulative sums gets so far. A switch and
    # its return cost more. At 3, the same ids are kept through bounces.
    "mode_alarm": (4,),
    #
    # Long gaps.
    # The odds that an object which seemed to end returns, and the chance that it held its course meanwhile. They keep
    # an id through a gap that the occlusion model finds too long, and add up to 1% to the GOSPA of occluded.
    "return_odds": (1, 0),
    "steady_share": (0.5, 0),
    # The last detections that a track may give up, to be joined to another. With none: crossing -3%,
    # and one id in twenty of those that bounce among clutter is lost.
    "stray_detections": (3, 0),
    # A gap of this share of `max_gap` is filled only if its link wins by this margin. With no margin: crowd +0.3%,
    # occluded -3%. For gaps of any length: crossing +0.7%.
    "long_gap": (0.25, 0),
    "worth_a_gap": (1, 0),
    #
    # States.
    # A track that scores more is real, whatever its alternatives. It saves work, and at 1000 no GOSPA changes.
    "beyond_doubt": (12, 1000),
    # The rounds before and after a track in which alternatives are counted. It changes `existence` alone.
    "existence_margin": (5, 0),
    # Soft association is between tracks within so many standard deviations. With none: crossing +1%.
    "blending_radius": (4, 0, 5),
    # In standard deviations of a detection: how far a thing has to be from its place of rest. It sets `moving` alone.
    "moving_distance": (4,),
    #
    # Large scenes. These save time: see `fixed_lag/planning.py`.
    # A step waits a round for each so many detections in one, up to a limit. With no wait: crowd, occluded
    # and current -0.8%, and the crowd takes twice as long.
    "small_scan": (3, 20),
    "most_stride": (15, 0, 10),
    # A window of so many detections stays open for the whole lag.
    "small_window": (4000,),
    # The least hindsight of a held state: in rounds, and in time constants of the filter, after which later scans could
    # take 1.4% off its variance. At 15 rounds, or 4.5 time constants: crowd -0.7%.
    "least_hindsight": (10, 15),
    "time_constants": (3, 4.5),
    # That of a state in `--whole`, in rounds. At 1000, no GOSPA changes.
    "whole_hindsight": (60, 1000),
    #
    # The draft for `--whole`, in rounds: the least and the most period, and the lag. At a period of 8: whole -3%. At a
    # lag of 5: +4%.
    "draft_period": (4, 8),
    "longest_draft_period": (10,),
    "draft_lag": (20, 5),
}
THRESHOLDS = np.array([tuple(row[0] for row in _TABLE.values())], record_type(**dict.fromkeys(_TABLE, float)))[0]
TRIALS = {name: row[1:] for name, row in _TABLE.items() if row[1:]}
