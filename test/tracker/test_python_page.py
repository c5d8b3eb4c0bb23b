import re
from pathlib import Path

import numpy as np

import phdpmb_ros

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text()


def test_the_examples_track_their_one_object():
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    states = names["states"]
    assert (len(set(states.ids)), len(states)) == (1, 50)
    np.testing.assert_allclose(states.positions[:, 0], states.stamps / 1e9, atol=0.2)
    assert names["last_results"][0].final_until == states.stamps[-1]


def test_every_public_name_imports_and_is_on_the_page():
    for name in phdpmb_ros.__all__:
        assert getattr(phdpmb_ros, name).__name__ == name
        assert f"`{name}" in PAGE


def test_the_tracker_has_no_method_that_the_page_does_not_promise():
    for name in dir(phdpmb_ros.Tracker()):
        assert name.startswith("_") or f"`{name}" in PAGE
