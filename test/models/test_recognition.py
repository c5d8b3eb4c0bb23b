import numpy as np
import pytest
from scipy.stats import gamma

from phdpmb_ros.models.recognition import TAG, TRUST, log_same_look, log_same_tag, merge_looks, merge_tags


def trust(**values):
    return np.array([tuple(values.get(name, 0.0) for name in TRUST.names)], TRUST)[0]


@pytest.mark.parametrize("distance", [0.3, 0.5, 0.8])
def test_two_looks_have_the_ratio_of_two_gamma_densities(distance):
    first, second = np.float32([0, 0, 2]), np.float32([distance**0.5, 0, 4])
    same = 0.3 * (1 / 2 + 1 / 4)
    expected = gamma.logpdf(distance, 3, scale=same / 3) - gamma.logpdf(distance, 3, scale=(same + 1.0) / 3)
    assert log_same_look(trust(noise=0.3, spread=0.5, degrees=6, fresh=1), first, second) == pytest.approx(
        expected, abs=1e-5
    )


def test_merged_looks_are_the_weighted_mean():
    rows, out = np.random.default_rng(0).uniform(0.1, 1, (20, 9)).astype(np.float32), np.zeros(9, np.float32)
    for row in rows:
        merge_looks(out, row, out)
    np.testing.assert_allclose(out, [*np.average(rows[:, :-1], 0, rows[:, -1]), rows[:, -1].sum()], rtol=1e-5)


def test_a_known_tag_and_one_detection_have_the_odds_of_the_model():
    """A detection repeats its object's tag with the probability 0.8, and else has one of five at random."""
    model, tags = (
        trust(vote=-np.log(0.2), chance=0.2),
        np.array([(1, 1, 40), (1, 0, -np.log(0.2)), (2, 0, -np.log(0.2))], TAG),
    )
    assert log_same_tag(model, tags[0], tags[1]) == pytest.approx(np.log((0.8 + 0.2 / 5) / 0.2), abs=1e-5)
    assert log_same_tag(model, tags[0], tags[2]) == pytest.approx(np.log(0.2 / 5 / 0.2), abs=1e-5)


@pytest.mark.parametrize(
    ("votes", "label", "firm"), [("1112221", 1, 0), ("1" * 8 + "222", 1, 1), ("1" * 8 + "2" * 16, 2, 2)]
)
def test_a_tag_changes_only_after_a_long_run_of_another(votes, label, firm):
    known = np.zeros(1, TAG)[0]
    for vote in votes:
        merge_tags(trust(vote=2.0, change=1e-6), known, np.array([(int(vote), 0, 2.0)], TAG)[0], known)
    assert (known["label"], known["firm"]) == (label, firm)
