"""Echoes that show themselves by how they move. A few objects are too few for their longer lives to show it."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.fitting.candidates.parametric import Trials
from phdpmb_ros.fitting.candidates.unseen import is_clear
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.values import Values, named


def strange_echoes(trials: Trials, values: Values) -> Values:
    """On for a sensor if its doubted chains are clearly better predicted by their own values than by the objects'."""
    objective = trials.objective
    openers = np.array([chain.clip.sensor_of[chain.rows[0]] for chain in objective.chains])
    for number, name in enumerate(values.parameters.sensors):
        doubted = (openers == number) & ~objective.trusted
        if not (doubted.any() and values.is_free(f"{name}.echo_share")):
            continue
        factor = objective.factor(Placement, values, doubted)
        own = trials.predict_by(factor, values, ["birth.speed_std"])
        if is_clear(own.terms - factor.likelihood(values.numbers), own.scans, own.owners):
            lives = [
                np.ptp(chain.clip.times[chain.scans]) for chain, is_echo in zip(objective.chains, doubted) if is_echo
            ]
            model = {"echo_share": len(lives) / (np.sum(openers == number) + 0.5), "echo_duration": np.mean(lives)}
            values = values.holding(named(model, name), "from short trajectories that move as no object does")
            values = objective.factor(Presence, values).maximised(values)[0]
    return values
