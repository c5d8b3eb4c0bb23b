from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters import Parameters, build_parameters, flatten, rules


def test_flatten_and_build_are_inverses():
    parameters = build_parameters({"sensors": ["b", "a"], "a": {"region": [0, 1, 2, 3]}, "smoother.lag": 1.5})
    assert list(parameters.sensors) == ["b", "a"]
    assert parameters.sensors["a"].region == (0, 1, 2, 3)
    assert build_parameters(flatten(parameters)) == parameters
    assert flatten(parameters).keys() == rules(["b", "a"]).keys()


def test_the_defaults_pass_their_own_checks():
    assert build_parameters(flatten(Parameters())) == Parameters()


@pytest.mark.parametrize(
    ("name", "given_value", "expected"),
    [
        ("smoother.lag", 2, 2.0),
        ("smoother.lag", 0.0, 0.0),
        ("smoother.lag", None, 2.0),
        ("smoother.particles", 10.0, 10),
        ("sensor.detection_probability", 1.0, 1.0),
        ("sensor.clutter_rate", 0.0, 0.0),
        ("sensor.region", [0, 1.5, 0, 2], [0.0, 1.5, 0.0, 2.0]),
        ("sensor.region", array("q", [0, 1, 0, 2]), [0.0, 1.0, 0.0, 2.0]),
        ("sensor.azimuth_limits", [3, -3], [3.0, -3.0]),
        ("sensor.classes", [0, 2], ["0", "2"]),
        ("sensor.classes", [""], []),
        ("sensor.classes", "car", ["car"]),
    ],
)
def test_values_take_the_type_of_their_parameter(name, given_value, expected):
    assert repr(flatten(build_parameters({name: given_value}))[name]) == repr(expected)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"smother.lag": 1}, "nearest is `smoother.lag`"),
        ({"sensor.noise": 1}, "nearest is `sensor.noise_std`"),
        ({"noise_std": 1}, "nearest is `sensor.noise_std`"),
        ({"radar.noise_std": 1}, "add it to `sensors`"),
        ({"motion": 1}, "block of parameters"),
        ({"sensor.detection_probability": 90}, "`sensor.detection_probability` must be in the range 0.001 to 1"),
        ({"smoother.lag": float("nan")}, "finite number"),
        ({"smoother.lag": True}, "finite number"),
        ({"smoother.particles": 1.5}, "whole number"),
        ({"motion.model": "fast"}, "constant_velocity or coordinated_turn"),
        ({"sensor.region": [0, 1, 2]}, "needs 4 or 6 numbers"),
        ({"sensor.region": [0, 0, 5, 5]}, "lower limit"),
        ({"birth.means": [0, 0, 0, 0], "birth.stds": [1, 1]}, "`birth.stds` has 2"),
        ({"dimensions": 3, "birth.means": [0] * 4, "birth.stds": [1] * 4}, "needs 6 numbers"),
        ({"birth.rate": 0, "birth.initial_count": 0}, "no object"),
        ({"sensors": ["a", "a"]}, "twice"),
        ({"sensors": ["motion"]}, "already the name"),
        ({"sensors": ["a.b"]}, "letters"),
        ({"sensors": []}, "at least one"),
    ],
)
def test_a_bad_value_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        build_parameters(values)


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(10**400)


@given(st.dictionaries(st.sampled_from([*rules(["sensor"]), "", "sensor"]), SCALARS | st.lists(SCALARS), max_size=2))
def test_any_values_are_refused_or_give_parameters_that_round_trip(values):
    try:
        parameters = build_parameters(values)
    except InputError:
        return
    assert build_parameters(flatten(parameters)) == parameters
