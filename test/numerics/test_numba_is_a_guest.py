"""The kernels as plain Python, what Numba is left like, and the cache."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from phdpmb_ros.numerics.kernel_store import KernelStore

TINY = """
import pickle, sys
import numpy as np
from phdpmb_ros import Scan, build_parameters, track
rng = np.random.default_rng(0)
points = [[[k / 10, side * (k - 8) / 20] for side in (1, -1)][k % 7 == 3 :] for k in range(16)]
scans = [Scan(k * 10**8, [*rng.normal(each, 0.1), rng.uniform(-5, 5, 2)]) for k, each in enumerate(points)]
runs = [({}, {}), ({}, {"current": True}), ({"smoother.estimator": "particle"}, {})]
tables = [track(scans, build_parameters({"smoother.lag": 0.5, **values}), **mode) for values, mode in runs]
sys.stdout.buffer.write(pickle.dumps(tables))
"""


def python(program, **environment):
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")])
    return subprocess.run([sys.executable, "-c", program], capture_output=True, env={**os.environ, **environment})


def test_the_interpreted_kernels_give_the_compiled_result():
    compiled, interpreted = (python(TINY, NUMBA_DISABLE_JIT=flag) for flag in "01")
    assert interpreted.stderr.decode() == ""
    for fast, slow in zip(pickle.loads(compiled.stdout), pickle.loads(interpreted.stdout), strict=True):
        assert len(fast) > 20
        np.testing.assert_array_equal(fast.ids, slow.ids)
        np.testing.assert_array_equal(fast.detections, slow.detections)
        for name in ("positions", "velocities", "covariances", "existence"):
            np.testing.assert_allclose(getattr(fast, name), getattr(slow, name), atol=1e-7)


def test_no_index_is_out_of_bounds_once_the_window_holds_tracks_and_no_detection():
    program = """
import numpy as np
from phdpmb_ros import Scan, build_parameters, track
scans = [Scan(k * 10**8, np.array([[0.05 * k, 0.0]])[: k < 12]) for k in range(35)]
values = {"smoother.period": 0.1, "smoother.lag": 0.3, "sensor.detection_probability": 0.3, "motion.mean_lifetime": 5.0}
print(len(set(track(scans, build_parameters({**values, "sensor.region": [-5, 5, -5, 5]})).ids)))
"""
    done = python(program, NUMBA_DISABLE_JIT="1")
    assert (done.stdout, done.stderr.decode()) == (b"1\n", "")


def test_numba_is_left_as_it_was_found(tmp_path):
    program = """
import numba
from numba.core import event, types
def seen(): return dict(vars(types.Record)), numba.config.CACHE_DIR, list(event._registered["numba:compile"])
before = seen()
from phdpmb_ros.numerics.gaussian import safe_log
assert safe_log(1.0) == 0 and seen() == before
"""
    done = python(program, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.returncode == 0, done.stderr.decode()
    assert len(list(tmp_path.glob("*/safe_log.*"))) == 1


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        ("import numba; del numba.core.cgutils.raw_memmove", "raw_memmove"),
        ("import sys; sys.modules['llvmlite'] = None", "importing it fails"),
    ],
)
def test_a_numba_that_does_not_fit_is_named_with_the_remedy(harm, cause):
    last = python(f"{harm}\nfrom phdpmb_ros import Tracker").stderr.decode().splitlines()[-1]
    assert all(word in last for word in ("InputError", "Numba 0.", f"NumPy {np.__version__}", cause, "pip install"))
    required = (Path(__file__).parents[2] / "requirements" / "library.txt").read_text().split()
    assert last.split("pip install '")[1].partition("'")[0] in [line for line in required if ",<" in line]


def test_the_store_gives_back_only_whole_code_of_the_same_source_and_variant(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    store = KernelStore("f", "source")
    store.write("this processor", b"code")
    assert store.read("this processor") == b"code"
    assert store.read("another processor") is KernelStore("f", "newer source").read("this processor") is None
    (file,) = tmp_path.glob("*/*")
    for length in (6, 0):
        os.truncate(file, length)
        assert store.read("this processor") is None
