"""Loads the kernels, or compiles them, before the first real scan needs them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import compress

import numpy as np

from phdpmb_ros.api import sample
from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.filtering.registration import Flow, follow_flow
from phdpmb_ros.inputs.clustering import cluster_labels
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.parameters.automatic import learns, may_segment
from phdpmb_ros.parameters.methods import why_smc
from phdpmb_ros.parameters.schema import Parameters, SensorParameters
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother
from phdpmb_ros.tracker import Tracker

FURTHER_MODELS = {
    "motion.manoeuvre_noise": 5.0,
    "sensor.clutter_cell": 2.0,
    "sensor.extent": 0.1,
    "birth.fast_share": 0.05,
}
"""Each has kernels of its own."""
_CAMERA = {"sensor.projection": [50.0, -100.0, 0.0, 0.0, 50.0, 0.0, -100.0, 100.0, 1.0, 0.0, 0.0, 0.0]}


def load_kernels(parameters: Parameters, smoothing: bool = True, present: bool = True) -> None:
    """The state's layout, the estimator and the models that are on decide which kernels run."""
    if why_smc(parameters):
        load_smc()
        return
    motion, sensors = parameters.motion, parameters.sensors.values()
    in_use = (
        motion.manoeuvre_noise or motion.still_share or any(sensor.outlier_probability for sensor in sensors),
        any(sensor.clutter_cell for sensor in sensors),
        any(sensor.extent for sensor in sensors),
        parameters.birth.fast_share,
    )
    _warm_up(smoothing, present, *_layout_of(parameters), *compress(FURTHER_MODELS.items(), in_use))
    if any(sensor.projection or sensor.model in ("camera", "bearing") for sensor in sensors):
        _load_sightings(parameters, smoothing)
    if motion.flow:
        _load_flow()


@cache
def load_smc() -> None:
    """It has no kernels but the few that it shares. SciPy, too, would make the first pass late."""
    for module in ("scipy.linalg", "scipy.optimize", "phdpmb_ros.smoothing.smc.step"):
        import_module(module)
    for estimator in ("refined", "particle"):
        tracker = Tracker(build_parameters({"filter.method": "smc", "smoother.estimator": estimator}))
        tracker.update(Scan(0, np.ones((1, 3))))


def _load_flow() -> None:
    points = np.indices((3, 3), float).reshape(2, -1).T
    follow_flow(Flow(points), points, 1.0)


def _load_sightings(parameters: Parameters, smoothing: bool = False) -> None:
    PhdFilter(build_parameters({**dict(_layout_of(parameters)), **_CAMERA})).add(_boxes()[0])
    if any(sensor.model == "bearing" for sensor in parameters.sensors.values()) and smoothing:
        tracker = Tracker(build_parameters({**dict(_layout_of(parameters)), "sensors": ["radar", "ear"]}))
        tracker.update(Scan(0, np.ones((1, 3)), "ear", model="bearing"))
        tracker.finish()


@cache
def _warm_up(smoothing: bool, present: bool, *values: tuple[str, object]) -> None:
    parameters, scans = build_parameters(dict(values)), _two_objects()
    # A radar's likelihoods, and those of any other noise that is not round, have a kernel of their own.
    PhdFilter(parameters).add(replace(scans[0], covariances=np.tile(np.eye(3), (2, 1, 1))))
    if not smoothing:
        PhdFilter(parameters).add(scans[0])
        return
    tracker = Tracker(parameters)
    for scan in scans:
        tracker.update(scan)
        if present:
            tracker.objects()
    tracker.finish()


def load_segmentation(parameters: Parameters) -> None:
    """If any sensor may turn out to need it."""
    sensors = parameters.sensors
    if any(sensor.cluster_distance for sensor in sensors.values()):
        cluster_labels(np.eye(3), 1.0)  # It imports SciPy, which would make the first scan pass for overload.
    if learns(parameters) or any(
        may_segment(parameters, name, True) or sensors[name].swarms == "always" for name in sensors
    ):
        from phdpmb_ros.segmentation.placing import blended
        from phdpmb_ros.segmentation.segmenter import Segmenter

        points = np.random.default_rng(0).uniform(1, 3, (400, 3))
        blended(points, points[:, 0].copy(), np.zeros((2, 3, 3)), np.zeros((2, 3)))
        for beam_step in (0.0, 0.01):
            scan = RawScan(0, points, "sensor", indices=np.arange(400), beam_step=beam_step)
            Segmenter().segment(scan, SensorParameters(), 0.0)


def load_for_node(parameters: Parameters, filtering: bool = True, smoothing: bool = True) -> None:
    """All that a node may come to need. Loading the learner later would make it ready half a second sooner, but under
    overload its first answers would then be nearly twice as old."""
    if why_smc(parameters):
        load_smc()
        load_segmentation(parameters)
        return
    is_learning = filtering and learns(parameters)
    load_kernels(parameters, smoothing or is_learning)
    if filtering:
        load_segmentation(parameters)
        _load_sightings(parameters)
    if is_learning:
        load_learning(parameters)
        _warm_up(True, True, *_layout_of(parameters), *FURTHER_MODELS.items())


def load_backward_simulation(parameters: Parameters) -> None:
    sample(_two_objects(), build_parameters(dict(_layout_of(parameters))))


def load_present(parameters: Parameters) -> None:
    """With no pass, whose kernels take far longer."""
    parameters = build_parameters(dict(_layout_of(parameters)))
    forward, smoother = PhdFilter(parameters), FixedLagSmoother(parameters)
    for scan in _two_objects()[:2]:
        smoother.add(*forward.add(scan))
        smoother.objects()


def load_learning(parameters: Parameters) -> None:
    """The fit's own kernels, and the filter's for the models that it may turn on."""
    from phdpmb_ros.fitting.associations import Chain
    from phdpmb_ros.fitting.automatic import clips_of
    from phdpmb_ros.fitting.objective import Objective
    from phdpmb_ros.fitting.values import Values

    values = Values({**dict(_layout_of(parameters)), **FURTHER_MODELS})
    forward, (clip,) = PhdFilter(values.parameters), clips_of([_two_objects()], values.parameters)
    for scan in _two_objects():
        forward.add(scan)
    _load_flow()
    rows = np.arange(0, 20, 2)
    chains = [Chain(clip, rows, clip.positions[rows], 0 * clip.positions[rows], "")]
    names = ["sensor", *(f"other{number}" for number in range(1, len(parameters.sensors)))]
    for count in range(len(names) + 1):  # Each sensor whose errors last adds to the state of the fit's filter.
        errors = {"sensors": names, **{f"{name}.error_duration": 1.0 for name in names[:count]}}
        lasting = Values({**values.given, **errors})
        Objective([clip], chains, lasting)(lasting)
    # So does a camera.
    lasting = Values({**values.given, **errors, **_CAMERA, "sensor.model": "camera"})
    (clip,), places = clips_of([_boxes()], lasting.parameters), np.tile([4.0, 0, 0][: parameters.dimensions], (10, 1))
    Objective([clip], [Chain(clip, np.arange(10), places, 0 * places, "")], lasting)(lasting)


def _layout_of(parameters: Parameters) -> tuple[tuple[str, object], ...]:
    return (
        ("dimensions", parameters.dimensions),
        ("motion.model", parameters.motion.model),
        ("smoother.estimator", parameters.smoother.estimator),
    )


def _two_objects() -> list[Scan]:
    """The jump makes the first particles find something new, and the two are close enough to be blended."""
    return [
        Scan(
            k * NANOSECONDS // 10,
            np.array([[0.1 * k + 50 * (k > 15), y, 0.0] for y in (0.0, 0.5)]),
            embeddings=np.eye(2),
        )
        for k in range(32)
    ]


def _boxes() -> list[Scan]:
    return [Scan(k * NANOSECONDS // 10, np.array([[50.0, 55]]), sizes=np.array([[10.0, 40, 0]])) for k in range(10)]
