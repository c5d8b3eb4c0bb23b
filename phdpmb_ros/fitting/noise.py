"""The maximisation step for where things are: each sensor's noise, the motion's noise, and the spread of speeds."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.innovations import log_likelihoods
from phdpmb_ros.fitting.maximising import intervals, maximise
from phdpmb_ros.fitting.readings import NOISES, OWN, make_readings
from phdpmb_ros.fitting.values import Interval, Values, within_range
from phdpmb_ros.models.conditions import CONDITIONS
from phdpmb_ros.models.motion import MOTION_MODELS, state_layout
from phdpmb_ros.models.motion.modes import MODES
from phdpmb_ros.numerics.records import gaussian_type
from phdpmb_ros.pacing import give_way

_MOTION = {"motion.noise": "cruise_noise", "birth.speed_std": "speed_std"}
_TURNING = {"motion.turn_noise": "turn_noise", "birth.turn_rate_std": "turn_rate_std"}
_MANOEUVRES = {f"motion.manoeuvre_{leaf}": f"manoeuvre_{leaf}" for leaf in ("noise", "rate", "duration")}
_DECAY = {"motion.velocity_decay": "velocity_decay"}
_STANDING = ("still_share", "stop_rate", "still_duration", "still_noise")
_LIFT = 0.5
"""The prior of a spread is this power of it, which keeps one that the data cannot tell from zero off zero."""
_IN_SCANS = {"motion.manoeuvre_rate": (1e-3, 0.1), "motion.manoeuvre_duration": (0.3, 50.0)}
"""Modes that switch at every other scan are heavy-tailed noise, and the search cannot choose among them."""
_LEAST_DRIFT, _LEAST_NOISE = 0.0005, 0.01
"""Shares of the usual speed and of the usual step, in one scan. A simulator's straight, exact paths would give zero,
and the first bend would then end each trajectory."""
_REACH = 100.0
"""The most that one step multiplies or divides a value by."""
_LEAST_GAIN, _LEAST_GAIN_PER_READING = 8.0, 0.005
"""What a sensor model with one more parameter has to add to the log-likelihood."""


class NoiseLikelihood:
    """Of the chains' detections, as a function of the values in `names`."""

    def __init__(
        self, chains: Sequence[Chain], values: Values, least_noise: float, fixed: Collection[str] = ()
    ) -> None:
        """The values in `fixed` stay as they are, as given ones do."""
        self._values, self._least_noise, parameters = values, least_noise, values.parameters
        self._readings = make_readings(chains, parameters)
        self._sensors = list(parameters.sensors)
        self._motion = _MOTION | (_TURNING if parameters.motion.model == "coordinated_turn" else {})
        self._motion |= _MANOEUVRES if parameters.motion.manoeuvre_noise else {}
        self._motion |= _DECAY if parameters.motion.velocity_decay else {}
        self._growth = "noise_per_size" if parameters.motion.reference_size else "noise_per_metre"
        self._interval = float(np.median(self._readings["seconds"][self._readings["seconds"] > 0]))
        self._speed = float(np.median(np.linalg.norm(np.vstack([chain.velocities for chain in chains]), axis=1)))
        self._model = np.zeros(1, CONDITIONS)
        for field in (*_STANDING, "manoeuvre_duration"):
            self._model[field] = getattr(parameters.motion, field)
        self._model["motion"] = MOTION_MODELS.index(parameters.motion.model)
        self._scratch = np.zeros(2 * MODES, gaussian_type(state_layout(parameters.motion.model, parameters.dimensions)))
        self._scales, self._reaches = self._readings["scale"].copy(), self._readings["reach"].copy()
        # Each sensor has one place for each noise, and a last for detections that bring their own.
        self._owners, width = self._readings["sensor"].copy(), len(NOISES) + 1
        self._places = self._owners * width + self._readings["noise"] % width
        used = [divmod(int(place), width) for place in np.unique(self._places[self._readings["noise"] != OWN])]
        self.names = [*self._motion, *(f"{self._sensors[sensor]}.{NOISES[noise]}" for sensor, noise in used)]
        growths = [name.replace(".noise_std", f".{self._growth}") for name in self.names if ".noise_std" in name]
        self.names += [name for name in growths if values.flat[name]]
        self.free = [name for name in self.names if values.is_free(name) and name not in fixed]

    def __call__(self, trial: Mapping[str, float]) -> float:
        return self.without_prior(trial) + _LIFT * sum(math.log(trial[name]) for name in self.free)

    def without_prior(self, trial: Mapping[str, float]) -> float:
        give_way()
        total = float(self._of_each_reading(trial).sum())
        return total if math.isfinite(total) else -1e30

    def of_each_position(self) -> np.ndarray:
        """For each of the chains' detections, at the present values."""
        each = self._of_each_reading(self._values.flat)[self._readings["noise"] != NOISES.index("range_rate_std")]
        return each.reshape(-1, self._values.parameters.dimensions).sum(axis=1)

    def maximised(self) -> tuple[Values, float]:
        """The likeliest values, and the log-likelihood there."""
        start = {name: self._values.flat[name] for name in self.names}
        best, _ = maximise(self, start, {name: self._bounds(name, start[name]) for name in self.free})
        return self._values.updated({name: best[name] for name in self.free}), self.without_prior(best)

    def intervals(self) -> dict[str, Interval]:
        return intervals(self, self._values.flat, self.free)

    def _of_each_reading(self, trial: Mapping[str, float]) -> np.ndarray:
        for name, field in self._motion.items():
            self._model[field] = trial[name]
        noises = np.ravel([[*(trial.get(f"{name}.{noise}", 1.0) for noise in NOISES), 1.0] for name in self._sensors])
        growths = np.array([trial.get(f"{name}.{self._growth}", 0.0) for name in self._sensors])
        stds = self._scales * noises[self._places] + self._reaches * growths[self._owners]
        return log_likelihoods(self._readings, stds, self._model, self._scratch)

    def _bounds(self, name: str, value: float) -> Interval:
        if name in _IN_SCANS:
            low, high = np.array(_IN_SCANS[name]) * self._interval ** (1 if name.endswith("duration") else -1)
            return within_range(name, low), within_range(name, high)
        least = self._least_noise if name.endswith((".noise_std", ".range_std")) else 0.0
        least = max(least, self._values.floors.get(name, 0.0))
        if name == "motion.noise":
            least = max(least, _LEAST_DRIFT * self._speed / math.sqrt(self._interval))
        elif name.endswith((".noise_std", ".range_std")):
            least = max(least, _LEAST_NOISE * self._speed * self._interval)
        return within_range(name, max(value / _REACH, least)), within_range(name, max(value, least) * _REACH)


def choose_sensor_models(chains: Sequence[Chain], values: Values, least_noise: float) -> Values:
    """For each sensor whose model is open: Cartesian, unless noise that grows with range, or polar, fits better."""
    for number, name in enumerate(values.parameters.sensors):
        offsets = np.vstack(
            [chain.clip.offsets[chain.rows[chain.clip.sensor_of[chain.rows] == number]] for chain in chains]
        )
        if not len(offsets):
            continue
        sensor, distance = values.parameters.sensors[name], float(np.linalg.norm(offsets, axis=1).mean())
        noise = sensor.range_std if sensor.model == "polar" else sensor.noise_std + distance * sensor.noise_per_metre
        angle, model = noise / max(distance, noise), f"{name}.model"
        plain = {model: "cartesian", f"{name}.noise_std": noise, f"{name}.noise_per_metre": None}
        growing = plain | {f"{name}.noise_std": noise / 2, f"{name}.noise_per_metre": angle / 2}
        polar = plain | {model: "polar", f"{name}.range_std": noise}
        polar |= {f"{name}.azimuth_std": angle, f"{name}.elevation_std": angle}
        options = [plain, growing, polar] if values.is_free(f"{name}.noise_per_metre") else [plain, polar]
        options = [option for option in options if values.given.get(model, option[model]) == option[model]]
        if len(options) > 1:
            toll = max(_LEAST_GAIN, _LEAST_GAIN_PER_READING * offsets.shape[0] * values.parameters.dimensions)
            fits = [
                NoiseLikelihood(chains, values.updated(option, origin="the better fit"), least_noise).maximised()
                for option in options
            ]
            values = fits[int(np.argmax([score - toll * bool(place) for place, (_, score) in enumerate(fits)]))][0]
    return values


def start_range_rates(chains: Sequence[Chain], values: Values) -> Values:
    """Each sensor's `doppler_sign`, and a first noise, from trajectories that were found without range rates."""
    rows = []
    for chain in chains:
        offsets, relative = chain.clip.offsets[chain.rows], -chain.clip.sensor_velocities[chain.scans]
        relative[:, : chain.velocities.shape[1]] += chain.velocities
        expected = (offsets * relative).sum(axis=1) / np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
        rows.append(np.column_stack([chain.clip.sensor_of[chain.rows], chain.clip.range_rates[chain.rows], expected]))
    table = np.vstack(rows)
    for number, (name, sensor) in enumerate(values.parameters.sensors.items()):
        _, rates, expected = table[(table[:, 0] == number) & np.isfinite(table[:, 1])].T
        if len(rates) and sensor.model == "polar" and sensor.use_range_rate:
            errors = {sign: float(np.median(np.abs(sign * rates - expected))) for sign in (1, -1)}
            sign = values.given.get(f"{name}.doppler_sign", -1 if errors[-1] < 0.7 * errors[1] else 1)
            values = values.updated(
                {f"{name}.doppler_sign": sign, f"{name}.range_rate_std": 1.5 * errors[int(sign)]},
                origin="the better fit",
            )
    return values
