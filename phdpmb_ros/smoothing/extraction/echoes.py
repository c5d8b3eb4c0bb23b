"""The probability that a track is an object and not an echo: see `models/echoes.py`."""

from __future__ import annotations

from phdpmb_ros.models.echoes import log_echo_odds
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import probability
from phdpmb_ros.numerics.records import Record, copy
from phdpmb_ros.smoothing.association.gaps import log_end
from phdpmb_ros.smoothing.association.graph import TrackGraph, local_forward


@inline
def note_witness(conditions: Record, summary: Record) -> None:
    """Add a detection's sensor to a TRACK_PRIOR record."""
    if summary.detections == 0:
        summary.witness = conditions.sensor
        summary.echo_share, summary.echo_duration = conditions.echo_share, conditions.echo_duration
    elif conditions.sensor != summary.witness:
        summary.echo_share = 0.0


@leaf
def share_of_object(graph: TrackGraph, last: int, summary: Record) -> float:
    """For a track that ends at that node, and has that summary."""
    if summary.echo_share == 0.0:
        return 1.0
    state, as_echo, usual = graph.forward[last], local_forward(graph.forward[last]), graph.scans[-1].mean_lifetime
    copy(state, as_echo)
    as_echo.attributes.mortality = usual / summary.echo_duration
    seconds, lifetime = (summary.stamp - summary.first_stamp) * 1e-9, usual / state.attributes.mortality
    log_odds = log_echo_odds(summary.echo_share, summary.echo_duration, lifetime, seconds)
    return probability(log_end(graph, last, state) - log_end(graph, last, as_echo) - log_odds)
