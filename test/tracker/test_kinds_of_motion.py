"""Fast newcomers, velocities that decay, and classes with values of their own, in each way of running the tracker."""

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from phdpmb_ros import InputError, Scan, build_parameters, track
from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import definitions, to_typestore
from phdpmb_ros.messages.extended_pmb import any_posterior_from, extended_pmb_fields
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother
from phdpmb_ros.tracker import Tracker

STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in definitions().items():
    STORE.register(get_types_from_msg(text, name))
WALKERS = {"sensor.noise_std": 0.05, "sensor.clutter_rate": 2, "birth.speed_std": 0.7, "motion.noise": 0.5}


def finals(results):
    return States.concatenate(result.final_states() for result in results)


def with_late_scans(scans, parameters):
    tracker, order = Tracker(parameters), [0, 1, *np.arange(2, len(scans)) ^ 1]
    return finals([*(each for k in order for each in tracker.update(scans[k])), *tracker.finish()])


def split(scans, parameters):
    """The smoother knows the model only from the messages."""
    forward, smoother = PhdFilter(parameters), FixedLagSmoother(build_parameters({"dimensions": parameters.dimensions}))
    for posterior in (each for scan in scans for each in forward.add(scan)):
        message = to_typestore(STORE, "phdpmb_ros/msg/ExtendedPmb", extended_pmb_fields(posterior, "map"))
        smoother.add(any_posterior_from(message))
    smoother.close()
    return finals(smoother.run_due())


WAYS = {
    "lag": track,
    "present": lambda scans, parameters: track(scans, parameters, current=True),
    "whole": lambda scans, parameters: track(scans, parameters, whole=True),
    "late": with_late_scans,
    "split": split,
}
IN_SPACE = {"dimensions": 3, "motion.model": "coordinated_turn"}


def with_a_vehicle(speed, seed, side=30.0):
    """Three walkers in clutter, and from scan 20 on a vehicle for 40 scans."""
    random, scans = np.random.default_rng(seed), []
    vehicle = np.array([[speed * (k - 20) / 10, side / 2, 0] for k in range(60)])
    for k in range(60):
        objects = [[5 + k / 10, y, 0] for y in (3, 8, 25)] + [vehicle[k]] * (k >= 20)
        clutter = random.uniform([0, 0, -1], [max(side, 4 * speed), side, 1], (random.poisson(2), 3))
        scans.append(Scan(k * 10**8, np.vstack([random.normal(objects, 0.05), clutter])))
    return scans, vehicle


def on_the_vehicle(states, vehicle):
    steps = states.stamps // 10**8
    return (steps >= 20) & (np.linalg.norm((states.positions - vehicle[steps])[:, :2], axis=1) < 0.3)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("speed", "more"), [(6, {}), (12, {}), (40, {}), (12, IN_SPACE)])
def test_with_a_tail_a_vehicle_among_walkers_is_found_in_its_first_second(way, speed, more):
    for seed in range(4):
        scans, vehicle = with_a_vehicle(speed, seed)
        states = WAYS[way](scans, build_parameters({**WALKERS, **more, "birth.fast_share": 0.05}))
        found = on_the_vehicle(states, vehicle)
        assert len(set(states.ids[found])) == 1
        assert found.sum() > 30
        without = WAYS[way](scans, build_parameters({**WALKERS, **more}))
        assert len(set(states.ids)) <= len(set(without.ids)) + 1


def test_without_it_the_vehicle_is_clutter():
    scans, vehicle = with_a_vehicle(12, 0)
    assert not on_the_vehicle(track(scans, build_parameters(WALKERS)), vehicle).any()


def dense_smoother(times, points, decay, noise, speed_std, noise_std):
    """The posterior mean of the positions, by the covariances of the integrated Ornstein-Uhlenbeck process."""
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    fades = -np.expm1(-decay * times) / decay
    driven = early - (-np.expm1(-decay * early) + np.exp(-decay * (late - early)) - np.exp(-decay * late)) / decay
    driven += (np.exp(-decay * (late - early)) - np.exp(-decay * (late + early))) / (2 * decay)
    prior = 1e4 + speed_std**2 * np.outer(fades, fades) + (noise / decay) ** 2 * driven
    seen = np.isfinite(points[:, 0])
    return prior[:, seen] @ np.linalg.solve(prior[np.ix_(seen, seen)] + noise_std**2 * np.eye(seen.sum()), points[seen])


@pytest.mark.parametrize("way", ["whole", "late", "split", "lag"])
@pytest.mark.parametrize("decay", [0.5, 4.0, 100.0])
def test_with_a_decay_one_object_and_its_gap_are_smoothed_as_by_the_closed_form(way, decay):
    random = np.random.default_rng(1)
    times = np.append(0, np.cumsum(random.uniform(0.03, 0.07, 29)).round(3))
    points = np.column_stack([np.sin(2 * times), np.cos(3 * times)]) / 3 + random.normal(0, 0.03, (30, 2))
    points[12:18] = np.nan
    scans = [Scan(round(t * 1e9), point[np.isfinite(point)].reshape(-1, 2)) for t, point in zip(times, points)]
    values = {"motion.velocity_decay": decay, "motion.noise": 1 + decay / 2, "sensor.noise_std": 0.03}
    states = WAYS[way](scans, build_parameters({**values, "sensor.clutter_rate": 0.01, "birth.speed_std": 1}))
    expected = dense_smoother(times, points, decay, 1 + decay / 2, 1.0, 0.03)
    np.testing.assert_allclose(states.positions[np.argsort(states.stamps), :2], expected, atol=1e-4)


KINDS = {"person": (1.0, 1.0, 0.05), "car": (0.2, 12.0, 0.4)}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("more", [{}, IN_SPACE, {"sensor.model": "polar"}], ids=["plane", "space", "polar"])
def test_each_class_is_tracked_as_by_a_tracker_of_its_own(way, more):
    random, times = np.random.default_rng(0), np.arange(40) / 10
    paths = {"person": np.column_stack([9 + np.sin(times), times, 0 * times]), "car": np.outer(times, [12, 0, 0]) + 20}
    seen = {name: random.normal(path, KINDS[name][2] / 2) for name, path in paths.items()}
    noises = {"sensor.noise_std": 1.0, "sensor.range_std": 1.0, "sensor.azimuth_std": 0.05}
    shared = {**more, "sensor.clutter_rate": 0.01, "sensor.region": [0, 100, 0, 100, -30, 30]}

    def tracked(names, values):
        scans = [Scan(k * 10**8, np.array([seen[name][k] for name in names]), classes=names) for k in range(40)]
        states = WAYS[way](scans, build_parameters({**shared, **values}))
        return states[np.flatnonzero(states.stamps >= 5 * 10**8)]

    lists = dict(zip(("kind_noise", "kind_speed_std", "kind_sensor_noise"), zip(*KINDS.values())))
    together = tracked(list(KINDS), {**noises, "motion": {"kinds": list(KINDS), **lists}})
    for name, (motion, speed, scale) in KINDS.items():
        own = {key: scale * value for key, value in noises.items()} | {"motion.noise": motion, "birth.speed_std": speed}
        alone = tracked([name], own)
        assert len(alone) == 35
        np.testing.assert_allclose(
            together.positions[together.classes == name, :2], alone.positions[:, :2], atol=scale / 50
        )


@pytest.mark.parametrize(
    ("kinds", "cause"),
    [
        ({"kinds": ["a", "a"]}, "`a` twice"),
        ({"kinds": ["a"], "kind_speed_std": [1, 2]}, "`motion.kind_speed_std` has 2 numbers"),
    ],
)
def test_lists_that_do_not_match_are_refused(kinds, cause):
    with pytest.raises(InputError, match=cause):
        build_parameters({"motion": kinds})
