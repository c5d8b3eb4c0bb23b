"""All that a fit believes before it has seen any data, with the reasons. Other files hold the details of the search."""

from __future__ import annotations

import math
from typing import NamedTuple

RATE, DURATION, SPREAD, FACTOR, SIGNED = 1, -1, -2, 0, 9
"""The shapes of a prior: see `prior_densities.py`."""


class Row(NamedTuple):
    centre: float
    unit: str
    """One of the recording's own scales: see `Scales`."""
    power: int
    weight: float = 0.5
    """In observations. A half is Jeffreys's: an event that was never seen is rare, and not impossible."""
    low: float = 0.0
    high: float = math.inf


_NOISE, _ANGLE = Row(0.1, "step", SPREAD), Row(0.1, "angle", SPREAD)
PRIORS = {
    # Noises are small beside an object's steps, but not zero. With a simulator's, the first bend would end a
    # trajectory.
    "noise_std": _NOISE,
    "range_std": _NOISE,
    "azimuth_std": _ANGLE,
    "elevation_std": _ANGLE,
    "noise_per_metre": Row(0.01, "angle", SPREAD),
    "range_rate_std": Row(0.01, "speed", SPREAD),
    "kind_sensor_noise": Row(1, "", FACTOR),
    "motion.noise": Row(0.01, "drift", SPREAD),
    "motion.turn_noise": Row(0.01, "turning", SPREAD),
    "birth.speed_std": Row(0.5, "speed", SPREAD),
    "birth.turn_rate_std": Row(0.01, "per scan", SPREAD),
    # The tracker chooses one mode for each link, and whether each detection is an outlier. Past these limits it cannot
    # tell them apart, and the model would only stand for a heavy tail.
    "motion.manoeuvre_noise": Row(0.03, "drift", SPREAD),
    "motion.manoeuvre_rate": Row(0.01, "per scan", RATE, high=0.1),
    "motion.manoeuvre_duration": Row(3, "scans", DURATION, low=0.3),
    "motion.stop_rate": Row(0.005, "per scan", RATE, high=0.03),
    "motion.still_duration": Row(300, "scans", FACTOR, low=10),
    "outlier_probability": Row(0.01, "odds", RATE, high=0.11),
    "outlier_scale": Row(4, "", FACTOR, 4, low=3),
    # At its limit the decay is a random walk. An error that lasted longer than its limit could not be told from motion.
    "motion.velocity_decay": Row(0.1, "per scan", FACTOR, high=3),
    "error_duration": Row(2, "scans", FACTOR, 2, high=10),
    "error_share": Row(4, "odds", DURATION),
    # In an image. The first two are also floors: a box that something partly hides is wrong for as long as that lasts,
    # which no likelihood can tell from motion. At 0.02 and 0.03, HOTA was 2 to 4 lower on MOT17 and on DanceTrack.
    "noise_per_size": Row(0.03, "", FACTOR),
    "size_std_per_size": Row(0.06, "", FACTOR),
    "motion.foreshortening": Row(0.5, "", FACTOR, 4),
    "motion.size_drift": Row(0.1, "", FACTOR, 4),
    "motion.shape_drift": Row(0.2, "", FACTOR, 4),
    # Cameras in metres. An offset's centre is its unit, and a weight of 0.1 allows three of those.
    "pixel_std": Row(1, "", SPREAD),
    "noise_per_width": Row(0.01, "", FACTOR),
    "noise_per_height": Row(0.01, "", FACTOR),
    "tilt_std": Row(0.001, "", FACTOR),
    "birth.height": Row(1.7, "", FACTOR, 0.01),
    "birth.height_std": Row(0.1, "height", SPREAD, 2),
    "azimuth_offset": Row(0.02, "", SIGNED, 0.1),
    "elevation_offset": Row(0.02, "", SIGNED, 0.1),
    "body_depth": Row(0.2, "", SIGNED, 0.1),
    # Half a miss, and next to no hit. Hiding for under 4 scans cannot be told from misses.
    "detection_probability": Row(0.01, "odds", DURATION, high=1000),
    "half_detection_range": Row(1, "range", FACTOR),
    "occlusion.rate": Row(0.001, "per scan", RATE, high=0.1),
    "occlusion.duration": Row(10, "scans", FACTOR, 1, low=4),
    "motion.mean_lifetime": Row(100, "scans", DURATION, low=2),
    # Only its short life tells an echo from an object, so that is held firmly.
    "echo_share": Row(0.1, "odds", RATE, high=20),
    "echo_duration": Row(5, "scans", FACTOR, 4, high=15),
    # These centres are high, so that they add next to no time in which nothing came.
    "clutter_rate": Row(10, "", RATE),
    "birth.initial_count": Row(10, "", RATE),
    "birth.rate": Row(0.1, "per scan", RATE),
}
DRIFT, DRIFT_DEGREES = 0.03, 3.0
"""From one step of the node's learning to the next, a value's log moves by Student's t of this scale and these degrees
of freedom. So a value stays precise while the world stays, and is forgotten once new data are 4 standard errors off."""

# No recording shows what has not come yet.
FAST_SHARE = 0.01
"""Of new objects, which may have any speed."""
TAILS = 0.005
"""The chance in each scan of a sudden turn, and of an outlier. Either then costs less than a new birth."""
SUDDEN = 1.5
"""The spread of such a turn's change of velocity, in `birth.speed_std`. A reversal is then within two of them."""
WIDER = 2.5
"""The search's speeds and noise of motion, over the learnt ones. Without it, hard braking breaks chains."""

# What counts as an object.
LEAST_EVIDENCE, CLEAR_EVIDENCE = 20.0, 100.0
"""Log-likelihood ratios. Below the first, chains may be clutter that lines up. Above the second, a start is good."""
MOVED = 6.0
"""A chain moves if its smoothed path spreads over so many times its jitter, which is 9 noises."""
UNWITNESSED = 0.99
"""Where a second sensor vouches for some chains, the share of echoes that the fit assumes among the rest. One of them
then counts from 24 scans on, or from 40 if it ends in view. With a lone sensor the share is a half: 0 and 16 scans."""
BEYOND_CLUTTER = 1.5
"""Where the clutter's scores end: so far above their ninth decile, in its distance from their median. Of Gaussian
logits, one in 1,500 is higher, so a ghost of 20 detections seldom has one."""
LEAST_OF_A_KIND = 50
"""Detections, for a kind's three values."""

# The surroundings.
LEAST_LIKENESS = 0.1
"""A limit on time: a correlation of neighbours' steps that must be clearly passed for a flow to be tried.
One so weak would gain 0.01 on each detection."""
MAP_MEMORY = 300
"""In scans. A cell with a false detection in every tenth scan is then known to within a fifth."""
UNRESOLVED = 4.0
"""Within so many times a coarser sensor's noise, even two lasting trajectories are taken for parts of one object."""
LONGEST_OBJECT = 12.0
"""In noises. A long object's detections are noisy, so a neighbour further off is another object."""
WIDEST_MARGIN = 0.05
"""The most of a view's side that is cut off. The clutter is spread over the same view, so its density changes."""

# Kinds of sensor.
SCANS_IN = {
    "smoother.lag": (10, 100),
    "smoother.max_gap": (15, 150),
    "smoother.period": (1, 10),
    "timeout": (5, math.inf),
}
"""The fewest and most scans that each of these times should span. The defaults do at 5 to 50 scans a second."""
ON_GRID = 0.5
"""A noise is at least this share of the grid's step. Rounding alone gives 0.29, but comes in whole steps."""
CLUSTERS = {"model": "cartesian", "noise_per_metre": 0.0, "detection_probability": 0.85, "error_duration": 0.0}
"""A cluster of raw returns errs by its own size. It is missed in runs, which break the chains and so do not show."""
CLUSTER_NOISE, CLUSTER_CLUTTER = 0.3, 3.0
"""Floors, the first in a cluster's lengths. Its centre jumps when a part is hidden, and it now and then falls in
two. Both are rare and come in runs, so the likeliest values would make new trajectories of them."""
SWARM_DRIFT = 0.7
"""For swarms, a floor on `motion.noise` takes the place of the first: a walker's speed in a second. A radar loses
whoever turns about, so the chains end there, and the likeliest noise is that of the straight way between."""
IMAGE_START = {"motion.noise": 150.0, "birth.speed_std": 150.0, "birth.rate": 1.0}
"""For a box of the reference size, and wide enough for a sprint or a passing car."""
FOOT = 0.5
"""In an image, things stand on the ground. When one ducks, stretches or is cut off, its box's centre moves, and its
foot does not. By the centre, ids switch 8% more often on DanceTrack. HOTA on MOT17 and KITTI is the same."""
DETECTOR = {"motion.reference_size": 100.0, "noise_std": 1.0, "size_std": 1.0, "score_gain": 3.0, "score_noise": 2.0}
"""In an image. The first is only a unit, and the next two are a pixel. A box scores low when it is partly hidden, and
against the labels of MOT17 and of DanceTrack it then errs three times as far as a sure one. That lasts, as the floors'
errors do. Without `score_noise`, HOTA is 0.6 and 2 lower on those, and the same on KITTI."""
SURE_SCORE, SURE_SHARE, HOPELESS = 0.77, 0.2, 0.13
"""A detector's false boxes last and move as real ones do, so its scores are taken at their word. A trajectory needs one
box of the first, or of the best fifth if fewer are so sure. Below the last share of that, boxes are left out."""
BOX_LAGS = (0.2, 1.0)
"""In seconds. A box's jitter has faded after the first, and the second is a usual time to be hidden. With half of the
first, jitter passes for a velocity that decays."""
RIGID = 1.2
"""Sides whose squared change across the second lag is at most so many times that across the first are a footprint's."""
OF_THE_HEIGHT = {"motion.noise": 0.5, "birth.speed_std": 1.0, "birth.height_std": 0.15}
"""The start for cameras alone, in the objects' own heights: most things go about their height in a second."""
MOST_OFFSET = 0.2
"""In radians. The search for a camera's steady error of azimuth goes so far."""
RUN_BLOCK = 50
"""In scans. Runs of hits and misses are told by how much the counts of such blocks vary, so none counts as longer."""
NEXT_TO_NONE = 1e-6
"""An offset that is on starts here, as zero means that it is off."""
BODY_DEPTH = 0.25
"""The start for several cameras: between a flat object and a round one."""
LASTING_SCORES = 2.0
"""A low score is a sign of a false box that will last, so it counts this many times what one scan shows it to be worth.
Where scores are poor, MOTA in a crowded room is then 8 points better than with `DETECTOR`'s gain."""
