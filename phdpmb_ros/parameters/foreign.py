"""Parameters that a robot's launch file gives to every node, and that are none of ours."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from phdpmb_ros.parameters.names import GENERAL, GROUPS, find_setting, settings
from phdpmb_ros.parameters.validation import convert, is_ros_name

_MISSPELT = 0.8
"""`frame_id` and `transform_tolerance` are less like any name of ours than this, and `dimension` is more."""


def without_foreign(values: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The other values, and a warning if any were left out. A misspelling of ours stays, to be refused."""
    sensors = convert("sensors", values.get("sensors"), GENERAL["sensors"])
    known = list(settings(sensors))
    leaves = [leaf for name in known if "_" in (leaf := name.rpartition(".")[2]) or leaf == "lag"]

    def is_ours(name: str) -> bool:
        is_near = bool(get_close_matches(name.lower(), known, 1, _MISSPELT)) or name in leaves
        return is_ros_name(name) or name.partition(".")[0] in (*GROUPS, *sensors) or bool(find_setting(name)) or is_near

    foreign = [name for name in values if not is_ours(name)]
    warning = f"These are no parameters of the tracker, and are ignored: {', '.join(foreign)}" if foreign else ""
    return {name: value for name, value in values.items() if name not in foreign}, warning
