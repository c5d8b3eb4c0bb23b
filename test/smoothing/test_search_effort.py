"""How much backward simulation a step spends, by how thick the clutter is."""

import numpy as np
import pytest

from phdpmb_ros import Scan, build_parameters
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.smoothing.association.search_depth import search_effort


def effort(clutter_rate, most_particles=8, new=3, points=5):
    values = {"sensor.clutter_rate": clutter_rate, "sensor.noise_std": 0.15, "sensor.region": [0.0, 20, 0, 20]}
    forward, random = PhdFilter(build_parameters(values)), np.random.default_rng(0)
    posteriors = [forward.add(Scan(k * 10**8, random.uniform(0, 20, (points, 2))))[0] for k in range(60)]
    return search_effort(posteriors, np.arange(60) >= 60 - new, most_particles)


def test_thicker_clutter_gets_more_particles_and_a_deeper_search_up_to_their_limits():
    firsts, particles = zip(*map(effort, (0.1, 10, 40, 100, 300, 5000)))
    assert list(particles) == sorted(particles) and (particles[0], particles[-1]) == (2, 8)
    assert list(firsts) == sorted(firsts, reverse=True) and (firsts[0], firsts[-1]) == (50, 20)


@pytest.mark.parametrize("clutter_rate", [0.1, 5000])
def test_no_more_particles_are_drawn_than_were_asked_for(clutter_rate):
    assert effort(clutter_rate, most_particles=1).particles == 1


@pytest.mark.parametrize("points", [0, 5])
def test_every_new_scan_is_searched_and_some_before_them(points):
    assert effort(0.1, new=30, points=points).first == 25
