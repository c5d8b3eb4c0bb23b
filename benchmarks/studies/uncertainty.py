"""Whether ellipses hold the truth, and trajectories are real, as often as the tracker says."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import cameras, clutter
from studies.calibration import existence_outcomes, reliability
from studies.trial import Trial, percent_covered, track_all

BANDS = (0.0, 0.6, 0.7, 0.8, 0.9, 0.99, 1.0)


def coverage(trial: Trial) -> None:
    scenes = trial.paper_scenes()
    modes = {"at its lag": {}, "`--whole`": {"whole": True}, "`--current`": {"current": True}}
    shares = {name: percent_covered(scenes, track_all(scenes, **mode), 20.0) for name, mode in modes.items()}
    scenes = [cameras(seed).only("door") for seed in trial.seeds]
    seen = {name: percent_covered(scenes, track_all(scenes, **mode), 2.0) for name, mode in modes.items()}
    rows = [[title, *(f"{s:.1f}%" for s in each.values())] for title, each in (("paper", shares), ("one camera", seen))]
    print(markdown_table(["truth in the 95% ellipse", *shares], rows))
    for name, share in shares.items():
        trial.bars.check(f"% covered, {name}", share, 93, 97)
        trial.bars.check(f"% covered with one camera, {name}", seen[name], 92, 98)


def existence(trial: Trial) -> None:
    scenes = [clutter(seed) for seed in trial.seeds]
    outcomes = [existence_outcomes(scene, estimate) for scene, estimate in zip(scenes, track_all(scenes))]
    bands = reliability(*map(np.concatenate, zip(*outcomes)), BANDS)
    rows = [[f"{b.low:g} to {b.high:g}", b.trajectories, f"{b.stated:.3f}", f"{b.real:.3f}"] for b in bands]
    print(markdown_table(["stated probability", "trajectories", "mean stated", "share that is real"], rows))
    gaps, counts = np.array([(abs(band.stated - band.real), band.trajectories) for band in bands]).T
    trial.bars.check("mean gap between stated and real", float(np.average(gaps, weights=counts)), at_most=0.03)
    # The sure trajectories are the many, and would hide a fault in the doubtful ones.
    trial.bars.check("largest gap, less two standard errors", float(np.max(gaps - np.sqrt(1 / counts))), at_most=0.05)
