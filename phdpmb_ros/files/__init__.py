"""CSV files and bags."""

from phdpmb_ros.files.bags.kinds import is_bag
from phdpmb_ros.files.output import atomic_output
from phdpmb_ros.files.recording import open_recording, read_epochs
from phdpmb_ros.files.tables.scene_writer import write_detections, write_ego, write_truth
from phdpmb_ros.files.tables.tracks_reader import read_tracks, read_truth

__all__ = [
    "atomic_output",
    "is_bag",
    "open_recording",
    "read_epochs",
    "read_tracks",
    "read_truth",
    "write_detections",
    "write_ego",
    "write_truth",
]
