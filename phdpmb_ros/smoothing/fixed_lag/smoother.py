"""The buffer of posteriors between the thread that filters and the one that smooths."""

from __future__ import annotations

from collections import Counter

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.filtering.schedule import Schedule
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.fixed_lag.draft import draft
from phdpmb_ros.smoothing.fixed_lag.model_fit import ModelFit, contradictions, model_fit
from phdpmb_ros.smoothing.fixed_lag.pace import PaceMeter
from phdpmb_ros.smoothing.fixed_lag.present import Present, no_objects
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace, opening_state
from phdpmb_ros.smoothing.fixed_lag.step import smoothing_step
from phdpmb_ros.smoothing.fixed_lag.window import count_until, first_within
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


class FixedLagSmoother:
    """Takes a filter's posteriors, and queues a job whenever a pass is due.

    `run` is for one thread, and all else for another, or the same. They share only `_state`, which is immutable.
    With `whole`, no job is due until `close`. Without `provisional`, results hold only final states.
    """

    def __init__(
        self, parameters: Parameters, drops: Drops | None = None, *, whole: bool = False, provisional: bool = True
    ) -> None:
        self.parameters = parameters
        """Its live values may be replaced between two scans."""
        self.drops: Drops = Counter() if drops is None else drops
        self._whole, self._provisional = whole, provisional
        self._schedule, self._epoch, self._opens_at = Schedule(), 0, 0
        self._last: PmbPosterior | None = None
        self._posteriors: list[PmbPosterior] = []
        self._jobs: list[SmoothingJob] = []
        self._queued, self._meter, self._space = 0, PaceMeter(), Workspace()
        self._present_scratch = Scratch()
        self._present: Present | None = None
        self._may_start = True
        self._state: SmootherState | None = None

    def add(self, posterior: PmbPosterior) -> None:
        """A filter that runs elsewhere may have been restarted, and its messages may have been lost."""
        last = self._last
        if last is not None and posterior.sequence > last.sequence + 1:
            self.drops[posterior.sensor, "lost"] += posterior.sequence - last.sequence - 1
        if last is not None and not posterior.continues(last):
            self.close(reset=True)
        self._last, self._epoch = posterior, max(self._epoch, posterior.epoch)
        if self._schedule.final_until is not None and posterior.stamp <= self._schedule.final_until:
            self.drops[posterior.sensor, "late"] += 1
            return
        is_due = self._schedule.advance(posterior.stamp, self.parameters.smoother)
        self._insert(posterior.in_epoch(self._epoch))
        self._choose_present()
        if is_due and not self._whole:
            self._queue(closing=False)

    def close(self, reset: bool = False) -> None:
        """Queue the job that makes every state final. With `reset`, a new epoch starts."""
        if self._schedule.close():
            self._queue(closing=True)
        if reset:
            self._schedule, self._epoch, self._last = Schedule(), self._epoch + 1, None

    def take_jobs(self) -> list[SmoothingJob]:
        """In the order in which they must run. One that is not closing may be skipped for a later."""
        jobs, self._jobs = self._jobs, []
        return jobs

    def run(self, job: SmoothingJob) -> TrajectorySet:
        state = self._state
        if state is None or state.epoch != job.posteriors[-1].epoch:
            state = opening_state(job.posteriors[-1], job.opens_at, state)
            if self._whole and job.parameters.smoother.estimator == "refined":
                state = draft(job, state)
        result, self._state = smoothing_step(job, state, self._space, self._provisional)
        return result

    def run_due(self) -> list[TrajectorySet]:
        return [self.run(job) for job in self.take_jobs()]

    def objects(self) -> ObjectSet | None:
        """What is there at the newest scan. None before the first; empty from `close` until the next."""
        if not self._posteriors:
            return None
        if self._present is None or self._schedule.final_until == self._schedule.newest:
            return no_objects(self._posteriors[-1])
        return self._present.objects(self._posteriors, self._meter.pace, self.parameters, self._may_start)

    def model_fit(self) -> dict[str, ModelFit]:
        state = self._current_state()
        return dict(zip(self._posteriors[-1].sensors, map(model_fit, state.consistency))) if state else {}

    def warnings(self) -> list[str]:
        """Where the final trajectories contradict the parameters."""
        fits, sensors = self.model_fit(), self.parameters.sensors
        return [text for name in sensors if name in fits for text in contradictions(name, fits[name], sensors[name])]

    def _insert(self, posterior: PmbPosterior) -> None:
        """Put a posterior in its place, or in that of the one that it replaces."""
        if not self._posteriors or self._posteriors[-1].epoch != posterior.epoch:
            self._posteriors, self._opens_at, self._meter = [], self._schedule.final_until or 0, PaceMeter()
        self._meter.add(posterior)
        place = self._place(posterior.stamp)
        for other in range(self._place(posterior.stamp - 1), place):
            if self._posteriors[other].key == posterior.key:
                self._posteriors[other] = posterior
                return
        self._posteriors.insert(place, posterior)

    def _queue(self, closing: bool) -> None:
        final_until = self._schedule.final_until or 0
        self._queued += 1
        self._jobs.append(
            SmoothingJob(
                tuple(self._posteriors),
                final_until,
                self._opens_at,
                closing,
                self.parameters,
                self._meter.pace,
                self._queued,
            )
        )

    def _choose_present(self) -> None:
        """The present goes on from the last step that had ended when the newest scan came. It never waits for one."""
        if self._whole:
            return
        state, newest = self._state, self._posteriors[-1]
        if state is None or state.epoch != newest.epoch:
            state = opening_state(newest, self._opens_at, state)
        self._may_start = state.job == self._queued
        if self._present is None or (self._present.state.epoch, self._present.state.job) != (state.epoch, state.job):
            self._present = Present(state, self._present_scratch)
            self._forget(state.final.priors_until)

    def _forget(self, final_until: int) -> None:
        """Let go of the final scans that no later window needs."""
        last_final = max(self._place(final_until) - 1, 0)
        rounds = self._meter.pace.rounds(self._posteriors[: last_final + 1])
        del self._posteriors[: first_within(rounds, last_final, THRESHOLDS["least_rounds"])]

    def _current_state(self) -> SmootherState | None:
        state = self._state
        return state if state and self._posteriors and state.epoch == self._posteriors[-1].epoch else None

    def _place(self, stamp: int) -> int:
        return count_until(self._posteriors, stamp)
