from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from phdpmb_ros.datatypes.tracks import rows_by_id
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.baselines import phd_filter, trajectory_phd_filter
from phdpmb_ros.evaluation.baselines.phd import merge
from phdpmb_ros.evaluation.baselines.recursion import MISSED, Mixture, Model
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import gospa, trajectory_gospa
from phdpmb_ros.evaluation.scenarios import paper, radar, turning
from phdpmb_ros.evaluation.study.published import PHD, PUBLISHED, TRAJECTORY_PHD


def conditional_means(birth, scans, detections):
    """Positions given detections by scan, from the covariance of the whole trajectory, with no recursion."""
    times = 0.5 * np.arange(scans)
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    covariance = 15**2 + 10**2 * early * late + 1.8**2 * early**2 * (3 * late - early) / 6
    seen, measured = list(detections), np.array(list(detections.values()))
    return birth + covariance[:, seen] @ np.linalg.solve(
        covariance[np.ix_(seen, seen)] + 4 * np.eye(len(seen)), measured - birth
    )


def detections_of(scene, identity, first=0):
    pairs = enumerate(zip(scene.scans, scene.origins))
    return {k - first: scan.positions[ids == identity][0] for k, (scan, ids) in pairs if identity in ids}


def lone_object(scans):
    truth = paper(0).truth
    truth = truth[truth.ids == 1][:scans]
    return paper(0, clutter_rate=0.01, detection_probability=1.0, truth=truth)


def test_the_floor_is_each_objects_conditional_mean():
    scene = paper(0, detection_probability=0.7)
    estimate, births = floor(scene), np.array([[85, 140], [-5, 220], [7, 50]])
    for rows, true in zip(rows_by_id(estimate), rows_by_id(scene.truth)):
        birth = births[np.linalg.norm(births - scene.truth.positions[true[0]], axis=1).argmin()]
        detections = detections_of(scene, estimate.ids[rows[0]], scene.truth.stamps[true[0]] // (5 * 10**8))
        assert estimate.positions[rows] == pytest.approx(conditional_means(birth, len(true), detections), abs=1e-5)


def test_the_cut_floor_ends_at_each_last_detection():
    scene = paper(0, detection_probability=0.3)
    cut = floor(scene, cut=True)
    assert len(cut) < len(floor(scene))
    for rows in rows_by_id(cut):
        assert cut.stamps[rows[-1]] == scene.stamps[max(detections_of(scene, cut.ids[rows[0]]))]


@pytest.mark.parametrize("maker", [radar, turning])
def test_the_floor_refuses_models_that_it_is_not_exact_for(maker):
    with pytest.raises(InputError, match="only"):
        floor(maker(scans=5))


def test_the_trajectory_phd_filter_smooths_a_lone_object_and_keeps_it_after_its_end():
    scene = lone_object(15)
    expected = conditional_means(np.array([85, 140]), 15, detections_of(scene, 1))
    assert trajectory_phd_filter(scene).positions == pytest.approx(expected, abs=1e-6)


def test_the_phd_filter_filters_a_lone_object():
    scene = lone_object(15)
    detections = detections_of(scene, 1)
    expected = [
        conditional_means(np.array([85, 140]), k + 1, {j: z for j, z in detections.items() if j <= k})[-1]
        for k in detections
    ]
    assert phd_filter(scene).positions == pytest.approx(np.array(expected), abs=0.3)


def test_the_update_has_the_textbook_weights():
    model, detection = Model(paper()), np.array([40.0, 100.0])
    updated, parents, detections = model.update(model.birth, detection[None])
    terms = 0.9 * 0.1 * np.array([multivariate_normal(mean[:2], 229).pdf(detection) for mean in model.birth.means])
    expected = np.where(detections == MISSED, 0.01, terms[parents] / (50 / 2000**2 + terms.sum()))
    assert (detections != MISSED).sum() == 2
    assert updated.weights == pytest.approx(expected)


def test_merging_keeps_the_moments_of_close_components_and_leaves_far_ones():
    means = np.outer([0.0, 9, 1], [1, 0, 0, 0])
    merged = merge(Mixture(np.array([0.6, 0.5, 0.2]), means, np.tile(np.eye(4), (3, 1, 1))))
    assert merged.weights == pytest.approx([0.8, 0.5])
    assert merged.means[:, 0] == pytest.approx([0.25, 9])
    assert merged.covariances[:, 0, 0] == pytest.approx([1 + 0.75 * 0.25, 1])


def test_the_baselines_score_near_the_published_totals_on_the_papers_model():
    scenes = [paper(seed) for seed in range(8)]
    phd = np.mean([gospa(s.truth, phd_filter(s), 10, s.stamps).mean for s in scenes])
    trajectory = np.median([trajectory_gospa(s.truth, trajectory_phd_filter(s), 10, 1, s.stamps).mean for s in scenes])
    assert phd == pytest.approx(PUBLISHED["GOSPA", PHD][0][0], rel=0.1)
    assert trajectory == pytest.approx(PUBLISHED["TGOSPA", TRAJECTORY_PHD][0][0], rel=0.1)


@pytest.mark.parametrize("baseline", [phd_filter, trajectory_phd_filter])
def test_empty_scans_give_no_estimate(baseline):
    scene = paper()
    assert len(baseline(replace(scene, scans=[replace(s, positions=np.zeros((0, 2))) for s in scene.scans]))) == 0
