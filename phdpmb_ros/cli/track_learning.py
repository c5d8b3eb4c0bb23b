"""How `phdpmb track` learns: from the whole recording first or, where that would not be causal, as the node does."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING

from phdpmb_ros.cli.track_request import Job
from phdpmb_ros.datatypes.returns import Revision
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.fitting.values import Learnt, as_parameters
from phdpmb_ros.inputs import Reset
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.parameters.methods import describe_method, why_smc

if TYPE_CHECKING:
    from phdpmb_ros.fitting.online import OnlineLearner

_READING, _LEARNING, _USUAL_RUNS = 0.1, 0.5, 25
"""Shares of the progress bar, and the runs of the tracker that fill half of the second."""


class Learning:
    def __init__(self, job: Job, show_progress: Callable[[float], None]) -> None:
        self._job, self._show = job, show_progress
        self._learnt: Learnt | None = None
        self._online: OnlineLearner | None = None
        self._done = 0.0

    @property
    def has_learnt(self) -> bool:
        return bool(self._learnt and self._learnt.found)

    def beforehand(self) -> Parameters:
        """The parameters to start with."""
        job = self._job
        if not learns(job.parameters):
            return job.parameters
        from phdpmb_ros.fitting.automatic import clips_of, learn_or_default
        from phdpmb_ros.fitting.online import OnlineLearner
        from phdpmb_ros.fitting.sampling import Sampler

        # A pipe can be read only once.
        if job.current or not all(path.is_file() or path.is_dir() for path in (job.source, job.ego) if path):
            self._online = OnlineLearner(job.parameters)
            return job.parameters
        sampler, runs = Sampler(job.parameters), count(1)
        with job.open() as recording:
            for event in recording:
                if not isinstance(event, (Scan, Revision, Reset)):
                    return job.parameters  # A filter's output has its model in it.
                sampler.add(event)
                self._show(_READING * recording.progress)

        def tick() -> None:
            self._show(_READING + _LEARNING * (1 - 0.5 ** (next(runs) / _USUAL_RUNS)))

        self._learnt = learn_or_default(clips_of(sampler.stretches(), job.parameters), job.parameters, tick)
        self._done = _READING + _LEARNING
        return as_parameters(self._learnt.values, job.parameters)

    def along(self, event: object) -> Parameters | None:
        """New parameters, if this event has brought any."""
        if self._online is None or not isinstance(event, (Scan, Revision, Reset)):
            return None
        self._online.add(event)
        if (task := self._online.take_task()) is None:
            return None
        self._learnt = task()
        return as_parameters(self._learnt.values, self._job.parameters)

    def progress(self, tracked: float) -> float:
        return self._done + (1 - self._done) * tracked

    def lines(self) -> list[str]:
        if reason := why_smc(self._job.parameters):
            return [describe_method(self._job.parameters, reason)]
        keep = ["to keep such values, run `phdpmb fit` on this input, and give its file to --params"] * self.has_learnt
        return [*self._learnt.lines, *keep] if self._learnt else []
