"""Learning while tracking: from the scans so far, and from the beginning again once the world has changed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan, are_image_boxes
from phdpmb_ros.fitting.automatic import clips_of, learn_or_default
from phdpmb_ros.fitting.extent import LIMITS
from phdpmb_ros.fitting.readings import NOISES
from phdpmb_ros.fitting.rounds import Fit
from phdpmb_ros.fitting.sampling import work_of
from phdpmb_ros.fitting.unlabelled import one_round
from phdpmb_ros.fitting.values import Learnt, Values
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import given_of

_FIRST_FITS = (10, 20, 40, 60, 85, 150, 300)
"""The counts of scans, since the start or a change, at which it learns. After them it does at each `_RECENT_SCANS`."""
_RECENT_SCANS, _RECENT_WORK, _LEAST_SCANS = 600, 12_000, 30
"""What it remembers: so many scans, or fewer if they hold more work."""
_CHECK, _CHECKED = 50, 100
"""Every so many scans, one round on the last so many shows whether the world has changed."""
_CHANGED = 1.5
"""The factor that counts as a change: on a noise, the misses, the clutter, or the number of trajectories."""
_FEW = 4
"""So many more trajectories may come by chance."""


class OnlineLearner:
    """`add` and `take_task` are for one thread. A task may run on any, one at a time."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        """What the user gave. It may be replaced between two scans."""
        self.learnt: Learnt | None = None
        self._scans: list[Scan] = []
        self._work = self._count = self._taken_at = self._changed_at = 0
        self._usual: Fit | None = None
        """A check of the scans that were last learnt from, which later checks are compared with."""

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
        before, now = self._taken_at - self._changed_at, self._count - self._changed_at
        is_due = any(before < count <= now for count in _FIRST_FITS) or before // _RECENT_SCANS < now // _RECENT_SCANS
        # The defaults are in metres, and would track nothing in an image until the first fit.
        is_first = not self._taken_at and any(are_image_boxes(scan.sizes, scan.yaws) for scan in self._scans[-1:])
        if not is_first and (not (is_due or now >= before + _CHECK) or len(self._scans) < _FIRST_FITS[0]):
            return None
        self._taken_at, scans = self._count, self._scans[-now:]
        return partial(self._learn if is_due or is_first else self._check, scans, self.parameters, self._count)

    def _learn(self, scans: list[Scan], parameters: Parameters, count: int) -> Learnt:
        """Values that were once found outlast a spell in which nothing moves."""
        new, last = learn_or_default(clips_of([scans], parameters), parameters), self.learnt
        # Where detections have been so far is no limit on where they will be.
        limits = dict.fromkeys(name for name in new.values.learnt if name.endswith(LIMITS))
        new = new._replace(values=new.values.updated(limits))
        self.learnt = learnt = new if new.found or last is None or not last.found else last
        self._usual = _checked(scans, parameters, learnt) if count >= _FIRST_FITS[-3] else None
        return learnt

    def _check(self, scans: list[Scan], parameters: Parameters, count: int) -> Learnt:
        last = self.learnt
        if last is None or not last.found:
            return self._learn(scans[-_CHECKED:], parameters, count)
        check = _checked(scans, parameters, last)
        self._usual = self._usual or check
        if check is None or self._usual is None or not _has_changed(self._usual, check):
            return last
        self._changed_at = count - _CHECK
        return self._learn(scans[-_CHECK:], parameters, count)


def _checked(scans: list[Scan], parameters: Parameters, learnt: Learnt) -> Fit | None:
    """Boxes in an image are not checked: their counts are assumed, and their values are wide."""
    if not learnt.found or learnt.values.parameters.motion.reference_size:
        return None
    values = replace(learnt.values, given=given_of(parameters), floors={}).updated({})
    return one_round(clips_of([scans[-_CHECKED:]], parameters), values)


def _has_changed(usual: Fit, now: Fit) -> bool:
    def compared(values: Values, name: str) -> float:
        """A count that is near zero may double by chance, so it is given a head start."""
        value = values.flat[name]
        return 1.2 - value if name.endswith(".detection_probability") else value + name.endswith(".clutter_rate")

    if not now.chains:  # Either everyone has left, or the values have lost them all.
        return sum(clip.counts.sum() for clip in now.clips) > len(now.clips[0].scans) and bool(usual.chains)
    names = [name for name in now.values.learnt if name.endswith((*NOISES, ".detection_probability", ".clutter_rate"))]
    ratios = [compared(now.values, name) / compared(usual.values, name) for name in names]
    # Motion is seen less well than noise, so it has to change by more.
    ratios += [math.sqrt(now.values.flat[n] / usual.values.flat[n]) for n in ("motion.noise", "birth.speed_std")]
    has_broken = len(now.chains) + _FEW > _CHANGED * (len(usual.chains) + _FEW)
    return has_broken or any(max(ratio, 1 / ratio) > _CHANGED for ratio in ratios)
