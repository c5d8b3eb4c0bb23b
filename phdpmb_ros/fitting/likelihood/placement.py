"""Where things are: the sensors' noises, the motion's, and the spread of speeds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.likelihood.innovations import SENSOR, log_likelihoods, mode_type
from phdpmb_ros.fitting.likelihood.readings import NOISES, OWN, RANGE_RATE, make_readings
from phdpmb_ros.fitting.likelihood.sighted import Sighted
from phdpmb_ros.fitting.values import Values, of_kinds
from phdpmb_ros.models.conditions import CONDITIONS
from phdpmb_ros.models.motion import MOTION_MODELS, state_layout
from phdpmb_ros.models.motion.modes import MODES, NEW

_MOTION = {
    "cruise_noise": "motion.noise",
    "turn_rate_std": "birth.turn_rate_std",
    **{leaf: f"motion.{leaf}" for leaf in ("turn_noise", "velocity_decay", "still_share", "still_noise")},
    **{leaf: f"motion.{leaf}" for leaf in ("manoeuvre_noise", "manoeuvre_rate", "manoeuvre_duration")},
    **{leaf: f"motion.{leaf}" for leaf in ("stop_rate", "still_duration", "foreshortening")},
}
_MODELS = {
    "motion.manoeuvre_noise": ("manoeuvre_noise", "manoeuvre_rate", "manoeuvre_duration"),
    "motion.still_share": ("stop_rate", "still_duration"),
    "motion.velocity_decay": ("velocity_decay",),
    "motion.foreshortening": ("foreshortening",),
    "outlier_probability": ("outlier_probability", "outlier_scale"),
    "error_duration": ("error_duration", "error_share"),
}
"""The value that turns each model on, and those that it then depends on."""
_IMPOSSIBLE = -1e3
"""For a reading at which the filter has lost its digits, as it may at a wild trial."""
_GROWTHS = ("noise_per_metre", "noise_per_size")


class Placement:
    """One term for each of the chains' detections.

    The first of a chain is for its speed, over its whole life. By the first velocity alone, a fit among parked cars
    would take each mover for a parked one that starts with a manoeuvre. So the filter starts each chain with the spread
    of its own speeds, and this term trades that density for the model's.
    """

    def __init__(self, clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> None:
        parameters, flat = values.parameters, values.flat
        self._readings, self._terms = readings, terms = make_readings(chains, parameters)
        self._sensors, self._leads = list(parameters.sensors), np.flatnonzero(readings["leads"])
        self.scans = np.concatenate([chain.scans for chain in chains])
        self.owners = np.repeat(np.arange(len(chains)), [len(chain.rows) for chain in chains])
        self._model = np.zeros(1, CONDITIONS)
        self._model["speed_std"], self._dimensions = flat["birth.speed_std"], parameters.dimensions
        self._opens, self._speeds = np.flatnonzero(readings["opens"]), np.array([_speed_of(chain) for chain in chains])
        self._model["motion"] = MOTION_MODELS.index(parameters.motion.model)
        self._owners, self._kinds = readings["sensor"].copy(), len(parameters.motion.kinds)
        # Each sensor has one place for each noise, and a last for detections that bring their own.
        self._places = self._owners * (len(NOISES) + 1) + terms.noise % (len(NOISES) + 1)
        self._lasting = [
            name for name in self._sensors for _ in range(parameters.dimensions) if flat[f"{name}.error_duration"]
        ]
        self._sighted = Sighted(terms.sighted, self._owners, self._sensors)
        self._unfading = [0.0] * parameters.dimensions * bool(terms.sighted["tall"].any())
        """The height needs one place. It gets as many as a sensor's errors, so that no further size is compiled."""
        errors = len(self._lasting) + len(self._unfading)
        mode = mode_type(state_layout(parameters.motion.model, parameters.dimensions), errors)
        self._room = np.zeros(2 * MODES, mode), np.zeros((NEW + 1, MODES))

        self.names = ["motion.noise", "birth.speed_std"]
        self.names += ["motion.turn_noise", "birth.turn_rate_std"] * (parameters.motion.model == "coordinated_turn")
        self.names += [f"motion.{leaf}" for on, leaves in _MODELS.items() if flat.get(on) for leaf in leaves]
        self.names += [name for name in values.numbers if ":" in name and "lifetime" not in name]
        self.names += self._sighted.names(flat)
        for number in np.unique(self._owners):
            name, noises = self._sensors[number], np.unique(terms.noise[self._owners == number])
            leaves = [NOISES[noise] for noise in noises if noise != OWN]
            leaves += [leaf for leaf in _GROWTHS if "noise_std" in leaves and flat[f"{name}.{leaf}"]]
            leaves += [leaf for on, own in _MODELS.items() if flat.get(f"{name}.{on}") for leaf in own]
            self.names += [f"{name}.{leaf}" for leaf in leaves]

    def __call__(self, trial: Mapping[str, float]) -> np.ndarray:
        return np.add.reduceat(self._of_each_reading(trial), self._leads)

    def of_positions(self, trial: Mapping[str, float]) -> np.ndarray:
        """Without the range rates."""
        return np.add.reduceat(self._of_each_reading(trial) * (self._terms.noise != RANGE_RATE), self._leads)

    def _of_each_reading(self, trial: Mapping[str, float]) -> np.ndarray:
        def of_sensors(leaf: str) -> list[float]:
            return [trial[f"{name}.{leaf}"] for name in self._sensors]

        for field, name in _MOTION.items():
            self._model[field] = trial[name]
        terms, noises = self._terms, [[*(trial[f"{name}.{noise}"] for noise in NOISES), 1.0] for name in self._sensors]
        factors = np.array(
            [terms.scale * np.take(noises, self._places), terms.last_nearness, terms.scale, 0 * terms.scale]
        )
        factors[2, self._opens], speeds = self._speeds, np.array(trial["birth.speed_std"])
        for leaf, column in zip(_GROWTHS, (terms.distance, terms.height)):
            if any(growths := of_sensors(leaf)):
                factors[0] += np.take(growths, self._owners) * column
        if len(rows := self._sighted.rows):
            self._readings["value"][rows], factors[0, rows], factors[3, rows] = self._sighted(trial, factors[0, rows])
        if self._kinds:
            factors[0] *= np.where(terms.noise == OWN, 1, of_kinds(trial, "sensor_noise", self._kinds)[terms.kind])
            factors[1] *= np.roll(of_kinds(trial, "noise", self._kinds)[terms.kind], 1) / trial["motion.noise"]
            speeds = of_kinds(trial, "speed_std", self._kinds)[terms.kind[self._opens]]
        sensors = np.array(list(zip(*map(of_sensors, SENSOR.names or ()))), SENSOR)
        fading = np.array([[1 / trial[f"{name}.error_duration"] for name in self._lasting] + self._unfading] * 2, float)
        out = np.empty(len(self._readings))
        log_likelihoods(self._readings, factors, self._model[0], sensors, fading, *self._room, out)
        ratios = self._speeds / (speeds * terms.nearness[self._opens])
        out[self._opens] = self._dimensions * (np.log(ratios) + (1 - ratios**2) / 2)
        return np.where(np.isfinite(out), out, _IMPOSSIBLE)


def _speed_of(chain: Chain) -> float:
    """The root mean square of its velocities' components, and of what its jitter leaves open."""
    jitter = np.abs(chain.points - chain.positions).mean()
    seconds = max(float(np.ptp(chain.clip.times[chain.scans])), 1e-9)
    return max(float(np.sqrt(np.mean(chain.velocities**2) + (jitter / seconds) ** 2)), 1e-9)
