"""Small recordings whose every parameter is known."""

from collections import Counter
from dataclasses import replace

import numpy as np

from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.evaluation.scene import CLUTTER
from phdpmb_ros.fitting.clips import make_clip
from phdpmb_ros.fitting.unlabelled import learn
from phdpmb_ros.fitting.values import Values


def small_crowd(seed=0, objects=8, scans=100):
    return make_scene("crowd", seed, objects=objects, scans=scans)


def fit_scans(scans, given=None):
    values = Values(given or {})
    return learn([make_clip(scans, values.parameters, Counter())], values)


def with_scores(scene, real_logit, ghosts=0, scale=1.0):
    """Clutter scores around a logit of zero. Ghosts are false detections that keep their places for two seconds."""
    random, scans = np.random.default_rng(1), []
    side = scene.parameters["sensor.region"][1]
    places = random.uniform(0, side, (len(scene.scans) // 20 + 1, ghosts, 2))
    for number, (scan, origins) in enumerate(zip(scene.scans, scene.origins)):
        positions = np.vstack([scan.positions, random.normal(places[number // 20], 0.15)])
        logits = random.normal(np.append(real_logit * (origins != CLUTTER), np.zeros(ghosts)), 1)
        scans.append(replace(scan, positions=positions, scores=scale / (1 + np.exp(-logits))))
    return scans
