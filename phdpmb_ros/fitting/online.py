"""Learning while tracking, from the scans so far."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan, are_image_boxes
from phdpmb_ros.fitting.automatic import clips_of, describe_values, learn_or_default
from phdpmb_ros.fitting.extent import LIMITS
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.rounds import Fit
from phdpmb_ros.fitting.sampling import work_of
from phdpmb_ros.fitting.unlabelled import learn_again
from phdpmb_ros.fitting.values import Learnt, Values
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import given_of

_FIRST_FITS = (10, 20, 40, 60, 85, 150, 300, 600)
"""The counts of scans at which it learns from the beginning."""
_CHECK, _CHECKED = 50, 100
"""Every so many scans, one round on the last so many shows whether the world has changed."""
_CHANGED = 1.5
"""The factor on a noise, on the spread of speeds, on the misses or on the clutter that counts as a change."""
_FEW = 4
"""Trajectories that break are a change too. So many more may come by chance."""
_MEMORY = 400
"""With no change, all is learnt again after so many scans, and from those."""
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
        self._work = self._count = self._taken_at = self._learnt_at = 0
        self._usual: Fit | None = None
        """The first check since the values were learnt, which later checks are compared with."""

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
        if not self._taken_at and any(are_image_boxes(scan.sizes, scan.yaws) for scan in self._scans[-1:]):
            self._taken_at = self._count  # The defaults are in metres, and would track nothing until the first fit.
            return partial(self._learn, list(self._scans), self.parameters, self._count, True)
        afresh = any(self._taken_at < count <= self._count for count in _FIRST_FITS)
        if not (afresh or self._count >= self._taken_at + _CHECK) or len(self._scans) < _FIRST_FITS[0]:
            return None
        self._taken_at = self._count
        return partial(self._learn, list(self._scans), self.parameters, self._count, afresh)

    def _learn(self, scans: list[Scan], parameters: Parameters, count: int, afresh: bool) -> Learnt:
        """Values that were once found outlast a spell in which nothing moves."""
        last, is_due = self.learnt, count >= self._learnt_at + _MEMORY
        if afresh or last is None or not last.found:
            new = learn_or_default(clips_of([scans if afresh else scans[-_CHECKED:]], parameters), parameters)
        elif (again := self._learn_again(scans, parameters, last, is_due)) is None:
            return last
        else:
            new = again
        # Where detections have been so far is no limit on where they will be.
        limits = dict.fromkeys(name for name in new.values.learnt if name.endswith(LIMITS))
        new = new._replace(values=new.values.updated(limits))
        self._learnt_at, self._usual = count, None
        self.learnt = new if new.found or last is None or not last.found else last
        return self.learnt

    def _learn_again(self, scans: list[Scan], parameters: Parameters, last: Learnt, is_due: bool) -> Learnt | None:
        """None if nothing calls for it. After a change, the scans before the checked ones are forgotten."""
        if last.values.parameters.motion.reference_size:  # Boxes in an image are learnt in one round anyway.
            return learn_or_default(clips_of([scans[-_MEMORY:]], parameters), parameters) if is_due else None
        start, clips = (
            replace(last.values, given=given_of(parameters), floors={}),
            clips_of([scans[-_CHECKED:]], parameters),
        )
        check = learn_again(clips, start.updated({}), thorough=False)
        usual = self._usual = self._usual or check
        if check.explained <= _LOST * usual.explained:
            return learn_or_default(clips, parameters) if any(clip.counts.any() for clip in clips) else None
        has_changed = _differ(check.values, usual.values if usual is not check else last.values)
        has_changed |= len(check.chains) + _FEW > _CHANGED * (len(usual.chains) + _FEW)
        if not (has_changed or is_due) or not any(chain.moves for chain in check.chains):
            return None
        clips = clips if has_changed else clips_of([scans[-_MEMORY:]], parameters)
        fit = learn_again(clips, check.values, thorough=True)
        return Learnt(fit.values, describe_values(fit.values), True) if fit.chains else None


def _differ(first: Values, second: Values) -> bool:
    def compared(values: Values, name: str) -> float:
        """A count that is near zero may double by chance, so it is given a head start."""
        value = values.flat[name]
        return 1.2 - value if name.endswith(".detection_probability") else value + name.endswith(".clutter_rate")

    names = [name for name in first.learnt if name.endswith((*NOISES, ".detection_probability", ".clutter_rate"))]
    ratios = [compared(first, name) / compared(second, name) for name in names]
    # Motion is seen less well than noise, so it has to change by twice as much.
    ratios += [math.sqrt(first.flat[name] / second.flat[name]) for name in ("motion.noise", "birth.speed_std")]
    return any(max(ratio, 1 / ratio) > _CHANGED for ratio in ratios)
