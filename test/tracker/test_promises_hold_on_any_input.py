"""Disordered, repeated, empty, huge and degenerate scans."""

import gc

import numpy as np
import pytest
from walks import TENTH, walk

from phdpmb_ros import Scan, States, Tracker, build_parameters
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.parameters.methods import GAUSSIAN_ONLY
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def wild_settings(rng):
    options = {
        "smoother.lag": [0.0, 0.3, 2.0],
        "smoother.period": [0.0, 0.2, 1.5],
        "smoother.max_gap": [0.0, 3.0],
        "smoother.estimator": ["refined", "refined", "particle"],
        "occlusion.rate": [0.0, 0.03, 5.0],
        "birth.rate": [0.0, 0.5, 100.0],
        "motion.noise": [1e-3, 1.0, 100.0],
        "motion.mean_lifetime": [0.5, 30.0, 1e9],
        "a.detection_probability": [0.05, 0.9, 1.0],
        "a.clutter_rate": [0.0, 1.0, 50.0],
        "a.noise_std": [1e-3, 0.2],
        "b.region": [[], [0.0, 3.0, 0.0, 3.0]],
        "b.score_gain": [0.0, 3.0],
        "motion.manoeuvre_noise": [0.0, 300.0],
        "motion.still_share": [0.0, 0.5],
        "a.outlier_probability": [0.0, 0.2],
        "a.clutter_cell": [0.0, 1e-3, 2.0],
        "b.extent": [0.0, 1.0],
        "b.half_detection_range": [0.0, 2.0],
    }
    return {"sensors": ["a", "b"], **{name: values[rng.integers(len(values))] for name, values in options.items()}}


def wild_scans(rng, count=70, burst=300):
    stamp, objects, velocities = (
        int(rng.choice([0, 17 * 10**17])),
        rng.uniform(0, 5, (4, 3)),
        rng.normal(0, 0.5, (4, 3)),
    )
    for _ in range(count):
        step = int(rng.choice([TENTH, 0, 1, 10**13], p=[0.84, 0.1, 0.05, 0.01]))
        stamp, objects = stamp + step, objects + velocities * min(step / 1e9, 1)
        points = {
            0: np.zeros((0, 3)),
            1: np.tile(objects[0], (40, 1)),
            2: np.vstack([objects, [[np.nan, 0, 0], [0, np.inf, 0], [1e300, 0, 0], [9e8, -9e8, 0], [0, 0, 0]]]),
            3: rng.uniform(-50, 50, (burst, 3)),
        }.get(rng.integers(16), rng.normal(objects, 0.05))
        extras = {
            "scores": rng.choice([0, 1, 0.99, np.nan, -1, 50], len(points)),
            "range_rates": rng.choice([0, 0.3, np.nan, 1e30], len(points)),
            "covariances": rng.choice([0.04, 0, -1, 1e-30, 1e5], len(points))[:, None, None] * np.eye(3),
            "sizes": rng.choice([1, 0, np.inf], (len(points), 3)),
            "yaws": rng.choice([0, 7, np.nan, np.inf], len(points)),
        }
        late = int(rng.choice([0, 2 * TENTH, 50 * TENTH], p=[0.85, 0.12, 0.03]))
        yield Scan(
            stamp - late, points, rng.choice(["a", "b"]), **{k: v for k, v in extras.items() if rng.random() < 0.2}
        )


def check_states(states):
    for name in ("positions", "velocities", "covariances", "yaws", "existence", "sizes"):
        assert np.isfinite(getattr(states, name)).all(), name
    scale = 1 / np.sqrt(np.einsum("nii->ni", states.covariances))
    assert (np.linalg.eigvalsh(states.covariances * scale[:, None] * scale[:, :, None]) > 0).all()
    assert ((states.existence >= 0) & (states.existence <= 1)).all()
    assert len(set(zip(states.ids, states.stamps))) == len(states)
    rows, sensors = np.nonzero(states.detections >= 0)
    assert len(set(zip(states.stamps[rows], sensors, states.detections[rows, sensors]))) == len(rows)


@pytest.fixture
def as_if_large(request):
    """Every third seed's few detections count as a large scene, whose states are held."""
    usual = THRESHOLDS.copy()
    if request.node.callspec.params["seed"] % 3 == 1:
        THRESHOLDS["small_scan"], THRESHOLDS["small_window"], THRESHOLDS["least_hindsight"] = 0.1, 0, 3
    yield
    for name in usual.dtype.names:
        THRESHOLDS[name] = usual[name]


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("seed", range(18))
def test_the_promises(seed):
    rng = np.random.default_rng(seed)
    check_promises(Tracker(build_parameters(wild_settings(rng)), whole=seed % 6 == 5), rng)


@pytest.mark.parametrize("seed", range(12))
def test_the_promises_by_sequential_monte_carlo(seed):
    rng, refused = np.random.default_rng(seed), {leaf for leaves in GAUSSIAN_ONLY.values() for leaf in leaves}
    values = {name: value for name, value in wild_settings(rng).items() if name.split(".")[-1] not in refused}
    models = {f"{name}.model": str(rng.choice(["cartesian", "polar", "bearing", "range"])) for name in "ab"}
    values |= models | {"filter.method": "smc", "filter.particles": 100, "dimensions": 2 + (seed % 4 == 3)}
    check_promises(Tracker(build_parameters(values), whole=seed % 6 == 5), rng, count=25, burst=40)


def check_promises(tracker, rng, **size):
    epochs = []
    for _ in range(2):
        results = []
        for scan in wild_scans(rng, **size):
            results += tracker.update(scan) + (tracker.finish() if rng.random() < 0.02 else [])
            check_states(tracker.objects().states)
        results += tracker.reset()
        for earlier, later in zip(results, results[1:]):
            assert earlier.final_until == later.covers_from <= later.final_until
        for result in results:
            check_states(result.states)
            # No final state can change, as none is ever sent again.
            assert (result.states.stamps > result.covers_from).all()
            assert len(list(result.trajectories())) == len(set(result.states.ids))
        assert results[-1].final_until == results[-1].stamp
        check_states(States.concatenate(result.final_states() for result in results))
        epochs.append({int(each) for result in results for each in result.states.ids})
    assert max(epochs[0], default=0) < min(epochs[1], default=np.inf)


def test_old_posteriors_are_let_go():
    def posteriors_alive():
        gc.collect()
        return sum(type(each) is PmbPosterior for each in gc.get_objects())

    tracker, before = Tracker(), posteriors_alive()
    for scan in walk(400):
        tracker.update(scan)
        tracker.objects()
    assert 20 <= posteriors_alive() - before <= 45
