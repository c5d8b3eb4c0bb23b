"""CSV files and bags."""

from phdpmb_ros.files.bag_kinds import is_bag
from phdpmb_ros.files.labels import Labels, read_tracks, read_truth
from phdpmb_ros.files.output import atomic_output
from phdpmb_ros.files.recording import Recording, open_recording, read_scans
from phdpmb_ros.files.scenes import write_detections, write_ego, write_truth
from phdpmb_ros.files.tracks import TracksWriter, write_tracks

__all__ = [
    "Labels",
    "Recording",
    "TracksWriter",
    "atomic_output",
    "is_bag",
    "open_recording",
    "read_scans",
    "read_tracks",
    "read_truth",
    "write_detections",
    "write_ego",
    "write_tracks",
    "write_truth",
]
