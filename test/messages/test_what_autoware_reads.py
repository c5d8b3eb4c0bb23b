"""Autoware's detections in, and its tracked objects out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phdpmb_ros import Tracker, build_parameters
from phdpmb_ros.datatypes.message_types import AUTOWARE_DETECTIONS, AUTOWARE_TRACKS
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.inputs import Intake
from phdpmb_ros.inputs.autoware import enclosing_box
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.fields import header_fields, vector_fields
from phdpmb_ros.messages.standard import autoware_fields
from phdpmb_ros.numerics.trends import LINE_FIT, extend_line

BOX, CYLINDER, POLYGON = 0, 1, 2
UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = 0, 1, 2
CAR = {"type": BOX, "dimensions": vector_fields((4.5, 1.8, 1.5))}


def tracked(places, yaws=0.0, known=AVAILABLE, shape=CAR, rate=10):
    """For each scan, the one object that Autoware is told of, or None."""
    parameters, random, results = build_parameters({"sensor.noise_std": 0.1}), np.random.default_rng(0), []
    intake, tracker = Intake(parameters), Tracker(parameters)
    for step, (place, yaw) in enumerate(np.broadcast(places, yaws)):
        stamp, (x, y) = 10**9 + step * 10**9 // rate, random.normal([place.real, place.imag], 0.1)
        pose = {
            "position": vector_fields((x, y, 0)),
            "orientation": vector_fields((0, 0, np.sin(yaw / 2), np.cos(yaw / 2))),
        }
        detected = {
            "kinematics": {"pose_with_covariance": {"pose": pose}, "orientation_availability": known},
            "shape": shape,
        }
        fields = {"header": header_fields(stamp, "map"), "objects": [detected]}
        (scan,) = intake.add_message(
            "sensor", AUTOWARE_DETECTIONS, to_typestore(standard_types(), AUTOWARE_DETECTIONS, fields), stamp
        )
        tracker.update(scan)
        objects = to_typestore(standard_types(), AUTOWARE_TRACKS, autoware_fields(tracker.objects(), "map")).objects
        results.append(objects[0] if objects else None)
    return results


def yaw_of(result):
    turn = result.kinematics.pose_with_covariance.pose.orientation
    return 2 * np.arctan2(turn.z, turn.w)


def yaw_variance_of(result):
    return result.kinematics.pose_with_covariance.covariance[35]


@pytest.mark.parametrize(
    ("known", "yaw", "slant"), [(UNAVAILABLE, 0.0, 0.6), (AVAILABLE, 2.0, 0.0), (UNAVAILABLE, 1, 1)]
)
def test_a_polygon_gives_the_box_that_holds_its_footprint(known, yaw, slant):
    corners = np.array([0, 3, 3 + 1j, 2.5 + 1.2j, 1.2j]) * np.exp(1j * slant)
    footprint = {"points": [vector_fields((each.real, each.imag, 0)) for each in corners]}
    shape = {"type": POLYGON, "footprint": footprint, "dimensions": vector_fields((0, 0, 1.5))}
    last = tracked(np.full(30, 10 + 5j), yaw, known, shape)[-1]
    size, centre = last.shape.dimensions, last.kinematics.pose_with_covariance.pose.position
    assert (last.shape.type, size.x, size.y, size.z) == pytest.approx((BOX, 3, 1.2, 1.5), abs=1e-5)
    in_box = (10 + 5j + corners * np.exp(1j * yaw) - complex(centre.x, centre.y)) * np.exp(-1j * yaw_of(last))
    assert np.abs(in_box.real).max() < 1.7
    assert np.abs(in_box.imag).max() < 0.8


@given(st.lists(st.complex_numbers(max_magnitude=100), min_size=1, max_size=12), st.booleans())
def test_the_enclosing_box_holds_every_corner_and_touches_some(corners, may_turn):
    centre, sides, angle = enclosing_box(np.array(corners), may_turn)
    inside = (np.array(corners) - centre) * np.exp(-1j * angle)
    np.testing.assert_allclose([np.abs(inside.real).max(), np.abs(inside.imag).max()], np.array(sides) / 2, atol=1e-9)


def test_a_cylinder_stays_one():
    shape = {"type": CYLINDER, "dimensions": vector_fields((0.6, 0, 1.8))}
    last = tracked(np.arange(30) / 10 + 0j, 0.0, UNAVAILABLE, shape)[-1].shape
    assert (last.type, last.dimensions.x, last.dimensions.y) == pytest.approx((CYLINDER, 0.6, 0.6))


@pytest.mark.parametrize("rate", [4, 10, 40])
@pytest.mark.parametrize("speed", [0.8, 8.0])
def test_stationary_is_about_now(rate, speed):
    times = np.arange(20 * rate) / rate
    speeds = speed * np.interp(times, [2, 6, 14, 18], [1, 0, 0, 1])
    results = tracked(np.cumsum(speeds) / rate + 0j, rate=rate)
    stands = np.array([bool(each and each.kinematics.is_stationary) for each in results])
    assert not stands[(times < 2) | (times > 19)].any()
    assert stands[(times > 10) & (times < 14)].mean() > 0.95


@pytest.mark.parametrize("known", [AVAILABLE, SIGN_UNKNOWN])
def test_a_parked_car_has_the_heading_that_its_detector_knows(known):
    yaws = np.random.default_rng(1).normal(2.5, 0.05, 200)
    results = tracked(np.zeros(200, complex), yaws, known)[20:]
    assert {each.kinematics.orientation_availability for each in results} == {known}
    ratios = [(yaw_of(each) - 2.5) ** 2 / yaw_variance_of(each) for each in results]
    assert 0.3 < np.mean(ratios) < 2


def test_a_front_that_flips_at_random_is_not_known_and_one_that_travel_has_shown_stays_known():
    flips = np.pi * (np.arange(150) % 2)
    assert tracked(np.zeros(150, complex), flips)[-1].kinematics.orientation_availability == SIGN_UNKNOWN
    speeds = np.interp(np.arange(150), [20, 60], [0.5, 0])
    last = tracked(np.cumsum(speeds) + 0j, np.pi, SIGN_UNKNOWN)[-1]
    assert (last.kinematics.orientation_availability, np.cos(yaw_of(last))) == pytest.approx((AVAILABLE, 1))


def test_with_no_heading_only_travel_gives_one():
    parked, driving = (tracked(np.arange(30) * step, 0.0, UNAVAILABLE)[-1] for step in (0j, 0.5j))
    assert (parked.kinematics.orientation_availability, yaw_of(parked)) == (UNAVAILABLE, 0)
    assert yaw_variance_of(parked) == pytest.approx(np.pi**2 / 3)
    assert driving.kinematics.orientation_availability == AVAILABLE
    assert (yaw_of(driving) - np.pi / 2) ** 2 < 9 * yaw_variance_of(driving) < 0.5


@given(st.integers(0, 10**6))
def test_the_line_that_forgets_is_weighted_least_squares(seed):
    random, line = np.random.default_rng(seed), np.zeros(1, LINE_FIT)
    steps, kept, points = random.uniform(0.01, 1, 12), random.uniform(0.5, 1, 12), random.normal(5e6, 3, (12, 3))
    for step, share, point in zip(steps, kept, points):
        extend_line(line[0], point, step, share)
    weights = np.append(np.cumprod(kept[:0:-1])[::-1], 1)
    slopes = np.polyfit(np.cumsum(steps), points - 5e6, 1, w=np.sqrt(weights))[0]
    np.testing.assert_allclose(line["tx"][0] / line["tt"][0], slopes, atol=1e-6)
