"""Which of a parameter file's blocks are the tracker's. A robot's file often holds all of its nodes."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters.names import find_setting

ANY_NODE = "/**"
_COMMON_NAMES = ("frame", "timeout", "transform_timeout", "threads", "dimensions", "sensors")


def choose_headings(names: Mapping[str, Collection[str]], node: str, exactly: bool = False) -> list[str]:
    """Those that ROS applies to `node`; or if they have nothing for it alone, those of a tracker of another name.

    `names` has each heading's parameters, without ROS's own. The heading that has the last word comes last.
    """
    particular = [heading for heading in names if names[heading] and heading != ANY_NODE]
    if particular and not exactly and not any(_matches(heading, node) for heading in particular):
        if len(particular) > 1 or names.get(ANY_NODE):
            particular = [heading for heading in particular if _is_a_trackers(heading, names[heading])]
        if not particular and not names.get(ANY_NODE):
            raise InputError(f"which node is the tracker? None of {', '.join(names)} has its parameters")
        node = _only(particular) if particular else node
    chosen = [heading for heading in names if heading == node or _matches(heading, node)]
    return sorted(chosen, key=lambda heading: "*" not in heading)


def _matches(heading: str, node: str) -> bool:
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in heading.split("/")[1:])
    return bool(re.fullmatch(pattern, node))


def _is_a_trackers(heading: str, names: Collection[str]) -> bool:
    known = [name for name in names if find_setting(name)]
    telling = "track" in heading.rpartition("/")[2] or any(name not in _COMMON_NAMES for name in known)
    return telling and 2 * len(known) > len(names)


def _only(headings: list[str]) -> str:
    headings = [heading for heading in headings if "*" not in heading] or headings
    headings = [heading for heading in headings if heading.endswith("/tracker")] or headings
    if len(headings) > 1:
        raise InputError(f"which node is the tracker? It has parameters for {', '.join(headings)}: keep one")
    return headings[0]
