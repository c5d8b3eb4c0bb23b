"""People in raw laser scans."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from phdpmb_ros import build_parameters
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.datatypes.tracks import Tracks, rows_by_id
from phdpmb_ros.evaluation.metrics import match_states
from phdpmb_ros.files import read_epochs
from phdpmb_ros.files.bags.reader import Bag
from real.running import Table, found, movers, tracked

_LABELS, _GATE = "/ground_truth_people_tracks", 0.75
_LABELLED_SECTOR = np.radians([-80, 12])
"""The wheelchair's labels cover what its camera saw."""


def halls(folder: Path, scratch: Path) -> Table:
    """The bags example1, example2 and so on."""
    bags = found(folder, "example*")
    yield ["halls", *(bag.name for bag in bags)]
    yield ["trajectories", *(str(len(np.unique(tracked(scratch, bag).ids))) for bag in bags)]


def legs(folder: Path, scratch: Path) -> Table:
    """general_tracking_moving_1.bag and person_following_outdoor_1.bag."""
    yield ["legs", "labels", "matched", "false states", "id switches"]
    bag, preset = folder / "general_tracking_moving_1.bag", ("--params", "people_2d_lidar")
    ours = movers(tracked(scratch, bag, *preset))
    (scans,) = read_epochs(bag, build_parameters({"frame": "odom"}), topic="/scan").scans
    poses = {scan.stamp: scan.pose for scan in scans}
    local = [(p - poses[t].translation) @ poses[t].rotation for p, t in zip(ours.positions, ours.stamps.tolist())]
    ours = replace(ours, positions=np.reshape(local, (-1, 3)))
    yield ["wheelchair", *_counts(_in_sector(_labels(bag, "/scan")), _in_sector(ours))]

    bag, unplaced = folder / "person_following_outdoor_1.bag", ("frame=base_laser_link", "sensor.segmentation=never")
    ours = tracked(
        scratch, bag, *preset, "--topic", "/scan_base2", "--current", *(f"--set={each}" for each in unplaced)
    )
    labels, matched, _, switches = _counts(_labels(bag, "/scan_base2"), ours)
    yield ["following, where only the one followed is labelled", labels, matched, "", switches]


def _labels(path: Path, topic: str) -> Tracks:
    """Each is of the scan that was recorded before it, and in that scan's frame."""
    rows, stamp = [], 0
    with Bag(path) as bag:
        for name, _, data in bag.messages([topic, _LABELS]):
            message = bag.deserialize(name, data)
            if name == topic:
                stamp = nanoseconds_of(message.header.stamp)
            else:
                rows.append((message.id, stamp, (message.pose.position.x, message.pose.position.y)))
    return Tracks(*map(np.array, zip(*rows)))


def _in_sector(tracks: Tracks) -> Tracks:
    angles = np.arctan2(tracks.positions[:, 1], tracks.positions[:, 0])
    return tracks[(angles >= _LABELLED_SECTOR[0]) & (angles <= _LABELLED_SECTOR[1])]


def _counts(truth: Tracks, ours: Tracks) -> list[str]:
    pairs = match_states(truth, ours, _GATE)
    switches = sum(np.count_nonzero(np.diff(ours.ids[pairs.estimated][rows])) for rows in rows_by_id(truth[pairs.true]))
    return [f"{count:,}" for count in (len(truth), len(pairs.true), len(ours) - len(pairs.true), switches)]
