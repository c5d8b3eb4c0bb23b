"""The tracks that one step hands to the next."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from phdpmb_ros.filtering.posterior import ScanKey
from phdpmb_ros.numerics.records import join
from phdpmb_ros.smoothing.association.graph import NONE
from phdpmb_ros.smoothing.association.priors import TrackPriors
from phdpmb_ros.smoothing.association.trust import Recognition


@dataclass(frozen=True, eq=False)
class Association:
    """A set of tracks: as priors up to some time, and by their detections after it."""

    priors: TrackPriors
    priors_until: int
    next_id: int
    recognition: Recognition
    ids: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """By track."""
    owners: dict[ScanKey, np.ndarray] = field(default_factory=dict)
    """By scan: the track of each detection, NONE or FINAL. A scan that is not here is new."""
    regimes: dict[ScanKey, np.ndarray] = field(default_factory=dict)
    """By scan: see `regimes_of`."""
    class_names: dict[int, str] = field(default_factory=dict)

    @property
    def newest(self) -> int:
        """The stamp of the last scan that it accounts for."""
        return max([self.priors_until, *(key[0] for key in self.owners)])

    def ids_by_scan(self, after: int, until: int = 2**62) -> dict[ScanKey, np.ndarray]:
        """The id of each detection, or NONE, for the scans between two stamps."""
        ids = np.append(self.ids, NONE)
        return {key: ids[np.maximum(owners, NONE)] for key, owners in self.owners.items() if after < key[0] <= until}

    def with_tracks(self, ids_by_scan: dict[ScanKey, np.ndarray]) -> Association:
        """The same priors, with other detections after them."""
        records = join([self.priors.records])
        ids = np.setdiff1d(np.concatenate([records["id"], *ids_by_scan.values()]), NONE)
        records["track"] = np.searchsorted(ids, records["id"])
        owners = {key: np.where(each == NONE, NONE, np.searchsorted(ids, each)) for key, each in ids_by_scan.items()}
        return replace(
            self,
            priors=self.priors._replace(records=records),
            next_id=max(self.next_id, int(ids.max(initial=0)) + 1),
            ids=ids,
            owners={**{key: each for key, each in self.owners.items() if key[0] <= self.priors_until}, **owners},
            regimes={},
        )
