"""The manual's examples, run from outside the package, and classes that are wrong."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from phdpmb_ros import InputError, Scan, SensorPose, build_parameters, read_parameter_file, track
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.files import read_tracks
from phdpmb_ros.parameters.methods import GAUSSIAN_ONLY

PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text()
ROAD, STRENGTH = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def ring_road(rng, steps=100):
    speeds = np.array([[7.0], [9.0], [-8.0]]) + rng.normal(0, 0.5 * np.sqrt(0.5), (3, steps)).cumsum(axis=1)
    places = rng.normal(40, 0.2, (3, steps)) * np.exp(1j * ([[0], [2], [4]] + speeds.cumsum(axis=1) * 0.5 / 40))
    places, stamps = np.stack([places.real, places.imag], axis=2), np.arange(steps) * 5 * 10**8
    scans = [
        Scan(int(stamp), np.vstack([rng.normal(cars, 3)[rng.random(3) < 0.9], rng.uniform(-60, 60, (3, 2))]))
        for stamp, cars in zip(stamps, places.swapaxes(0, 1))
    ]
    return scans, Tracks(np.arange(3).repeat(steps), np.tile(stamps, 3), places.reshape(-1, 2))


def test_cars_that_keep_to_a_road_are_tracked_better_than_by_any_gaussian(tmp_path):
    scans, truth = ring_road(np.random.default_rng(0))
    rows = [f"{scan.stamp / 1e9},{x},{y}\n" for scan in scans for x, y in scan.positions]
    (tmp_path / "detections.csv").write_text("".join(["t,x,y\n", *rows]))
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "roads.py").write_text(ROAD)
    (tmp_path / "road.yaml").write_text(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    words = re.search(r"^phdpmb (.*)", PAGE, re.MULTILINE)[1].split()
    path = os.pathsep.join([str(tmp_path / "mine"), *sys.path])
    done = subprocess.run(
        [sys.executable, "-m", "phdpmb_ros.cli", *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "because `roads:RingRoad` is a model of your own" in done.stdout + done.stderr
    assert len(ROAD.splitlines()) < 40

    def error(estimate):
        return gospa(truth, estimate, 10.0, np.unique(truth.stamps)).mean

    values = {
        name: value for name, value in read_parameter_file(tmp_path / "road.yaml").items() if "motion" not in name
    }
    gaussian = min(error(track(scans, build_parameters(values | {"motion.noise": noise}))) for noise in (1, 2, 3, 5))
    assert error(read_tracks(tmp_path / "tracks.csv")) < 2 / 3 * gaussian


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a module that no other test has, and gives its name."""

    def write(text):
        name = re.sub(r"\W", "_", tmp_path.name)
        (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return name

    return write


def test_a_sensor_with_only_a_density_finds_its_object(module):
    own = {"model": f"{module(STRENGTH)}:SignalStrength", "options": {"std": 0.3}, "range_limits": [0, 15]}
    stations, rng = {"a": [0, 0, 0], "b": [10, 0, 0], "c": [5, 9, 0]}, np.random.default_rng(0)
    path = np.array([3.0, 2, 0]) + np.outer(np.arange(50), [0.06, 0.04, 0])
    scans = [
        Scan(
            step * 10**8,
            [[rng.normal(-20 * np.log10(np.linalg.norm(place - station) + 0.1), 0.3), 0]],
            name,
            SensorPose(translation=np.array(station, float)),
        )
        for step, place in enumerate(path)
        for name, station in stations.items()
    ]
    values = {"sensors": list(stations), "motion.noise": 0.3, "birth.speed_std": 1.0, **dict.fromkeys(stations, own)}
    states = track(scans, build_parameters(values))
    assert len(set(states.ids)) == 1
    assert len(states) >= 48
    np.testing.assert_allclose(states.positions, path[states.stamps // 10**8], atol=0.3)


def motion(body):
    return "motion", f"class Mine(MotionModel):\n    def move(self, states, seconds, rng):\n        {body}"


def sensor(body, more=""):
    return (
        "sensor",
        f"class Mine(SensorModel):\n    def log_likelihood(self, states, readings):\n        {body}\n{more}",
    )


STRAIGHT_ROAD = """x, _, vx, _ = states.T
        kicks = rng.standard_normal((2, len(x)))
        return np.column_stack([x + vx * seconds, 4 + 0.2 * kicks[0], vx + np.sqrt(seconds) * kicks[1], 0 * x])"""
UNIFORM_NOISE = "return np.log((np.abs(states[:, :2] - readings[:, :2]) < 0.5).all(axis=1))"


@pytest.mark.parametrize("model", [motion(STRAIGHT_ROAD), sensor(UNIFORM_NOISE)], ids=["pinned", "flat"])
def test_a_model_that_no_gaussian_resembles_finds_its_object(module, model):
    name = module(f"import numpy as np\nfrom phdpmb_ros import MotionModel, SensorModel\n{model[1]}")
    path = np.column_stack([np.arange(30) / 10, np.full(30, 4.0)])
    points = np.random.default_rng(0).uniform(path - 0.4, path + 0.4)
    values = {f"{model[0]}.model": f"{name}:Mine", "sensor.range_limits": [0, 10]}
    states = track([Scan(k * 10**8, [point]) for k, point in enumerate(points)], build_parameters(values))
    assert (len(set(states.ids)), len(states)) == (1, 30)
    np.testing.assert_allclose(states.positions[:, :2], path, atol=0.45)


@pytest.mark.parametrize("field", ["float | int = 1.0", "tuple[float, ...] = None", "tuple[float, float] = (1, 2)"])
def test_an_option_that_no_parameter_can_hold_is_named(module, field):
    name = module(ROAD.replace("radius: float = 50.0", f"radius: {field}"))
    with pytest.raises(InputError, match=r"RingRoad\.radius`"):
        build_parameters({"motion.model": f"{name}:RingRoad"})


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (motion("return states[:, :2]"), r"Mine.move` returned the shape \(\d+, 2\)"),
        (motion("return states * np.nan"), "Mine.move` returned NaN"),
        (motion("states += 1"), "Mine.move` returned None"),
        (motion("return 1 / 0"), "Mine.move` raised ZeroDivisionError"),
        (sensor("return states"), "Mine.log_likelihood` returned the shape"),
        (sensor("return np.log(states[:, 0])"), "Mine.log_likelihood` returned NaN"),
        (sensor("return states[:, 0]", "    def locate(self, z, rng): return z"), "Mine.locate` returned the shape"),
        (("sensor", "class Mine(SensorModel): pass"), "Mine.*log_likelihood"),
        (("sensor", "class Mine: pass"), "Mine` must derive from phdpmb_ros.SensorModel"),
        (("motion", "class Other: pass"), "Mine` is missing"),
        (("motion", "import nowhere"), "Mine` cannot be imported.*nowhere"),
    ],
)
def test_a_class_that_is_wrong_is_named_with_its_method(module, model, cause):
    name = module(f"import numpy as np\nfrom phdpmb_ros import MotionModel, SensorModel\n{model[1]}")
    values = {f"{model[0]}.model": f"{name}:Mine", "sensor.range_limits": [0, 10]}
    with pytest.raises(InputError, match=f"{name}:{cause}"):
        track([Scan(k * 10**8, [[1.0, 2.0]]) for k in range(4)], build_parameters(values))


def test_an_option_that_the_class_lacks_is_refused(module):
    with pytest.raises(InputError, match=r"motion\.options\.radios"):
        build_parameters({"motion": {"model": f"{module(ROAD)}:RingRoad", "options": {"radios": 3.0}}})


def test_a_scan_cannot_name_a_class(module):
    name = module(STRENGTH)
    with pytest.raises(InputError, match="model"):
        track([Scan(0, [[1.0, 2.0]], model=f"{name}:SignalStrength")], build_parameters({"filter.method": "smc"}))
    assert name not in sys.modules


@pytest.mark.parametrize("values", [{"sensor.extent": 0.3}, {"motion.still_share": 0.2}, {"learning": "always"}])
def test_what_it_cannot_do_is_refused_by_name(values):
    with pytest.raises(InputError, match=f"`{next(iter(values))}.* needs the Gaussian method"):
        build_parameters(values | {"filter.method": "smc"})


def test_the_manual_lists_each_refused_parameter():
    for leaves in GAUSSIAN_ONLY.values():
        assert ", ".join(f"`{leaf}`" for leaf in leaves) in PAGE
