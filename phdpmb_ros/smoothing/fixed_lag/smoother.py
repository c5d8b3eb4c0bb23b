"""The buffer of posteriors between the thread that filters and the one that smooths."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.filtering.schedule import Schedule
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.model_fit import ModelFit, contradictions, model_fit, unexplained
from phdpmb_ros.smoothing.fixed_lag.pace import PaceMeter
from phdpmb_ros.smoothing.fixed_lag.passes import run_pass, step_from_draft
from phdpmb_ros.smoothing.fixed_lag.planning import Planner
from phdpmb_ros.smoothing.fixed_lag.present import Present, no_objects
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace, opening_state
from phdpmb_ros.smoothing.fixed_lag.window import count_until, first_within
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from phdpmb_ros.smoothing.smc.present import SampledPresent


class FixedLagSmoother:
    """Takes a filter's posteriors, and queues a job whenever a pass is due.

    `run` is for one thread, and all else for another, or the same. They share only `_state`, which is immutable.
    With `whole`, no job is due until `close`, and `add` smooths each part of a long recording itself.
    Without `provisional`, results hold only final states.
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
        self._planner, self._meter, self._space = Planner(), PaceMeter(), Workspace()
        self._present_scratch = Scratch()
        self._present: Present | SampledPresent | None = None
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
        self._planner.note(posterior.stamp, self._posteriors[-1].stamp)
        if self._whole:
            self._smooth_part()
            return
        self._choose_present()
        if is_due:
            final_until = self._schedule.final_until or 0
            self._planner.plan_pass(self._posteriors, self._meter.pace, self.parameters.smoother, final_until)
            self._jobs.append(self._job(closing=False))

    def close(self, reset: bool = False) -> None:
        """Queue the job that makes every state final. With `reset`, a new epoch starts."""
        if self._schedule.close():
            self._planner.step_now(self._posteriors[-1].stamp, self._posteriors[-1].stamp)
            self._jobs.append(self._job(closing=True))
        if reset:
            self._schedule, self._epoch, self._last = Schedule(), self._epoch + 1, None

    def take_jobs(self) -> list[SmoothingJob]:
        """In the order in which they must run. One that is not closing may be skipped for a later."""
        jobs, self._jobs = self._jobs, []
        return jobs

    def run(self, job: SmoothingJob) -> TrajectorySet:
        state = self._state_for(job.posteriors[-1], job.opens_at)
        result, self._state = run_pass(job, state, self._space, self._provisional, self._whole)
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

    def warnings(self, only_unexplained: bool = False) -> list[str]:
        """Where the final trajectories contradict the parameters."""
        fits, sensors = self.model_fit(), self.parameters.sensors
        find = unexplained if only_unexplained else contradictions
        return [text for name in sensors if name in fits for text in find(name, fits[name], sensors[name])]

    def _insert(self, posterior: PmbPosterior) -> None:
        """Put a posterior in its place, or in that of the one that it replaces."""
        if not self._posteriors or self._posteriors[-1].epoch != posterior.epoch:
            self._posteriors, self._opens_at, self._meter = [], self._schedule.final_until or 0, PaceMeter()
            self._planner = Planner(self._planner.plan.step)
        self._meter.add(posterior)
        place = self._place(posterior.stamp)
        for other in range(self._place(posterior.stamp - 1), place):
            if self._posteriors[other].key == posterior.key:
                self._posteriors[other] = posterior
                return
        self._posteriors.insert(place, posterior)

    def _job(self, closing: bool) -> SmoothingJob:
        plan, posteriors, final_until = self._planner.plan, tuple(self._posteriors), self._schedule.final_until or 0
        pace = self._meter.pace
        return SmoothingJob(
            posteriors, final_until, self._opens_at, closing, self.parameters, pace, plan.step, plan.held_until
        )

    def _state_for(self, newest: PmbPosterior, opens_at: int) -> SmootherState:
        state = self._state
        return state if state and state.epoch == newest.epoch else opening_state(newest, opens_at, state)

    def _smooth_part(self) -> None:
        """Of a whole recording. Its states are held until the end, and of its scans only the stamps are kept."""
        if self._planner.plan_part(self._posteriors, self._meter.pace, self.parameters.smoother):
            state = self._state_for(self._posteriors[-1], self._opens_at)
            first = self._first_needed(state.final)
            job = replace(self._job(closing=False), posteriors=tuple(self._posteriors[first:]))
            self._state = step_from_draft(job, state, self._space)
            for place in range(first, self._first_needed(self._state.final)):
                self._posteriors[place] = self._posteriors[place].emptied()

    def _choose_present(self) -> None:
        """The present goes on from the last step that had ended when the newest scan came. It never waits for one."""
        state = self._state_for(self._posteriors[-1], self._opens_at)
        self._may_start = state.step == self._planner.plan.step
        if self._present is None or (self._present.state.epoch, self._present.state.step) != (state.epoch, state.step):
            if self._posteriors[-1].is_sampled:
                from phdpmb_ros.smoothing.smc.present import SampledPresent

                self._present = SampledPresent(state)
            else:
                self._present = Present(state, self._present_scratch)
            origins = state.held.origins()
            del self._posteriors[: self._first_needed(origins[0].start if origins else state.final)]

    def _first_needed(self, known: Association) -> int:
        """The place of the oldest scan that a window which starts from these priors may hold."""
        last_known = max(self._place(known.newest) - 1, 0)
        rounds = self._meter.pace.rounds(self._posteriors[: last_known + 1])
        last_final = max(self._place(known.priors_until) - 1, 0)
        return min(last_final, first_within(rounds, last_known, THRESHOLDS["least_rounds"]))

    def _current_state(self) -> SmootherState | None:
        state = self._state
        return state if state and self._posteriors and state.epoch == self._posteriors[-1].epoch else None

    def _place(self, stamp: int) -> int:
        return count_until(self._posteriors, stamp)
