"""The two filters that arXiv:2407.14806 compares with, set as it sets them. They share no code with the tracker."""

from phdpmb_ros.evaluation.baselines.phd import phd_filter
from phdpmb_ros.evaluation.baselines.trajectory_phd import trajectory_phd_filter

__all__ = ["phd_filter", "trajectory_phd_filter"]
