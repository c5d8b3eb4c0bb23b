"""GOSPA, trajectory GOSPA and IDF1 between a truth and an estimate. States are compared at equal stamps."""

from phdpmb_ros.evaluation.metrics.identity import IdentityScore, idf1
from phdpmb_ros.evaluation.metrics.matching import match_states
from phdpmb_ros.evaluation.metrics.per_scan import Errors, gospa
from phdpmb_ros.evaluation.metrics.per_trajectory import trajectory_gospa

__all__ = ["Errors", "IdentityScore", "gospa", "idf1", "match_states", "trajectory_gospa"]
