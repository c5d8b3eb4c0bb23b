"""Evenly spread stretches of a recording of any length, in bounded memory."""

from __future__ import annotations

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.clips import LEAST_SCANS, SCAN_WORK
from phdpmb_ros.fitting.unlabelled import MOST_WORK
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.sightings import is_sighting

_STRETCHES = 4
"""At least so many are kept, and at most twice as many."""
_OF_SIGHTINGS = 0.1
"""The share of their work that counts. An aid that scans often must not crowd out the sensors that it helps."""


def work_of(scan: Scan) -> int:
    return len(scan.positions) + SCAN_WORK


class Sampler:
    """Cuts the scans into blocks, and keeps every first, second, fourth ... one, as need be."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._work = parameters, 0.0
        self._blocks: dict[int, list[Scan]] = {}
        self._epochs: dict[int, int] = {}
        self._number = self._scans = self._epoch = 0
        self._stride = 1

    def add(self, event: Event) -> None:
        if isinstance(event, Revision):
            for number in (self._number, self._number - 1):
                event.apply(self._blocks.get(number, []))
            return
        is_full = self._work >= MOST_WORK / _STRETCHES and self._scans >= 2 * LEAST_SCANS
        if isinstance(event, Reset) or is_full:
            self._number, self._work, self._scans = self._number + 1, 0, 0
        if isinstance(event, Reset):
            self._epoch += 1
            return
        share = _OF_SIGHTINGS if is_sighting(event, self._parameters) else 1
        self._work, self._scans = self._work + share * work_of(event), self._scans + 1
        if self._number % self._stride == 0:
            self._blocks.setdefault(self._number, []).append(event)
            self._epochs[self._number] = self._epoch
        if len(self._blocks) > 2 * _STRETCHES:
            self._stride *= 2
            self._blocks = {number: scans for number, scans in self._blocks.items() if number % self._stride == 0}
            self._epochs = {number: self._epochs[number] for number in self._blocks}

    def stretches(self) -> list[list[Scan]]:
        """Blocks that follow each other are one."""
        joined: list[list[Scan]] = []
        for number, scans in self._blocks.items():
            if self._epochs.get(number - 1) == self._epochs[number]:
                joined[-1] += scans
            else:
                joined.append(list(scans))
        return joined
