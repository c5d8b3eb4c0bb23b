"""Learning while tracking: the same round as offline, on the latest scans, with the last values as its prior."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial

import numpy as np

from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan, are_image_boxes
from phdpmb_ros.fitting.aids import aids_of, rejoined, without
from phdpmb_ros.fitting.automatic import clips_of, describe_values, learn_or_default
from phdpmb_ros.fitting.clips import Clip, scan_interval
from phdpmb_ros.fitting.em import Fit, Learner
from phdpmb_ros.fitting.expectation import Width, find_chains, with_tails
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.sampling import work_of
from phdpmb_ros.fitting.values import Learnt, Values
from phdpmb_ros.fitting.view import LIMITS
from phdpmb_ros.heap import trim_heap
from phdpmb_ros.inputs import Event, Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import given_of

_FITS = (10, 20, 40, 80, 320, 1280, 5120)
"""A whole fit, which searches for a start and tries the models, is due after so many scans, and from then on after each
as many as the last. One costs as much as thirty steps."""
_RECENT_SCANS, _RECENT_WORK, _LEAST_SCANS = 640, 12_000, 30
"""Limits on time: it remembers so many scans, or fewer if they hold more detections than this."""
_STEP, _WINDOW = 30, 50
"""Between two fits, every so many scans, one round on the last so many. After a round that left the values as they
were, the next waits for a whole new window."""
_CHANGE = 1.0
"""A great change: by this much in the log of the clutter's rate, or of the density of the objects' detections."""


class OnlineLearner:
    """`add` and `take_task` are for one thread. A task may run on any, one at a time."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        """What the user gave. It may be replaced between two scans."""
        self.learnt: Learnt | None = None
        self._scans: list[Scan] = []
        self._work = self._count = self._taken_at = self._began_at = 0
        self._wait, self._fitted_for = _STEP, parameters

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
        before, now = self._taken_at - self._began_at, self._count - self._began_at
        is_due = _fits_by(before) < _fits_by(now)
        # The defaults are in metres, and would track nothing in an image until the first fit.
        is_first = not self._taken_at and any(are_image_boxes(scan.sizes, scan.yaws) for scan in self._scans[-1:])
        is_step = now >= before + self._wait * len(self.parameters.sensors)
        if not is_first and (not (is_due or is_step) or len(self._scans) < _FITS[0]):
            return None
        self._taken_at = self._count
        # A model that the user has set may have values that no round would find a start for.
        if is_due or is_first or self.parameters.motion != self._fitted_for.motion:
            self._fitted_for = self.parameters
            return partial(_tidily, self._fit, self._scans[-now:], self.parameters)
        window = self._scans[-_WINDOW * len(self.parameters.sensors) :]
        return partial(_tidily, self._step, window, self.parameters, self._count)

    def _last(self, parameters: Parameters) -> Learnt | None:
        """What was last learnt, beside what is given now."""
        if self.learnt and (given := given_of(parameters)) != self.learnt.values.given:
            self.learnt = self.learnt._replace(values=self.learnt.values.with_given(given))
        return self.learnt

    def _fit(self, scans: list[Scan], parameters: Parameters) -> Learnt:
        """Values that were once found outlast a spell in which nothing moves."""
        clips, self._wait = clips_of([scans], parameters), _STEP
        new, last = learn_or_default(clips, parameters), self._last(parameters)
        values = _without_limits(clips, new.values)
        new = new._replace(values=with_tails(values, scan_interval(clips)) if new.found else values)
        self.learnt = learnt = new if new.found or last is None or not last.found else last
        return learnt

    def _step(self, scans: list[Scan], parameters: Parameters, count: int) -> Learnt:
        """A round only climbs from where it is. So after a great change it forgets older scans, and fits anew."""
        if (last := self._last(parameters)) is None or not last.found:
            return self._fit(scans, parameters)
        clips = clips_of([scans], last.values.parameters)
        clips, values = without(clips, last.values, aids := aids_of(clips))  # Only a whole fit learns of those.
        if not clips:
            return last
        fit = Learner().round(clips, values, last=values)
        self._wait = _WINDOW if fit.converged else _STEP
        has_movers = any(chain.moves for chain in fit.chains)
        is_blurred = has_movers and fit.sharpness < last.sharpness - _CHANGE
        has_changed = is_blurred or _is_much_unexplained(fit, values)
        if has_changed and (new := self._fit(scans, parameters)) is not last:
            self._began_at = count - len(scans)
            return new
        if has_movers:
            values = rejoined(with_tails(fit.values, scan_interval(clips)), last.values, aids)
            self.learnt = last = Learnt(values, describe_values(values), True, fit.sharpness)
        return last


def _tidily(task: Callable[..., Learnt], *arguments: object) -> Learnt:
    """Otherwise the program's memory would stay at the peak of its largest fit so far."""
    learnt = task(*arguments)
    trim_heap()
    return learnt


def _without_limits(clips: list[Clip], values: Values) -> Values:
    """Where detections have been so far is no limit on where they will be. But then an object that leaves has ended."""
    if not (limits := [name for name in values.learnt if name.endswith(LIMITS)]):
        return values
    values = values.updated(dict.fromkeys(limits))
    recent = [clips[0].stretch(len(clips[0].scans) - 1, _RECENT_WORK / 4)]
    recent, own = without(recent, values, aids := aids_of(clips))
    if not (chains := find_chains(recent, own, Width.NONE)):
        return values
    return rejoined(Objective(recent, chains, own).factor(Presence, own).maximised(own)[0], values, aids)


def _is_much_unexplained(fit: Fit, values: Values) -> bool:
    """More than the clutter by that factor, and by half an object in each scan."""
    (clip,), rates = fit.clips, np.array([sensor.clutter_rate for sensor in values.parameters.sensors.values()])
    return bool((1 - fit.explained) * len(clip.positions) > np.sum(math.exp(_CHANGE) * rates[clip.sensors] + 0.5))


def _fits_by(count: int) -> int:
    return bisect_right(_FITS, count) + count // _FITS[-1]
