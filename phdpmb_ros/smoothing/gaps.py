"""The probability of going undetected.

An object is visible, hidden or ended, and moves between these as a Markov chain. Only a visible one that is in view
can be detected. Hiding is what makes a long run of misses likelier than (1 - pD)^n.
"""

from __future__ import annotations

from typing import NamedTuple

from phdpmb_ros.models.view import in_view, sees_class
from phdpmb_ros.numerics.compilation import inline, inner
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.smoothing.window import Window


class Gap(NamedTuple):
    """The probability of no detection so far, and of being in each condition now."""

    visible: float
    hidden: float
    ended: float
    missed: bool


@inline
def elapse(conditions: Record, gap: Gap) -> Gap:
    """From the previous scan until just before this one."""
    flow = gap.visible * conditions.hiding - gap.hidden * conditions.reappearing
    ended = gap.ended + (gap.visible + gap.hidden) * (1.0 - conditions.survival)
    return Gap((gap.visible - flow) * conditions.survival, (gap.hidden + flow) * conditions.survival, ended, gap.missed)


@inline
def opening_gap(window: Window, node: int) -> Gap:
    if node < len(window.evidence):
        return Gap(1.0, 0.0, 0.0, False)
    head = window.heads[node - len(window.evidence)]
    return Gap(head.visible, head.hidden, head.ended, head.missed)


@inline
def exposed(window: Window, node: int, state: Record, scan: int) -> bool:
    """Whether a scan could see an object that was last detected at `node`, in that state."""
    conditions = window.scans[scan]
    view = window.views[scan, conditions.sensor]
    seconds = (conditions.stamp - window.nodes[node].stamp) * 1e-9
    return in_view(view, state, seconds) and sees_class(view, window.detections[node].label)


@inline
def pass_unseen(window: Window, node: int, state: Record, scan: int, gap: Gap) -> Gap:
    """The gap after one more scan."""
    gap = elapse(window.scans[scan], gap)
    if not exposed(window, node, state, scan):
        return gap
    return Gap(gap.visible * (1.0 - window.scans[scan].detection_probability), gap.hidden, gap.ended, True)


@inline
def gap_until(window: Window, node: int, state: Record, stop: int) -> Gap:
    """The gap after every scan between the node and `stop`."""
    gap = opening_gap(window, node)
    for scan in range(window.nodes[node].scan + 1, stop):
        gap = pass_unseen(window, node, state, scan, gap)
    return gap


@inline
def horizon(window: Window, node: int) -> int:
    """The first scan too late to continue from the node, or the window's length."""
    low, high = window.nodes[node].scan + 1, len(window.scans)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if within_reach(window, node, middle) else (low, middle)
    return low


@inline
def within_reach(window: Window, node: int, scan: int) -> bool:
    """Whether a detection of this scan may follow the node."""
    return window.scans[scan].stamp - window.nodes[node].stamp <= window.max_gap


@inline
def log_arrival(window: Window, node: int, state: Record, scan: int) -> float:
    """Of being undetected after the node, and then visible at the scan."""
    return safe_log(elapse(window.scans[scan], gap_until(window, node, state, scan)).visible)


@inner
def log_end(window: Window, node: int, state: Record) -> float:
    """Of no detection after the node: the object ended, or has been missed ever since."""
    gap = gap_until(window, node, state, horizon(window, node))
    return safe_log(gap.visible + gap.hidden + gap.ended)


@inner
def in_any_view(window: Window, state: Record, seconds: float, scan: int) -> bool:
    seen = False
    for sensor in range(window.views.shape[1]):
        seen = seen or in_view(window.views[scan, sensor], state, seconds)
    return seen
