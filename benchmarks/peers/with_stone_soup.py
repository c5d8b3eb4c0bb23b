"""Stone Soup's GM-PHD filter on the paper's scene, with the paper's model and thresholds. It does not smooth."""

from datetime import datetime, timedelta

import numpy as np
from exchange import Step, serve
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

INTERVAL = 0.5
POSITION_THEN_VELOCITY = [0, 2, 1, 3]


def build(parameters: dict) -> Step:
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(parameters["motion.noise"] ** 2)] * 2)
    sensor = LinearGaussian(4, (0, 2), parameters["sensor.noise_std"] ** 2 * np.eye(2))
    kalman = KalmanUpdater(sensor)
    gate = DistanceHypothesiser(KalmanPredictor(motion), kalman, Mahalanobis(), missed_distance=5)
    hypothesiser = GaussianMixtureHypothesiser(gate, order_by_detection=True)
    updater = PHDUpdater(
        kalman,
        clutter_spatial_density=parameters["sensor.clutter_rate"] / parameters["sensor.region"][1] ** 2,
        prob_detection=parameters["sensor.detection_probability"],
        prob_survival=np.exp(-INTERVAL / parameters["motion.mean_lifetime"]),
    )
    reducer = GaussianMixtureReducer(prune_threshold=1e-4, merge_threshold=4, max_number_components=30)
    means, stds = (
        np.reshape(parameters[name], (-1, 4))[:, POSITION_THEN_VELOCITY] for name in ("birth.means", "birth.stds")
    )
    weight, mixture = parameters["birth.rate"] * INTERVAL / len(means), []

    def step(seconds: float, points: np.ndarray, place: np.ndarray) -> list[tuple[int, float, float]]:
        now = datetime(2000, 1, 1) + timedelta(seconds=seconds)
        births = [
            TaggedWeightedGaussianState(
                mean, np.diag(std**2), now, weight=weight, tag=TaggedWeightedGaussianState.BIRTH
            )
            for mean, std in zip(means, stds)
        ]
        detections = {Detection(point, now, sensor) for point in points}
        mixture[:] = reducer.reduce(updater.update(hypothesiser.hypothesise([*mixture, *births], detections, now)))
        reported = [component.state_vector for component in mixture if component.weight > 0.5]
        return [(index, float(state[0, 0]), float(state[2, 0])) for index, state in enumerate(reported)]

    return step


if __name__ == "__main__":
    serve(build)
