"""Reads a bag's file from its start to where it breaks off. `rosbags` needs the index, which is written last."""

from __future__ import annotations

from pathlib import Path

from phdpmb_ros.files.bags.records import Records
from phdpmb_ros.files.bags.salvage.mcap import mcap_records
from phdpmb_ros.files.bags.salvage.ros1 import ros1_records
from phdpmb_ros.files.bags.salvage.sqlite import sqlite_records


def salvage(path: Path, kind: str) -> Records:
    """Each topic comes before its messages. Whatever the damage provokes is raised on reaching it."""
    return {"mcap": mcap_records, "ros1": ros1_records, "sqlite": sqlite_records}[kind](path)
