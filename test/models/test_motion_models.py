import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from phdpmb_ros.models.conditions import CONDITIONS
from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.numerics.records import StateLayout, gaussian_type, step_type


def step_from(state, seconds, decay=0.0):
    conditions, origin, step = (
        np.zeros(1, kind)
        for kind in (
            CONDITIONS,
            gaussian_type(StateLayout(*divmod(len(state), 2))),
            step_type(StateLayout(*divmod(len(state), 2))),
        )
    )
    conditions["motion"], conditions["motion_noise"], conditions["turn_noise"] = len(state) % 2, 1.8, 0.1
    origin["mean"], conditions["velocity_decay"] = state, decay
    linearise_motion(conditions[0], origin[0], seconds, conditions[0]["motion_noise"], step[0])
    return step[0]


def test_constant_velocity_has_the_papers_matrices():
    step = step_from([1.0, 2.0, 3.0, 4.0], 0.5)
    np.testing.assert_allclose(step["moved"], [2.5, 4, 3, 4])
    np.testing.assert_allclose(step["jacobian"], np.kron([[1, 0.5], [0, 1]], np.eye(2)))
    np.testing.assert_allclose(
        step["noise"], 1.8**2 * np.kron([[0.5**3 / 3, 0.5**2 / 2], [0.5**2 / 2, 0.5]], np.eye(2))
    )


@pytest.mark.parametrize("seconds", [0.7, -0.7])
@pytest.mark.parametrize("turn_rate", [0.0, 1e-4, -0.9])
def test_a_coordinated_turn_solves_its_differential_equation_in_either_direction(seconds, turn_rate):
    state = np.array([1.0, 2, 3, 4, -5, 0.5, turn_rate])
    solution = solve_ivp(
        lambda _, s: [*s[3:6], -s[6] * s[4], s[6] * s[3], 0, 0], (0, seconds), state, rtol=1e-10, atol=1e-12
    )
    step = step_from(state, seconds)
    slopes = [
        (step_from(state + h, seconds)["moved"] - step_from(state - h, seconds)["moved"]) / 2e-5
        for h in 1e-5 * np.eye(7)
    ]
    np.testing.assert_allclose(step["moved"], solution.y[:, -1], atol=1e-8)
    np.testing.assert_allclose(step["jacobian"], np.transpose(slopes), atol=1e-6)
    assert np.linalg.eigvalsh(step["noise"]).min() > 0


@given(st.floats(-7, 1), st.floats(0.01, 1), st.sampled_from([2, 3]))
def test_a_velocity_that_decays_has_the_matrices_of_van_loans_method(log_decay, seconds, dimensions):
    drift, source = np.array([[0, 1], [0, -(10**log_decay)]]), np.diag([0, 1.8**2])
    blocks = expm(seconds * np.block([[-drift, source], [np.zeros((2, 2)), drift.T]]))
    transition, state = np.kron(blocks[2:, 2:].T, np.eye(dimensions)), np.arange(2.0 * dimensions)
    step = step_from(state, seconds, 10**log_decay)
    np.testing.assert_allclose(step["jacobian"], transition, atol=1e-9)
    np.testing.assert_allclose(step["moved"], transition @ state, atol=1e-8)
    np.testing.assert_allclose(step["noise"], transition @ np.kron(blocks[:2, 2:], np.eye(dimensions)), rtol=1e-6)


@pytest.mark.parametrize("seconds", [3.0, -3.0])
def test_a_fast_decay_is_a_random_walk_in_either_direction(seconds):
    step = step_from([1.0, 2.0, 3.0, 4.0], seconds, 1e4)
    np.testing.assert_allclose(step["moved"], [1, 2, 0, 0], atol=1e-3)
    assert step["noise"][0, 0] == pytest.approx((1.8 / 1e4) ** 2 * 3, rel=1e-3)


def test_a_turn_that_decays_is_near_its_differential_equation_and_has_its_own_slopes():
    state = np.array([1.0, 2, 4, -5, 0.9])
    solution = solve_ivp(lambda _, s: [*s[2:4], -s[4] * s[3] - s[2], s[4] * s[2] - s[3], 0], (0, 0.2), state, rtol=1e-9)
    slopes = [
        (step_from(state + h, 0.2, 1)["moved"] - step_from(state - h, 0.2, 1)["moved"]) / 2e-5 for h in 1e-5 * np.eye(5)
    ]
    np.testing.assert_allclose(step_from(state, 0.2, 1)["moved"], solution.y[:, -1], atol=0.005)
    np.testing.assert_allclose(step_from(state, 0.2, 1)["jacobian"], np.transpose(slopes), atol=1e-6)
