import numpy as np

from phdpmb_ros import Scan, fit
from phdpmb_ros.pacing import give_way, paced


def test_a_fit_rests_often_while_others_are_pressed_never_otherwise_and_learns_the_same():
    random, rests, unneeded = np.random.default_rng(0), [], []
    scans = [Scan(k * 10**8, random.normal([[0.1 * k, 0], [5, 0.1 * k]], 0.05)) for k in range(30)]
    rested = paced(lambda: fit(scans), lambda: True, rests.append)
    assert rested == paced(lambda: fit(scans), lambda: False, unneeded.append)
    assert (len(rests) > 2 * len(scans), sum(rests) > 0, unneeded) == (True, True, [])
    rests.clear()
    give_way()
    assert rests == []
