"""The last step's tracks, in a graph that later scans are added to. No detection is then filtered twice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import SmootherParameters
from phdpmb_ros.smoothing.association.construction import has_room, lacks_table, with_scan
from phdpmb_ros.smoothing.association.extension import ONWARD, WITH_NEW_TRACKS, extend_tracks
from phdpmb_ros.smoothing.association.graph import NONE
from phdpmb_ros.smoothing.association.tracks import TRACK, list_tracks
from phdpmb_ros.smoothing.extraction.current import FOLLOWED
from phdpmb_ros.smoothing.extraction.mode_banks import BANK
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState
from phdpmb_ros.smoothing.fixed_lag.window import Window


class GrowingTracks:
    """It begins with the posteriors given. Tracks may start in the first `starting` of them."""

    def __init__(
        self,
        state: SmootherState,
        posteriors: Sequence[PmbPosterior],
        starting: int,
        pace: Pace,
        settings: SmootherParameters,
        scratch: Scratch,
    ) -> None:
        self.posteriors = list(posteriors[: starting or None])
        later = posteriors[len(self.posteriors) :]
        window = Window(self.posteriors, state.final, pace, settings, 1, scratch, later)
        window.track_new_scans(WITH_NEW_TRACKS if starting else ONWARD)
        self.graph, self.class_names = window.graph, window.class_names
        self._paced_by, self._max_gap = (pace, settings.max_gap), self.graph.max_gap
        tracks = list_tracks(self.graph, -np.inf)
        order = np.argsort(ids := window.identify(tracks))
        firsts, ids = tracks["first"][order], ids[order]
        alternatives = dict(zip(state.final.ids.tolist(), state.alternatives.tolist()))

        most, self._next_id = len(self.graph.nodes), window.next_id(ids)
        self._room = scratch.empty("followed", most, FOLLOWED)
        self.records = self._room[:0]
        """FOLLOWED records, in order of id."""
        self.banks = scratch.empty("banks", most * BANK, self.graph.births.dtype).reshape(most, BANK)
        self._follow(firsts, ids, [alternatives.get(each, 0.0) for each in ids.tolist()])
        self.add(later, pace, settings, may_start=False)

    def add(
        self, posteriors: Sequence[PmbPosterior], pace: Pace, settings: SmootherParameters, may_start: bool
    ) -> bool:
        """Returns whether it could take them all. While no track may start, new kinds of marks wait for the step."""
        if self._paced_by != (pace, settings.max_gap):
            self._paced_by, self._max_gap = (pace, settings.max_gap), pace.max_gap(settings.max_gap)
        for posterior in posteriors:
            if not has_room(self.graph, posterior) or (may_start and lacks_table(self.graph, posterior)):
                return False
            rounds = pace.rounds_between(self.posteriors[-1].stamp, posterior.stamp)
            self.graph = with_scan(self.graph, posterior, rounds, pace.interval, self._max_gap)
            self.posteriors.append(posterior)
            self.class_names.update(posterior.class_names)
            started = extend_tracks(self.graph, len(self.graph.scans) - 1, WITH_NEW_TRACKS if may_start else ONWARD)
            if len(started):
                self._follow(started, range(self._next_id, self._next_id + len(started)), [0.0])
                self._next_id += len(started)
        return True

    def as_tracks(self) -> np.ndarray:
        """TRACK records, with no scores."""
        tracks = np.zeros(len(self.records), TRACK)
        tracks["first"], tracks["last"] = self.records["first"], self.records["last"]
        return tracks

    def _follow(self, firsts: np.ndarray, ids: np.ndarray | range, alternatives: list[float]) -> None:
        known = len(self.records)
        self.records = self._room[: known + len(firsts)]
        new = self.records[known:]
        new["id"], new["first"], new["last"], new["alternatives"] = ids, firsts, NONE, alternatives
