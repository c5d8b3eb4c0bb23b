"""The Kalman smoother in its two-filter form: each filtered state, updated by the tail that follows it."""

from __future__ import annotations

from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import kalman_update
from phdpmb_ros.numerics.likelihood import backward_predict
from phdpmb_ros.numerics.records import local_likelihood, local_step
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.track_score import ensure_backward
from phdpmb_ros.smoothing.extraction.states import StateTable


@leaf
def smooth(graph: TrackGraph, table: StateTable) -> None:
    """Fill in the table's Gaussians. Any tails that the graph holds must be up to date."""
    for i, row in enumerate(table.rows):
        state = table.gaussians[i]
        seconds = (row.stamp - graph.nodes[row.before].stamp) * 1e-9
        predict(graph.scans[row.scan], graph.filtered[row.before], seconds, state)
        if row.after != NONE:
            ensure_backward(graph, row.after)
            after, step, future = graph.nodes[row.after], local_step(state), local_likelihood(state)
            linearise_motion(graph.scans[after.scan], state, (after.stamp - row.stamp) * 1e-9, step)
            backward_predict(graph.backward[row.after], state, step, future)
            kalman_update(state, future)
