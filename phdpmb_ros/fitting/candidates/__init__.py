"""The optional models. Each is on only if it passes the test in `unseen.py`. A new one is one more entry here."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from phdpmb_ros.fitting.candidates import proposals
from phdpmb_ros.fitting.candidates.azimuths import steady_azimuths
from phdpmb_ros.fitting.candidates.echoes import strange_echoes
from phdpmb_ros.fitting.candidates.ghosts import ghosts
from phdpmb_ros.fitting.candidates.parametric import Parametric, Trials
from phdpmb_ros.fitting.candidates.surroundings import clutter_maps, exits, split_detections
from phdpmb_ros.fitting.candidates.tilts import steady_tilts
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.objective import Objective
from phdpmb_ros.fitting.values import Values

Candidate = Callable[[Trials, Values], Values]


def _off(*names: str) -> dict[str, None]:
    return dict.fromkeys(names)


CANDIDATES: tuple[Candidate, ...] = (
    Parametric(Placement, _off(*proposals.KIND_LISTS[::-1], "motion.kind_lifetime"), proposals.kinds, is_renewed=True),
    Parametric(Placement, _off("motion.reference_size", "noise_per_size"), proposals.scaling_with_boxes),
    Parametric(Placement, _off("camera_motion"), proposals.camera_motion),
    Parametric(Placement, _off("motion.foreshortening"), proposals.foreshortening),
    Parametric(Placement, _off("motion.flow"), proposals.flow),
    Parametric(Placement, _off("noise_per_metre"), proposals.growing_noise),
    Parametric(Placement, {"model": "cartesian"}, proposals.polar_noise),
    Parametric(Placement, _off("body_depth"), proposals.body_depth),
    steady_tilts,
    steady_azimuths,
    Parametric(Placement, _off("outlier_probability", "outlier_scale"), proposals.outliers),
    Parametric(Placement, _off("error_duration", "error_share"), proposals.lasting_errors),
    Parametric(
        Placement, _off(*(f"motion.manoeuvre_{x}" for x in ("noise", "rate", "duration"))), proposals.manoeuvres
    ),
    Parametric(Placement, _off("motion.still_share", "motion.stop_rate", "motion.still_duration"), proposals.pauses),
    Parametric(Placement, _off("motion.velocity_decay"), proposals.decay),
    Parametric(Presence, _off("motion.kind_lifetime"), proposals.lifetimes),
    Parametric(Presence, _off("half_detection_range"), proposals.falloff),
    ghosts,
    clutter_maps,
    split_detections,
)
"""In order: each is tested beside those that are on by then. A fit goes through them twice, so that one which only
stood in for a later one is turned off again. Ghosts and split detections stay on, as the chains then hide them."""
LAST_CANDIDATES: tuple[Candidate, ...] = (
    exits,
    Parametric(Presence, _off("echo_share", "echo_duration"), proposals.echoes),
    strange_echoes,
)
"""For the last chains. The search needs the whole view, and the fit allows for echoes whether or not they are clear."""


def with_candidates(objective: Objective, values: Values, candidates: Sequence[Candidate] = CANDIDATES) -> Values:
    trials = Trials(objective)
    for candidate in candidates:
        values = candidate(trials, values)
    return values
