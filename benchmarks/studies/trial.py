"""What a study is given, and the steps that all of them take."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import Bars

from phdpmb_ros.api import track
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.tracks import Located, Tracks
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.scenarios import Scene, paper
from phdpmb_ros.parameters import build_parameters
from studies.calibration import covered


class Trial(NamedTuple):
    seeds: range
    truth: Tracks | None
    output: Path
    bars: Bars

    def paper_scenes(self, detection_probability: float = 0.9) -> list[Scene]:
        return [paper(seed, detection_probability=detection_probability, truth=self.truth) for seed in self.seeds]


def track_all(scenes: Sequence[Scene], settings: Mapping[str, Any] | None = None, **mode: bool) -> list[States]:
    return [track(scene.scans, build_parameters({**scene.parameters, **(settings or {})}), **mode) for scene in scenes]


def mean_gospa(scenes: Sequence[Scene], estimates: Sequence[Located], cutoff: float) -> float:
    return float(np.mean([gospa(s.truth, estimate, cutoff, s.stamps).mean for s, estimate in zip(scenes, estimates)]))


def percent_covered(scenes: Sequence[Scene], estimates: Sequence[States], cutoff: float) -> float:
    inside = [covered(scene.truth, estimate, cutoff) for scene, estimate in zip(scenes, estimates)]
    return 100 * float(np.concatenate(inside).mean())
