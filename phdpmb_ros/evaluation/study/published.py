"""Tables I and II of arXiv:2407.14806, to print beside ours. Nothing is computed from them."""

from __future__ import annotations

from typing import NamedTuple


class Setting(NamedTuple):
    clutter_rate: float
    detection_probability: float


SETTINGS = (Setting(50, 0.9), Setting(10, 0.9), Setting(100, 0.9), Setting(50, 0.98), Setting(50, 0.8))

PHD, TRAJECTORY_PHD, PARTICLE, REFINED, FLOOR = "PHD filter", "trajectory PHD", "particle", "refined", "floor"

# By metric and method, a row for each setting: the total, localisation, missed, false and, in Table II, switch.
PUBLISHED: dict[tuple[str, str], tuple[tuple[float, ...], ...]] = {
    ("GOSPA", PHD): (
        (7.82, 5.38, 1.58, 0.86),
        (7.26, 5.42, 1.55, 0.28),
        (8.28, 5.41, 1.59, 1.27),
        (6.53, 5.73, 0.35, 0.45),
        (10.95, 5.21, 2.55, 3.19),
    ),
    ("GOSPA", PARTICLE): (
        (4.20, 3.79, 0.31, 0.10),
        (4.06, 3.76, 0.23, 0.06),
        (4.30, 3.81, 0.37, 0.12),
        (3.80, 3.58, 0.16, 0.06),
        (4.76, 4.11, 0.56, 0.10),
    ),
    ("TGOSPA", TRAJECTORY_PHD): (
        (5.43, 4.61, 0.12, 0.71, 0.00),
        (5.01, 4.65, 0.13, 0.23, 0.00),
        (5.90, 4.68, 0.18, 1.04, 0.00),
        (4.92, 4.51, 0.01, 0.39, 0.00),
        (6.28, 4.86, 0.29, 1.13, 0.00),
    ),
    ("TGOSPA", PARTICLE): (
        (5.22, 4.79, 0.31, 0.10, 0.01),
        (5.14, 4.82, 0.23, 0.07, 0.02),
        (5.34, 4.84, 0.37, 0.12, 0.01),
        (4.78, 4.56, 0.16, 0.06, 0.00),
        (5.91, 5.22, 0.56, 0.10, 0.02),
    ),
}
