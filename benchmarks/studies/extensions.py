"""What a second sensor, range rates and a turning model are worth, and whether the ellipses stay honest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.tracks import rows_by_id
from phdpmb_ros.evaluation.metrics import IdentityScore, idf1, match_states
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import Scene, harbour, lidar_radar, manoeuvres, park, radar, turning
from phdpmb_ros.evaluation.scene import in_view, sensor_settings
from studies.trial import Trial, mean_gospa, percent_covered, track_all

CUTOFF = 4.0
MOTION_NOISES = (1.0, 2.0, 3.0, 4.0, 6.0)


def fusion(trial: Trial) -> None:
    """Scored at the lidar's stamps, which are the ones that all three estimates have."""
    scenes = [lidar_radar(seed) for seed in trial.seeds]
    runs = {name: track_all([scene.only(name) for scene in scenes]) for name in ("lidar", "radar")}
    runs["both"] = track_all(scenes)
    views = [sensor_settings(scenes[0].parameters, name) for name in ("lidar", "radar")]
    scenes = [scene.only("lidar") for scene in scenes]
    scenes = [replace(scene, truth=scene.truth[np.isin(scene.truth.stamps, scene.stamps)]) for scene in scenes]
    runs = {name: [e[np.isin(e.stamps, s.stamps)] for s, e in zip(scenes, each)] for name, each in runs.items()}
    seen = [np.array([in_view(view, scene.truth.positions) for view in views]) for scene in scenes]
    overlaps = [replace(s, truth=replace(s.truth, ignore=~by.all(axis=0))) for s, by in zip(scenes, seen)]
    in_overlap = {name: mean_gospa(overlaps, each, CUTOFF) for name, each in runs.items()}
    _compare(trial, "sensors", scenes, runs, ("lidar", "radar", "both"), {"GOSPA where both see": in_overlap})
    trial.bars.check("where both see: GOSPA over the better one's", _over_the_rest(in_overlap), at_most=1)
    kept = np.concatenate([_handovers(*each) for each in zip(scenes, runs["both"], seen)])
    trial.bars.check(f"share of {len(kept)} objects that keep their id from view to view", kept.mean(), at_least=0.95)


def range_rate(trial: Trial) -> None:
    scenes = [radar(seed) for seed in trial.seeds]
    runs = {"not used": track_all(scenes, {"sensor.use_range_rate": False}), "used": track_all(scenes)}
    _compare(trial, "range rate", scenes, runs, tuple(runs))


def turns(trial: Trial) -> None:
    """Constant velocity gets its best noise, chosen on the very scenes that it is scored on."""
    scenes = [turning(seed) for seed in trial.seeds]
    straight = {n: track_all(scenes, {"motion.model": "constant_velocity", "motion.noise": n}) for n in MOTION_NOISES}
    best = min(straight, key=lambda noise: mean_gospa(scenes, straight[noise], CUTOFF))
    runs = {f"`constant_velocity`, noise {best:g}": straight[best], "`coordinated_turn`": track_all(scenes)}
    _compare(trial, "model", scenes, runs, ("`coordinated_turn`",))


def _compare(
    trial: Trial,
    title: str,
    scenes: Sequence[Scene],
    runs: Mapping[str, Sequence[States]],
    honest: Sequence[str],
    more: Mapping[str, Mapping[str, float]] | None = None,
    cutoff: float = CUTOFF,
) -> None:
    """The last of the runs should be the best, and those that have the right model should have honest ellipses."""
    errors = {name: mean_gospa(scenes, each, cutoff) for name, each in runs.items()}
    coverage = {name: percent_covered(scenes, each, cutoff) for name, each in runs.items()}
    columns, rows = {"GOSPA": errors, **(more or {})}, []
    for name, each in runs.items():
        identity = IdentityScore(*np.sum([idf1(s.truth, e, cutoff) for s, e in zip(scenes, each)], axis=0))
        figures = (f"{column[name]:.2f}" for column in columns.values())
        rows.append([name, *figures, f"{identity.f1:.3f}", f"{coverage[name]:.1f}%"])
    print(markdown_table([title, *columns, "IDF1", "truth in the 95% ellipse"], rows))
    trial.bars.check("GOSPA over the best of the others", _over_the_rest(errors), at_most=1)
    for name in honest:
        trial.bars.check(f"% covered, {name}", coverage[name], 93, 97)


def _over_the_rest(errors: Mapping[str, float]) -> float:
    *rest, last = errors.values()
    return last / min(rest)


def _handovers(scene: Scene, estimate: States, seen: np.ndarray) -> np.ndarray:
    """For each object that each sensor alone sees for a second or more: whether its usual id is the same in both."""
    pairs, ids = match_states(scene.truth, estimate, CUTOFF), np.zeros(len(scene.truth), int)
    ids[pairs.true] = estimate.ids[pairs.estimated]
    kept = []
    for rows in rows_by_id(scene.truth):
        alone = [ids[rows[~sees[rows]]] for sees in seen]
        if min(map(len, alone)) >= 10:
            first, second = (np.bincount(each).argmax() for each in alone)
            kept.append(first == second != 0)
    return np.array(kept, bool)


def real_scenes(trial: Trial) -> None:
    """Each model for real scenes, against the same scene without it."""
    cases = {
        manoeuvres: (
            1.5,
            {
                "one noise of 2": {"motion.manoeuvre_noise": 0, "motion.noise": 2},
                "no outliers": {"sensor.outlier_probability": 0},
            },
        ),
        park: (
            0.7,
            {"no map of clutter": {"sensor.clutter_cell": 0}, "no model of standing": {"motion.still_share": 0}},
        ),
        harbour: (
            15.0,
            {
                "no map of clutter": {"sensor.clutter_cell": 0},
                "no `extent`": {"sensor.extent": 0, "sensor.noise_std": 3},
            },
        ),
    }
    for maker, (cutoff, without) in cases.items():
        scenes = [maker(seed) for seed in trial.seeds]
        runs = {name: track_all(scenes, values) for name, values in {**without, "its own parameters": {}}.items()}
        _compare(trial, f"`{maker.__name__}`", scenes, runs, ("its own parameters",), cutoff=cutoff)
