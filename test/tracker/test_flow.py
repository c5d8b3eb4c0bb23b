"""Neighbours that are carried along together: measuring the flow, tracking through it, and learning of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from test_kinds_of_motion import IN_SPACE, WAYS

from phdpmb_ros import InputError, Scan, build_parameters, fit, sample, track
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.filtering.registration import Flow, _regress, follow_flow
from phdpmb_ros.models.conditions import FLOW_NODES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CROWD = {
    **{"motion.noise": 0.2, "birth.speed_std": 0.5, "birth.initial_count": 50, "birth.rate": 0.1},
    **{"sensor.noise_std": 0.03, "sensor.clutter_rate": 2, "smoother.lag": 0.4},
}
FLOW = {**CROWD, "motion.flow": True}


def crowd(seed, waves=0.15, shake=0.0, current=0.0, speed=0.0, count=24):
    """49 objects a metre apart, with misses and clutter. In each scan, new waves and a shake carry them along."""
    random, scans, owners, paths = np.random.default_rng(seed), [], [], []
    places = np.indices((7, 7)).reshape(2, -1).T + random.uniform(-0.25, 0.25, (49, 2))
    own = random.normal(0, speed / 10, (49, 2))
    for k in range(count):
        phases = places @ random.normal(0, 0.2, (2, 6)) + random.uniform(0, 7, 6)
        places = (
            places + np.cos(phases) @ random.normal(0, waves, (6, 2)) + random.normal([current / 10, 0], shake) + own
        )
        seen = np.flatnonzero(random.random(49) > 0.05)
        clutter = random.uniform(places.min(0), places.max(0), (random.poisson(2), 2))
        points = np.vstack([random.normal(places[seen], 0.03), clutter])
        scans.append(Scan(k * 10**8, np.column_stack([points, random.normal(0, 0.03, len(points))])))
        owners.append(np.concatenate([seen, np.full(len(clutter) + 1, -1)]))
        paths.append(places)
    return scans, owners, np.array(paths)


def share_of_right_links(ids, steps, detections, owners):
    """Of the links between an object's successive detections, across misses too."""
    found = {(k, owners[k][row]): number for number, k, row in zip(ids, steps, detections)}
    chains = [[found.get((k, one)) for k, own in enumerate(owners) if one in own] for one in range(49)]
    return np.mean([a == b is not None for chain in chains for a, b in zip(chain[2:], chain[3:])])


def right_links(states, owners):
    return share_of_right_links(states.ids.tolist(), states.stamps // 10**8, states.detections[:, 0], owners)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("more", [{}, IN_SPACE], ids=["plane", "space"])
def test_a_jostled_crowd_keeps_its_ids(way, more):
    for seed in range(2):
        scans, owners, _ = crowd(seed)
        assert right_links(WAYS[way](scans, build_parameters({**FLOW, **more})), owners) > 0.97


def test_without_the_model_no_noise_of_motion_keeps_them():
    scans, owners, _ = crowd(0)
    for noise in (0.2, 5, 20):
        parameters = build_parameters({**CROWD, "motion.noise": noise, "birth.speed_std": 3})
        assert right_links(track(scans, parameters), owners) < 0.9


def test_the_backward_simulation_follows_the_flow_too():
    scans, owners, _ = crowd(1)
    drawn = sample(scans, build_parameters({**FLOW, "smoother.particles": 1}))
    assert share_of_right_links(drawn.trajectories.tolist(), drawn.stamps // 10**8, drawn.detections, owners) > 0.9
    assert right_links(track(scans, build_parameters({**FLOW, "smoother.estimator": "particle"})), owners) > 0.9


@pytest.mark.parametrize("way", WAYS)
def test_a_missed_object_is_where_its_neighbours_have_taken_it(way):
    scans, _, paths = crowd(2)
    states = WAYS[way](scans, build_parameters(FLOW))
    missed = states[np.flatnonzero((states.detections[:, 0] < 0) & (states.stamps > 3 * 10**8))]
    errors = np.linalg.norm(paths[missed.stamps // 10**8] - missed.positions[:, None, :2], axis=2).min(axis=1)
    assert len(errors) > 20
    assert np.median(errors) < np.median(np.linalg.norm(np.diff(paths, axis=0), axis=2)) / 4


def test_a_velocity_is_that_over_the_ground():
    states = track(crowd(3, waves=0.0, current=3.0)[0], build_parameters(FLOW))
    np.testing.assert_allclose(np.median(states.velocities[:, :2], axis=0), [3, 0], atol=0.1)


def test_a_trajectory_is_smoothed_as_by_least_squares_with_the_flows_as_inputs():
    (scans, _, _), parameters = crowd(4, waves=0.0, shake=0.2), build_parameters({**FLOW, "birth.speed_std": 5})
    forward = PhdFilter(parameters)
    flows = [forward.add(scan)[0].conditions[0] for scan in scans]
    states = track(scans, parameters, whole=True)
    whole = [each for one in np.unique(states.ids) if len(each := states[np.flatnonzero(states.ids == one)]) == 24]
    gapped = [each for each in whole if (each.detections[1:, 0] < 0).any() and each.detections[0, 0] >= 0]
    assert len(gapped) > 10
    times = np.arange(24) / 10
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    for own in gapped:
        shifts = [np.zeros(3)]
        for flow, place in zip(flows[1:], own.positions):
            at = np.clip((place[:2] - flow["flow_corner"]) * flow["flow_density"], 0, FLOW_NODES - 1)
            shifts.append(RegularGridInterpolator([np.arange(FLOW_NODES)] * 2, flow["flow_field"])(at)[0])
        carried, seen = np.cumsum(shifts, axis=0), np.flatnonzero(own.detections[:, 0] >= 0)
        prior = 1e4 + 25 * np.outer(times, times) + 0.2**2 * early**2 * (3 * late - early) / 6
        prior += np.minimum.outer(carried[:, 2], carried[:, 2])
        points = np.array([scans[k].positions[own.detections[k, 0], :2] for k in seen]) - carried[seen, :2]
        expected = prior[:, seen] @ np.linalg.solve(prior[np.ix_(seen, seen)] + 0.03**2 * np.eye(len(seen)), points)
        np.testing.assert_allclose(own.positions[:, :2], expected + carried[:, :2], atol=0.01)


def test_a_jolt_of_two_spacings_is_found():
    points = np.random.default_rng(0).uniform(0, 10, (100, 2))
    jolt = np.array([1.0, 0.3]) + 0.03 * points
    np.testing.assert_allclose(follow_flow(Flow(points), points + jolt, 0.1).at(points)[:, :2], jolt, atol=0.02)


def test_where_each_goes_its_own_way_there_is_next_to_no_flow():
    random = np.random.default_rng(0)
    for _ in range(20):
        points = random.uniform(0, 10, (60, 2))
        assert np.abs(follow_flow(Flow(points), random.normal(points, 0.1), 0.1).field[..., :2]).mean() < 0.03


def test_a_steps_error_is_that_of_a_regression_which_has_not_seen_it():
    random = np.random.default_rng(0)
    basis, start = random.normal(size=(30, 4)), random.normal(size=(4, 2))
    steps = basis @ start + np.column_stack([np.cos(angles := random.uniform(0, 7, 30)), np.sin(angles)])
    amounts, errors = _regress(basis, steps, start)  # The errors are of one length, and so their weights are equal.
    ridge = np.mean(basis.T @ (steps - basis @ amounts) / amounts)
    for row, others in enumerate(~np.eye(30, dtype=bool)):
        without = np.linalg.solve(basis[others].T @ basis[others] + ridge * np.eye(4), basis[others].T @ steps[others])
        np.testing.assert_allclose(errors[row], steps[row] - basis[row] @ without, atol=1e-9)


POINTS = st.lists(st.tuples(st.sampled_from([0.0, 1e-9, 1.0, 2.0, 3.0, 1e9]), st.integers(0, 3)), max_size=20)


@given(POINTS, POINTS)
@settings(max_examples=200, deadline=None, derandomize=True)
def test_any_two_scans_give_a_finite_flow(before, after):
    flow = follow_flow(Flow(np.reshape(before, (-1, 2)).astype(float)), np.reshape(after, (-1, 2)).astype(float), 0.1)
    assert np.isfinite(np.concatenate([flow.field.ravel(), flow.unseen.ravel()])).all()
    assert (flow.field[..., 2] >= 0).all()


@pytest.mark.parametrize(("seed", "scene"), [(4, {}), (5, {}), (5, {"waves": 0.0, "shake": 0.15, "speed": 0.5})])
def test_learning_turns_it_on(seed, scene):
    scans, owners, _ = crowd(seed, count=30, **scene)
    assert (parameters := fit(scans)).motion.flow
    assert right_links(track(scans, parameters), owners) > 0.97


def test_learning_leaves_it_off_in_a_steady_current():
    assert not fit(crowd(6, waves=0.0, current=1.0, speed=0.5, count=40)[0]).motion.flow


def test_several_sensors_are_refused():
    with pytest.raises(InputError, match="lone sensor"):
        build_parameters({"motion.flow": True, "sensors": ["left", "right"]})


def test_learning_leaves_it_off_beside_a_sensor_of_bearings():
    scans, _, paths = crowd(5, count=30)
    heard = [Scan(k * 10**8, paths[k, :3] + 5, "ear", model="bearing") for k in range(30)]
    assert not fit([*scans, *heard], build_parameters({"sensors": ["sensor", "ear"]})).motion.flow
