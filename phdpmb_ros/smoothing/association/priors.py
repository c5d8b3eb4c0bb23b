"""What is kept of a track once its scans have left the graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.records import StateLayout, record_type
from phdpmb_ros.numerics.trends import LINE_FIT, TREND
from phdpmb_ros.smoothing.association.graph import forward_type

TRACK_PRIOR = record_type(
    id=np.int64,
    track=np.int64,  # Its number among the tracks of the step that made it.
    first_stamp=np.int64,
    stamp=np.int64,  # Of its last detection.
    visible=float,  # These three: the probability of no detection since then, and of being so now.
    hidden=float,
    ended=float,
    missed=np.bool_,  # Whether a sensor that could see it has missed it since.
    alternatives=float,  # What other associations of its scans add to its log odds of being real.
    length=TREND,  # These three are the logs of the sides, where they drift.
    width=TREND,
    tallness=TREND,
    height=TREND,
    axis=TREND,  # Of its boxes, which look the same from both ends.
    facing=float,  # Votes that the object faces along that axis, and not the other way.
    facing_weight=float,  # What those votes would come to if they all agreed.
    roundness=float,  # Detections that were cylinders, less those that were not.
    slip=(2,),  # Fading sums of the cosine and sine of twice the angle from its course to that axis.
    size=(3,),  # The weighted mean.
    size_weight=(3,),
    labels=np.dtype((np.int64, (4,))),
    votes=(4,),
    rest=(3,),  # Where it is, if it has never moved.
    detections=np.int64,
    restlessness=float,  # The statistic of the test for motion.
    moving=np.bool_,
    lately=LINE_FIT,  # Through its last detections.
    variance=float,  # Of the last one.
    witness=np.int64,  # The sensor of its first detection. The next two are that one's, until another sees it too.
    echo_share=float,
    echo_duration=float,
    placed_stamp=np.int64,  # Of its last detection that gave a position.
    ranged_gap=(3,),  # Visible, hidden and ended, since its last detection that was no bearing.
    seen_size=(2,),  # Its width and height, by the cameras' boxes: the weighted means.
    seen_weight=(2,),
)


class TrackPriors(NamedTuple):
    """Tracks, marginalised up to some scan."""

    records: np.ndarray
    """TRACK_PRIOR records."""
    forward: np.ndarray
    """The forward record at the last detection of each."""

    def has_attributes(self) -> bool:
        shown, records = self.forward["attributes"], self.records
        fields = shown["label"], shown["weak"], records["size"], records["height"]["value"], records["axis"]["vv"]
        return any(map(np.count_nonzero, fields))


def no_priors(layout: StateLayout) -> TrackPriors:
    return TrackPriors(np.zeros(0, TRACK_PRIOR), np.zeros(0, forward_type(layout)))
