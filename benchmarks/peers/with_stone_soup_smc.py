"""Stone Soup's SMC-PHD filter on bearings or ranges, with the scene's own model. It does not smooth."""

from datetime import datetime, timedelta

import numpy as np
from exchange import Step, serve
from scipy.special import logsumexp
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.particle import SMCPHDPredictor
from stonesoup.resampler.particle import SystematicResampler
from stonesoup.sampler.particle import ParticleSampler
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import SMCPHDUpdater

PARTICLES = 5000
START = datetime(2000, 1, 1)


class Range(NonLinearGaussianMeasurement):
    """Stone Soup has no model of a range alone."""

    ndim_meas = 1
    place = np.zeros((2, 1))

    def function(self, state, noise=False, **kwargs):
        return StateVectors(np.hypot(*(np.asarray(state.state_vector)[self.mapping, :] - self.place))[None])


def build(parameters: dict) -> Step:
    sensors, rng = parameters["sensors"], np.random.default_rng(0)
    own = {name[3:]: value for name, value in parameters.items() if name.startswith("s0.")}
    is_range, reach, speed = own["model"] == "range", own["range_limits"][1], parameters["birth.speed_std"]
    # Objects are born in a square about the sensors: the room, or all that the ship can hear.
    low, high = (0, 20) if len(sensors) > 1 else (-reach / 2, reach / 2)

    def newborn(num_samples: int) -> np.ndarray:
        (x, y), (vx, vy) = rng.uniform(low, high, (2, num_samples)), rng.normal(0, speed, (2, num_samples))
        return np.array([x, vx, y, vy])

    predictor = SMCPHDPredictor(
        CombinedLinearGaussianTransitionModel([ConstantVelocity(parameters["motion.noise"] ** 2, seed=0)] * 2),
        death_probability=1 / parameters["motion.mean_lifetime"],
        birth_probability=0.2,
        birth_rate=parameters["birth.rate"] * parameters["smoother.period"] / 5,
        birth_sampler=ParticleSampler(newborn, {}, 4),
    )
    updater = SMCPHDUpdater(
        None,
        resampler=SystematicResampler(),
        prob_detect=own["detection_probability"],
        clutter_intensity=own["clutter_rate"] / (reach if is_range else 2 * np.pi),
        num_samples=PARTICLES,
    )
    weights = np.full(PARTICLES, np.log(parameters["birth.initial_count"] / PARTICLES))
    state, scans = ParticleState(StateVectors(newborn(PARTICLES)), log_weight=weights, timestamp=START), 0

    def detection(point: np.ndarray, place: np.ndarray, now: datetime) -> Detection:
        if is_range:
            model = Range(4, (0, 2), np.array([[own["range_std"] ** 2]]))
            model.place = place[:, None]
            return Detection([np.hypot(*point)], now, model)
        model = Cartesian2DToBearing(
            4, (0, 2), np.array([[own["azimuth_std"] ** 2]]), translation_offset=place[:, None]
        )
        return Detection([Bearing(np.arctan2(point[1], point[0]))], now, model)

    def step(seconds: float, points: np.ndarray, place: np.ndarray) -> list[tuple[int, float, float]]:
        nonlocal state, scans
        now, scans = START + timedelta(seconds=seconds), scans + 1
        if now > state.timestamp:
            state = predictor.predict(state, timestamp=now)
        options = [MissedDetection(timestamp=now), *(detection(point, place, now) for point in points)]
        hypotheses = MultipleHypothesis([SingleHypothesis(state, each) for each in options])
        # An estimate for each detection of a stamp's last scan that is more likely real than not (Ristic and others).
        logs = updater.get_log_weights_per_hypothesis(hypotheses)[:, 1:].T if scans % len(sensors) == 0 else []
        positions = np.asarray(state.state_vector[[0, 2], :], float)
        found = [positions @ np.exp(row - logsumexp(row)) for row in logs if logsumexp(row) > np.log(0.5)]
        state = updater.update(hypotheses)
        state.hypothesis = state.parent = None
        return [(index, *map(float, mean)) for index, mean in enumerate(found)]

    np.random.seed(0)  # The resampler draws from the global generator.
    return step


if __name__ == "__main__":
    serve(build)
