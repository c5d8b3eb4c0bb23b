from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walks import TENTH, assert_same, final_states

from phdpmb_ros import InputError, Scan, States, Tracker, build_parameters, fit, track
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.evaluation.scenarios import crowd
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.filtering.marks import marks_of
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.extended_pmb import any_posterior_from, extended_pmb_fields
from phdpmb_ros.smoothing.fixed_lag import returns
from phdpmb_ros.smoothing.fixed_lag.smoother import FixedLagSmoother

MODEL = {"sensor.noise_std": 0.08, "motion.noise": 0.3, "birth.speed_std": 1.0, "sensor.region": [-15.0, 15, -15, 15]}
TURNING = MODEL | {"motion.manoeuvre_noise": 3.0, "motion.manoeuvre_rate": 0.3, "motion.manoeuvre_duration": 0.2}
TAGS = {"sensor.use_tags": True}
MODES = [{}, {"whole": True}, {"current": True}]


def observed(visits, steps, seed=0, noise=0.7, tag=None):
    """`visits` has each one's person, first step and path. Without `tag`, they have embeddings, which share a mean."""
    random = np.random.default_rng(seed)
    looks, scans = random.normal(1.0, 1, (40, 24)), []
    rows = [(person, first + k, place) for person, first, path in visits for k, place in enumerate(path)]
    for step in range(steps):
        seen = [(person, place) for person, k, place in rows if k == step and random.random() < 0.9]
        points = np.vstack([*(random.normal(place, 0.08) for _, place in seen), random.uniform(-15, 15, (1, 2))])
        embeddings = random.normal([*(looks[person] for person, _ in seen), random.normal(1.0, 1, 24)], noise)
        marks = (
            {"tags": [*(tag(random, person, step) for person, _ in seen), ""]} if tag else {"embeddings": embeddings}
        )
        scans.append(Scan(step * TENTH, points, **marks))
    people, stamps, places = map(np.array, zip(*rows))
    return scans, Tracks(people + 1, stamps * TENTH, places)


def line(start, velocity, count):
    return np.add(start, np.outer(np.arange(count) / 10, velocity))


def bouncing(count=240):
    """Two people meet, and each turns back."""
    away = 0.1 * np.abs(np.arange(count) % 80 - 40)
    return [(i, 0, np.column_stack([(2 * i - 1) * away, 0 * away])) for i in (0, 1)]


def score(scans, truth, values, **mode):
    return idf1(truth, track(scans, build_parameters(values), **mode), 0.5).f1


def marker(random, person, step):
    return f'={person if random.random() < 0.92 else random.integers(3)},"ü'


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("tag", [None, marker])
def test_people_who_meet_and_turn_back_keep_their_ids(tag, mode):
    scans, truth = observed(bouncing(), 240, tag=tag)
    assert score(scans, truth, TURNING | TAGS, **mode) > 0.93
    assert score([replace(scan, embeddings=None) for scan in scans], truth, TURNING, **mode) < 0.75


def test_tags_that_swap_and_are_given_anew_are_soon_trusted_less_than_the_motion():
    def another_tracker(random, person, step):
        """It swaps its ids where the two cross, and loses each now and then."""
        return f"{(person + (step + 40) // 80) % 2}-{step // 33}"

    x = 4 * np.cos(np.arange(400) * np.pi / 80)
    scans, truth = observed(
        [(i, 0, np.column_stack([(2 * i - 1) * x, 0 * x])) for i in (0, 1)], 400, tag=another_tracker
    )
    late = truth[truth.stamps > 80 * TENTH]
    states = track(scans, build_parameters(TURNING | TAGS | {"motion.noise": 0.5}))
    assert idf1(late, states[states.stamps > 80 * TENTH], 0.5).f1 > 0.95


@pytest.mark.parametrize("kind", ["embeddings", "tags"])
def test_marks_that_say_nothing_leave_the_error_within_two_percent(kind):
    errors = []
    for seed in range(4):
        scene, random = crowd(seed, objects=30, scans=100), np.random.default_rng(seed)
        shapes = [(len(scan.positions), 32) for scan in scene.scans]
        marks = [random.normal(size=n) if kind == "embeddings" else random.integers(50, size=n[0]) for n in shapes]
        marked = [replace(scan, **{kind: each}) for scan, each in zip(scene.scans, marks)]
        parameters = build_parameters(scene.parameters | TAGS)
        errors.append([gospa(scene.truth, track(each, parameters), 1.0).mean for each in (scene.scans, marked)])
    plain, marked = np.sum(errors, axis=0)
    assert marked == pytest.approx(plain, rel=0.02)


def leaving(gap, door=(6, 5)):
    """Three leave; then a stranger comes, and two of them come back."""
    first = [(i, 0, line((-6, 3 * i - 3), (1, 0), 60)) for i in range(3)]
    return first + [
        (i, 60 + gap + 5 * k, line(np.add(door, (0, -3 * k)), (-1, 0), 60)) for k, i in enumerate((3, 2, 0))
    ]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("tag", [None, marker])
def test_who_comes_back_gets_their_old_id_and_a_stranger_does_not(tag, mode):
    scans, truth = observed(leaving(300), 440, tag=tag)
    assert score(scans, truth, MODEL | TAGS, **mode) > (0.88 if "current" in mode else 0.96)


@pytest.mark.parametrize("gap", [5, 20, 40])
def test_any_gap_will_do(gap):
    first = [(i, 0, line((-6, 5 * i), (1, 0), 70)) for i in range(2)]
    scans, truth = observed([*first, (0, 70 + gap, line((1, -gap / 10), (-1, -1), 50))], 130 + gap)
    assert score(scans, truth, MODEL) > 0.95


@pytest.mark.parametrize(
    ("visits", "values"),
    [
        (leaving(300), {"smoother.return_time": 20.0}),
        (leaving(5, door=(40, 30)), {"sensor.region": [-50.0, 50, -50, 50]}),
    ],
)
def test_nobody_comes_back_too_late_or_from_too_far(visits, values):
    assert len(set(track(observed(visits, 440)[0], build_parameters(MODEL | values)).ids)) == 6


@pytest.mark.parametrize("tag", [None, marker])
def test_in_a_whole_recording_one_who_comes_back_and_stays_for_minutes_keeps_the_old_id(tag):
    scans, truth = observed([*leaving(0)[:3], (0, 200, line((6, 5), (-0.1, 0), 1600))], 1800, tag=tag)
    assert score(scans, truth, MODEL | TAGS, whole=True) > 0.99


def test_a_marker_that_is_first_read_long_after_the_return_still_counts():
    visits = [*leaving(0)[:3], (0, 200, line((6, 5), (-0.5, 0), 200))]
    scans, _ = observed(visits, 400, tag=lambda _, person, step: np.nan if 200 <= step < 300 else person)
    states = track(scans, build_parameters(MODEL | TAGS))
    assert set(states.ids[states.stamps > 330 * TENTH]) == set(
        states.ids[(states.tags == "0") & (states.stamps < 10**10)]
    )
    assert "nan" not in set(states.tags)


def test_a_tracker_that_was_seen_to_use_an_id_again_is_not_believed_minutes_later():
    visits = [(0, 0, line((-14, -14), (1, 0), 30)), (0, 35, line((14, 14), (-1, 0), 30))]
    visits += [(1, 2000, line((0, 0), (1, 0), 30)), (1, 2150, line((0, 3), (1, 0), 30))]
    scans, _ = observed(visits, 2200, tag=lambda _, person, step: person)
    assert len(set(track(scans, build_parameters(MODEL | TAGS)).ids)) == 4


def test_of_twins_who_come_together_neither_is_taken_for_the_one_who_left():
    visits = [*leaving(0)[:3], *((0, 160, line((6, y), (-1, 0), 60)) for y in (-4, 4))]
    assert len(set(track(observed(visits, 230)[0], build_parameters(MODEL), whole=True).ids)) == 5


def test_what_is_remembered_is_bounded(monkeypatch):
    monkeypatch.setattr(returns, "MOST_REMEMBERED", 5)
    scans, _ = observed([(i, 20 * i, line((-6, i % 5 * 3 - 6), (1, 0), 30)) for i in range(30)], 620)
    forward, smoother = PhdFilter(build_parameters(MODEL)), FixedLagSmoother(build_parameters(MODEL))
    for scan in scans:
        smoother.add(*forward.add(scan))
        smoother.run_due()
    assert 5 <= len(smoother._state.roster.entries) <= 10


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.5, 2.0]), st.sampled_from([None, marker]))
def test_no_id_has_two_states_at_once_and_the_present_changes_no_trajectory(seed, lag, tag):
    random = np.random.default_rng(seed)
    visits = [
        (random.integers(4), random.integers(90), line(*random.normal(0, [[2], [1]], (2, 2)), 30)) for _ in range(10)
    ]
    scans, parameters = observed(visits, 120, seed, tag=tag)[0], build_parameters(MODEL | TAGS | {"smoother.lag": lag})
    tracker, results = Tracker(parameters), []
    for scan in scans:
        results += tracker.update(scan)
        assert max(Counter(tracker.objects().states.ids).values(), default=1) == 1
    for result in (results := results + tracker.finish()):
        assert len(set(zip(result.states.ids, result.states.stamps))) == len(result.states)
        assert len(list(result.trajectories())) == len(set(result.states.ids))
    states = States.concatenate(result.final_states() for result in results)
    assert_same(states[np.lexsort((states.stamps, states.ids))], final_states(Tracker(parameters), scans))


def test_a_split_smoother_gives_the_same_ids_and_tags():
    tagged, (scans, _) = observed(leaving(50), 190, tag=marker)[0], observed(leaving(50), 190)
    scans = [replace(scan, tags=["ü"] * len(scan.positions)) if k > 150 else scan for k, scan in enumerate(scans)]
    for each in (scans, tagged):
        parameters, types, results = build_parameters(MODEL | TAGS), standard_types(), []
        forward, smoother = PhdFilter(parameters), FixedLagSmoother(build_parameters())
        for scan in each:
            fields = extended_pmb_fields(*forward.add(scan), "map")
            smoother.add(any_posterior_from(to_typestore(types, "phdpmb_ros/msg/ExtendedPmb", fields)))
            results += smoother.run_due()
        smoother.close()
        split = States.concatenate(result.final_states() for result in results + smoother.run_due())
        whole, split = track(each, parameters), split[np.lexsort((split.stamps, split.ids))]
        assert (split.ids.tolist(), split.tags.tolist()) == (whole.ids.tolist(), whole.tags.tolist())
        assert len(set(split.ids)) == 4


def test_embeddings_that_cannot_be_used_are_counted_and_their_detections_tracked():
    tracker, odd = Tracker(build_parameters(MODEL)), [[[0, 0]], [[np.nan, 1]], [[1e300, 1]], [None], [[1, 2, 3]], [[]]]
    scans = [Scan(k * TENTH, [[k / 10, 0]], embeddings=odd[k - 5] if 5 <= k < 11 else [[1, 2]]) for k in range(20)]
    assert final_states(tracker, scans).detections.ravel().tolist() == [0] * 20
    assert tracker.drops == {("sensor", "bad_embedding"): 5, ("sensor", "embedding_length"): 1}
    with pytest.raises(InputError, match="embeddings have the shape"):
        track([Scan(0, [[0, 0]], embeddings=np.ones((2, 4)))])


def test_a_box_that_another_covers_is_trusted_less():
    sizes = np.array([[40.0, 100, 0]] * 3)
    scan = Scan(0, np.array([[100.0, 200, 0], [110, 210, 0], [400, 200, 0]]), sizes=sizes, embeddings=np.eye(3))
    weights = marks_of(scan, build_parameters().sensors["sensor"])[0].looks[:, -1]
    np.testing.assert_allclose(weights, [1 - 0.75 * 0.9, 1, 1], rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_parameters_tags_teach_the_turns(seed):
    scans, truth = observed(bouncing(), 240, seed, tag=marker)
    assert idf1(truth, track(scans, fit(scans, build_parameters(TAGS))), 0.5).f1 > 0.95


def test_a_whole_recording_loses_no_track_whose_turns_are_rare_and_sudden():
    random, steps = np.random.default_rng(1), np.arange(360)
    paths = np.stack(
        [np.column_stack([side * 0.1 * np.abs(steps % 60 - 30), 0.01 * steps]) for side in (-1, 1)], axis=1
    )
    scans = [Scan(k * TENTH, random.normal(places, 0.08)) for k, places in enumerate(paths)]
    stiff = TURNING | {"motion.noise": 0.018, "sensor.outlier_probability": 0.003, "sensor.clutter_rate": 0.001}
    for particles in (2, 8):
        assert len(track(scans, build_parameters(stiff | {"smoother.particles": particles}), whole=True)) > 700
