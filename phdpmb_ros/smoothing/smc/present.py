"""What is there now: the last step's tracks, carried through the scans since. Only a step starts a track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.numerics.batches import definite
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState
from phdpmb_ros.smoothing.fixed_lag.window import count_until
from phdpmb_ros.smoothing.smc.presence import presence
from phdpmb_ros.smoothing.smc.reassignment import Scope
from phdpmb_ros.smoothing.smc.search import extended
from phdpmb_ros.smoothing.smc.states import Describer, existence
from phdpmb_ros.smoothing.smc.tracks import Past, Track, renumbering
from phdpmb_ros.smoothing.smc.window import SampledWindow


class SampledPresent:
    def __init__(self, state: SmootherState) -> None:
        self.state = state

    def objects(self, posteriors: Sequence[Any], pace: Pace, parameters: Parameters, may_start: bool) -> ObjectSet:
        newest, known = posteriors[-1], self.state.sampled
        oldest = newest.stamp - pace.max_gap(parameters.smoother.max_gap)
        lasts = (
            [int(known.window.stamps[known.window.times_of(each.readings[-1])]) for each in known.tracks]
            if known
            else []
        )
        # The scans since the step may be many, if passes are late. So a track is given up only by its own last reading.
        since = known.window.stamps[-1] - (newest.stamp - oldest) if known else oldest
        first = min([newest.stamp, *(stamp for stamp in lasts if stamp >= since)])
        window = SampledWindow(posteriors[count_until(posteriors, first - 1) :], pace, parameters)
        found = self._followed(window, [stamp >= first for stamp in lasts])
        listed, now = [], len(window.stamps) - 1
        for track, sureness in found:
            _, scan, alive, exposed = presence(window, track)
            later = window.time_of[scan : scan + len(alive)] == now
            is_watched = track.last == now or exposed[later].any()
            if (
                later[-1]
                and is_watched
                and sureness * alive[-1] > 0.5
                and track.life
                and (track.life.moving or parameters.report == "all")
            ):
                listed.append((track, sureness * alive[-1], track.last < now and bool(exposed[1:].any())))
        tracks = [track for track, _, _ in listed]
        states = Describer(window).states(tracks, [track.id for track in tracks], [(now, now + 1)] * len(tracks))
        states = replace(states, existence=np.array([each[1] for each in listed], float))
        ages = np.array([newest.stamp - track.life.born for track in tracks if track.life], float) / NANOSECONDS
        return ObjectSet(
            newest.stamp, newest.epoch, newest.sensors, states, ages, np.array([each[2] for each in listed], bool)
        )

    def _followed(self, window: SampledWindow, is_live: list[bool]) -> list[tuple[Track, float]]:
        """In order of id, each with the probability that it is real."""
        if (known := self.state.sampled) is None:
            return []
        numbers, starts, earlier = renumbering(known.window, window), [], {}
        for track, identity, live in zip(known.tracks, known.ids.tolist(), is_live):
            if live:
                own, row = numbers[track.readings], known.window.times_of(track.readings[-1]) - track.first
                scan, means, covariances = (
                    window.scan_of[own[-1]],
                    track.means[row : row + 1],
                    track.covariances[row : row + 1],
                )
                time = int(window.time_of[scan])
                past = Past(means[0], definite(covariances[0]), 0.0, scan + 1 - window.first_scans[time])
                starts.append(Track(own[:0], time, means, covariances, 0.0, past=past, id=identity, life=track.life))
                earlier[identity] = own[own >= 0], existence(track)
        keys = {each.key for each in known.window.posteriors}
        first_new = len(window.posteriors)
        while first_new and window.posteriors[first_new - 1].key not in keys:
            first_new -= 1
        rounds = window.rounds[-1] - window.rounds[max(first_new - 1, 0)]
        return [
            (
                replace(track, readings=np.concatenate([earlier[track.id][0], track.readings]), past=None),
                earlier[track.id][1],
            )
            for track in sorted(extended(window, starts, Scope(first_new, first_new), rounds), key=lambda each: each.id)
        ]
