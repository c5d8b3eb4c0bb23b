"""Large scenes and long recordings, in which states are worked out early and held until their lag is over."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from walks import TENTH, assert_same, final_states, walk

from phdpmb_ros import Scan, States, Tracker, build_parameters, track
from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.smoothing.fixed_lag import passes


@cache
def scene():
    return crowd(3, 110, 130)


def parameters(lag, period):
    return build_parameters({**scene().parameters, "smoother.lag": lag, "smoother.period": period})


@pytest.fixture
def windows(monkeypatch):
    """The scans that are open at each step."""
    sizes, step = [], passes.smoothing_step

    def counted(job, state, *others, **named):
        sizes.append(sum(posterior.stamp > state.final.priors_until for posterior in job.posteriors))
        return step(job, state, *others, **named)

    monkeypatch.setattr(passes, "smoothing_step", counted)
    return sizes


def test_a_long_lag_and_a_short_period_take_no_more_steps_and_lose_nothing(windows):
    states = track(scene().scans, parameters(10.0, 0.1))
    assert len(windows) < 25 and max(windows) < 60
    usual = track(scene().scans, parameters(2.0, 1.0))
    assert gospa(scene().truth, states, 1).mean < 1.02 * gospa(scene().truth, usual, 1).mean


@pytest.mark.parametrize(("lag", "period"), [(2.0, 0.2), (6.0, 0.5)])
def test_each_pass_has_every_state_up_to_its_scan_and_the_final_ones_are_the_same(lag, period):
    tracker, results = Tracker(parameters(lag, period)), []
    for scan in scene().scans:
        for result in tracker.update(scan):
            results.append(result)
            newest = result.states.ids[result.alive & (result.states.stamps == scan.stamp)]
            assert scan.stamp < 20 * TENTH or np.isin(newest, tracker.objects().states.ids).mean() > 0.9
            assert result.final_until == max(scan.stamp - round(lag * 1e9), -1)
            assert len(list(result.trajectories())) == len(set(result.states.ids))
            counts = np.bincount((result.states.stamps - result.covers_from - 1) // TENTH)
            assert scan.stamp < 20 * TENTH or (counts.min() > 80 and result.states.stamps.max() == scan.stamp)
    states = States.concatenate(result.final_states() for result in results + tracker.finish())
    assert_same(states[np.lexsort((states.stamps, states.ids))], track(scene().scans, parameters(lag, period)))


@pytest.mark.parametrize("delay", [17, 52, 57])
def test_a_scan_that_comes_for_a_held_time_is_used_and_breaks_no_id(delay):
    settings, scans = parameters(2.0 if delay < 20 else 6.0, 0.1), list(scene().scans)
    in_order = track(scans, settings)
    for first in (50, 53):  # Whichever way the steps fall, one of them is among the held.
        late = [*scans[:first], *scans[first + 1 : first + delay + 1], scans[first], *scans[first + delay + 1 :]]
        tracker = Tracker(settings, provisional=False)
        states = final_states(tracker, late)
        assert not tracker.drops
        assert (states.detections[states.stamps == scans[first].stamp] >= 0).sum() > 85
        used = states[states.detections[:, 0] >= 0]
        assert len(set(zip(states.ids, states.stamps))) == len(states)
        assert len(set(zip(used.stamps, used.detections[:, 0]))) == len(used)
        assert idf1(scene().truth, states, 1).f1 > idf1(scene().truth, in_order, 1).f1 - 0.01


def test_a_held_state_learns_until_it_is_final_that_its_object_moves_and_what_it_is():
    def place(k):
        return [20 + 0.1 * max(k - 70, 0), -30]

    scans = [
        Scan(
            scan.stamp,
            np.vstack([place(k), scan.positions[:, :2]]),
            classes=["dog" * (k > 70), *[""] * len(scan.positions)],
        )
        for k, scan in enumerate(scene().scans)
    ]
    values = {**scene().parameters, "sensor.region": [0.0, 53.0, -40.0, 53.0], "smoother.lag": 10.0, "report": "moving"}
    states = track(scans, build_parameters(values))
    own = states[states.positions[:, 1] < -25]
    assert len(set(own.ids)) == 1 and len(own) == len(scans) and set(own.classes) == {"dog"}


def test_a_long_recording_is_smoothed_in_parts_as_if_at_once(windows):
    random = np.random.default_rng(0)
    scans = [replace(scan, positions=random.normal(scan.positions, 0.2)) for scan in walk(500, hidden=range(85, 100))]
    tracker = Tracker(whole=True)
    assert not [result for scan in scans for result in tracker.update(scan)]
    (result,) = tracker.finish()
    assert len(windows) > 3 and max(windows) < 160
    at_once = track(scans, build_parameters({"smoother.lag": 100.0, "smoother.period": 100.0}))
    assert_same(result.final_states(), at_once, 1e-6)
