"""On the paper's scene: what a lag buys, and whether objects are ended too early."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.datatypes.tracks import Located, rows_by_id
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.plots.canvas import new_figure, save
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import Scene, crowd
from studies.trial import Trial, mean_gospa, track_all

LAGS_IN_SCANS = (1, 2, 3, 5, 10, 20)
LAST_SCANS = 5


def lag(trial: Trial) -> None:
    """GOSPA over the floor's, with a pass at every scan so that the lag is exactly as stated."""
    cases = {
        "paper, pD 0.9 (2 Hz)": (trial.paper_scenes(0.9), 0.5, 10.0),
        "paper, pD 0.8 (2 Hz)": (trial.paper_scenes(0.8), 0.5, 10.0),
        "crowd of 20 (10 Hz)": ([crowd(seed, 20) for seed in trial.seeds], 0.1, 1.0),
    }
    figure, rows = new_figure(6.5, 3.8, dpi=90), []
    axes = figure.add_subplot()
    for label, (scenes, interval, cutoff) in cases.items():
        estimates = [track_all(scenes, current=True)]
        estimates += [track_all(scenes, {"smoother.lag": n * interval, "smoother.period": 0}) for n in LAGS_IN_SCANS]
        estimates.append(track_all(scenes, whole=True))
        least = mean_gospa(scenes, [floor(scene) for scene in scenes], cutoff)
        ratios = [mean_gospa(scenes, each, cutoff) / least for each in estimates]
        rows.append([label, f"{least:.2f}", *(f"{ratio:.2f}" for ratio in ratios)])
        axes.plot([0, *LAGS_IN_SCANS], ratios[:-1], "o-", markersize=4, label=label)
    print(markdown_table(["scene", "floor", "`--current`", *map(str, LAGS_IN_SCANS), "`--whole`"], rows))
    axes.axhline(1, color="black", linestyle="--", linewidth=1, label="floor")
    axes.set(xlabel="lag, in scans (0 is the present estimate)", ylabel="GOSPA / floor", xticks=[0, *LAGS_IN_SCANS])
    axes.grid(alpha=0.3)
    axes.legend()
    save(figure, trial.output / "lag.png")


def endings(trial: Trial) -> None:
    """The missed-object error in the last scans of each object's life."""
    # An early end is rare, so this needs more runs than the other studies.
    trial = trial._replace(seeds=range(5 * len(trial.seeds)))
    print(f"Five times as many here: {len(trial.seeds)}.\n")
    rows, excesses = [], {}
    for probability in (0.9, 0.8):
        scenes = trial.paper_scenes(probability)
        estimates: dict[str, Sequence[Located]] = {
            "`particle`, whole": track_all(
                scenes, {"smoother.estimator": "particle", "smoother.particles": 1000}, whole=True
            ),
            "`refined`, lag of 5 s": track_all(scenes),
            "cut floor": [floor(scene, cut=True) for scene in scenes],
        }
        missed = {
            name: np.mean([_missed_before_ends(scene, estimate) for scene, estimate in zip(scenes, each)], axis=0)
            for name, each in estimates.items()
        }
        rows += [
            [probability, name, *(f"{e:.2f}" for e in (*errors, errors.mean()))] for name, errors in missed.items()
        ]
        excesses[probability] = float(np.mean(missed["`refined`, lag of 5 s"] - missed["cut floor"]))
    print(markdown_table(["pD", "estimate", *map(str, range(1 - LAST_SCANS, 0)), "last scan", "mean"], rows))
    for probability, excess in excesses.items():
        trial.bars.check(f"missed error above the cut floor's, pD {probability}", excess, at_most=0.1)


def _missed_before_ends(scene: Scene, estimate: Located) -> np.ndarray:
    missed = gospa(scene.truth, estimate, 10.0, scene.stamps).missed
    ends = np.searchsorted(scene.stamps, [scene.truth.stamps[rows[-1]] for rows in rows_by_id(scene.truth)])
    return missed[np.unique(ends[ends >= LAST_SCANS - 1])[:, None] + np.arange(1 - LAST_SCANS, 1)].mean(axis=0)
