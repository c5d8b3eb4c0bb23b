"""Learning while tracking, from the scans so far."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.automatic import clips_of, describe_values, learn_or_default
from phdpmb_ros.fitting.extent import LIMITS
from phdpmb_ros.fitting.rounds import make_learner
from phdpmb_ros.fitting.sampling import work_of
from phdpmb_ros.fitting.standing import find_standing
from phdpmb_ros.fitting.surroundings import learn_clutter_maps
from phdpmb_ros.fitting.values import Learnt
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters

_FIRST_FITS = (10, 20, 40, 60, 85, 150, 300, 600)
"""The counts of scans at which it learns from the beginning."""
_REFRESH = 100
"""Scans after which the sensors' values are learnt again, to follow a change of the clutter or the noise."""
_RECENT_SCANS, _RECENT_WORK, _LEAST_SCANS = 600, 12_000, 30
_LOST = 0.5
"""If trajectories explain less than this share of the detections that they did, it learns from the beginning."""


class OnlineLearner:
    """`add` and `take_task` are for one thread. A task may run on any, one at a time."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        """What the user gave. It may be replaced between two scans."""
        self.learnt: Learnt | None = None
        self._scans: list[Scan] = []
        self._work = self._count = self._taken_at = 0
        self._explained = 0.0

    def add(self, event: Event) -> None:
        if isinstance(event, Revision):
            event.apply(self._scans)
        elif isinstance(event, Reset):
            self._scans, self._work = [], 0
        else:
            self._scans.append(event)
            self._work, self._count = self._work + work_of(event), self._count + 1
            while len(self._scans) > (_LEAST_SCANS if self._work > _RECENT_WORK else _RECENT_SCANS):
                self._work -= work_of(self._scans.pop(0))

    def take_task(self) -> Callable[[], Learnt] | None:
        """The work that is due, if any is."""
        afresh = any(self._taken_at < count <= self._count for count in _FIRST_FITS)
        if not (afresh or self._count >= self._taken_at + _REFRESH) or len(self._scans) < _FIRST_FITS[0]:
            return None
        self._taken_at = self._count
        return partial(self._learn, list(self._scans), self.parameters, afresh)

    def _learn(self, scans: list[Scan], parameters: Parameters, afresh: bool) -> Learnt:
        """Values that were once found outlast a spell in which nothing moves."""
        last = self.learnt
        if last and last.found and not afresh and (refreshed := self._refresh(scans[-_REFRESH:], parameters, last)):
            self.learnt = refreshed
            return refreshed
        new = learn_or_default(clips_of([scans if afresh else scans[-_REFRESH:]], parameters), parameters)
        # Where detections have been so far is no limit on where they will be.
        limits = dict.fromkeys(name for name in new.values.learnt if name.endswith(LIMITS))
        new = new._replace(values=new.values.updated(limits))
        self.learnt, self._explained = new if new.found or last is None or not last.found else last, 0.0
        return self.learnt

    def _refresh(self, scans: list[Scan], parameters: Parameters, last: Learnt) -> Learnt | None:
        """So short a time says little of births, lifetimes and motion, so only the sensors' values change."""
        if last.values.parameters.motion.reference_size:
            return last
        clips = clips_of([scans], parameters)
        clips = standing.others if (standing := find_standing(clips)) else clips
        fit = make_learner(clips, lambda: None).rounds(clips, last.values, 3)
        share = fit.explained
        if share <= _LOST * self._explained or not any(chain.moves for chain in fit.chains):
            return None
        self._explained = share
        sensors = tuple(f"{name}." for name, sensor in last.values.parameters.sensors.items() if not sensor.score_gain)
        values = last.values.updated(
            {name: value for name, value in fit.values.learnt.items() if name.startswith(sensors)}
        )
        values = learn_clutter_maps(clips, fit.chains, values)
        return Learnt(values, describe_values(values), True)
