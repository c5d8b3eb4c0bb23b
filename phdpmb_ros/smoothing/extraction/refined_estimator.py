"""The states of the `refined` estimator: each track, smoothed given its detections."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.smoothing.association.graph import TrackGraph
from phdpmb_ros.smoothing.extraction.existence import weigh_alternatives
from phdpmb_ros.smoothing.extraction.lasting_errors import discount_lasting_errors
from phdpmb_ros.smoothing.extraction.own_heights import use_own_heights
from phdpmb_ros.smoothing.extraction.soft_association import soften
from phdpmb_ros.smoothing.extraction.soft_modes import soften_modes
from phdpmb_ros.smoothing.extraction.spans import track_spans
from phdpmb_ros.smoothing.extraction.states import StateTable, lay_out
from phdpmb_ros.smoothing.extraction.two_filter_smoother import smooth


@kernel
def refined_states(graph: TrackGraph, tracks: np.ndarray, final: int, stop: int) -> StateTable:
    """Of the open scans before `stop`. Those before `final` become final."""
    weigh_alternatives(graph, tracks, final)
    table = lay_out(graph, tracks, track_spans(graph, tracks), stop)
    soften_modes(graph, tracks)
    use_own_heights(graph, tracks)
    soften(graph)
    discount_lasting_errors(graph)
    smooth(graph, table)
    return table
