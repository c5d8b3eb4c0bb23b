"""The Kalman smoother in its two-filter form: each filtered state, updated by the tail that follows it."""

from __future__ import annotations

from phdpmb_ros.models.motion import linearise_motion, predict
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.evidence import retreat
from phdpmb_ros.numerics.gaussian import observe
from phdpmb_ros.numerics.records import local_evidence, local_step
from phdpmb_ros.smoothing.likelihood import ensure_tail
from phdpmb_ros.smoothing.states import StateTable
from phdpmb_ros.smoothing.window import NONE, Window


@leaf
def smooth(window: Window, table: StateTable) -> None:
    """Fill in the table's Gaussians. Any tails that the window holds must be up to date."""
    for i, row in enumerate(table.rows):
        state = table.gaussians[i]
        seconds = (row.stamp - window.nodes[row.before].stamp) * 1e-9
        predict(window.scans[row.scan], window.filtered[row.before], seconds, state)
        if row.after != NONE:
            ensure_tail(window, row.after)
            after, step, future = window.nodes[row.after], local_step(state), local_evidence(state)
            linearise_motion(window.scans[after.scan], state, (after.stamp - row.stamp) * 1e-9, step)
            retreat(window.tails[row.after], state, step, future)
            observe(state, future)
