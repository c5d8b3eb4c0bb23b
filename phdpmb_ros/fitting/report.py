"""What a fit rests on, and what it could not settle, in sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from phdpmb_ros.fitting.automatic import describe_offsets
from phdpmb_ros.fitting.candidates.ghosts import FROM_GHOSTS
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.em import Fit
from phdpmb_ros.fitting.parameter_file import not_learnt, unsettled

if TYPE_CHECKING:
    from phdpmb_ros.fitting.labelled import Tuning


def describe(recorded: Sequence[Clip], fit: Fit, tuning: Tuning | None) -> Iterator[str]:
    scans, used = (sum(len(clip.scans) for clip in clips) for clips in (recorded, fit.clips))
    fitted = sum(len(clip.positions) for clip in fit.clips)
    detections = fitted + sum(clip.set_aside for clip in fit.clips)
    explained = sum(len(chain.rows) for chain in fit.chains)
    of_all = f", evenly spread over the {scans:,} recorded," if used < scans else ""
    yield f"{used:,} scans{of_all} with {detections:,} detections"
    if fitted < detections:
        yield f"{detections - fitted:,} of them stay in place, and were set aside"
    if fit.chains:
        yield f"trajectories: {len(fit.chains):,}, with {explained / detections:.0%} of the detections"
    else:
        yield "No object was found, so all detections count as clutter. If there are some, set the noise and speeds."
    if tuning:
        before, after = tuning.before, tuning.after
        yield (
            f"against the labels, with a cutoff of {tuning.cutoff:g} m: GOSPA {after.gospa:.3g} and IDF1 "
            f"{after.idf1:.3f}, from {before.gospa:.3g} and {before.idf1:.3f} without them"
        )
    elif not fit.converged:
        yield "Some values still moved by over 5% in the last round."
    yield from (f"{line[0].upper()}{line[1:]}." for line in describe_offsets(fit.values))
    if names := unsettled(fit.values):
        yield f"The data cannot settle {', '.join(names)}. Record for longer, or set them."
    if names := not_learnt(fit.values):
        yield f"Nothing in the data bears on {', '.join(names)}. They keep their defaults."
    for number, (name, sensor) in enumerate(fit.values.parameters.sensors.items()):
        if sensor.start_score and fit.values.origins.get(f"{name}.start_score") == FROM_GHOSTS:
            yield (
                f"Many trajectories of '{name}' score no better than its clutter, and its start_score leaves them out. "
                f"To keep them, fit with --set {name}.start_score=0."
            )
        scores = np.concatenate([clip.column("scores")[clip.sensor_of == number] for clip in fit.clips])
        if (
            len(np.unique(scores[scores > 0])) > 1
            and not (sensor.score_gain or sensor.start_score)
            and fit.values.is_free(f"{name}.score_gain")
        ):
            advice = "they did not lower the error" if tuning else "--truth learns what they are worth"
            yield f"The scores of '{name}' are not used: {advice}."
