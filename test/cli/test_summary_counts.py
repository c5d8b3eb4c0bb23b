from dataclasses import replace

import numpy as np

from phdpmb_ros import track
from phdpmb_ros.cli.track_summary import Tally
from phdpmb_ros.evaluation.scenarios import crowd


def test_an_id_has_moved_if_any_of_its_rows_says_so():
    states = track(crowd(0, 3, 10).scans)[:6]
    # The second returned under its old id, and then stood still.
    states = replace(states, ids=np.array([1, 1, 2, 2, 2, 3]), moving=np.array([0, 1, 1, 0, 0, 0], bool))
    tally = Tally()
    tally.add_states(states)
    tally.add_states(states[:0])
    assert (tally.ids, tally.movers) == ({1, 2, 3}, {1, 2})
