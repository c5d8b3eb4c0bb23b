import numpy as np
import pytest

from phdpmb_ros import Scan, Tracker, build_parameters
from phdpmb_ros.messages.predictions import PredictionGrid

ORIGIN = np.array([500_000.0, 5_400_000.0])


def cells_of(grid):
    """The centres of the occupied cells, and the grid's corners."""
    info, corner = grid["info"], grid["info"]["origin"]["position"]
    low, shape = np.array([corner["x"], corner["y"]]), np.array([info["width"], info["height"]])
    assert set(np.unique(grid["data"])) <= {0, 100}
    rows, columns = np.nonzero(grid["data"].reshape(shape[::-1]))
    return low + info["resolution"] * (np.column_stack([columns, rows]) + 0.5), low, low + info["resolution"] * shape


def grids(paths, height=0.0):
    tracker, painter = Tracker(build_parameters({"birth.speed_std": 15})), PredictionGrid()
    for step, places in enumerate(paths):
        points = np.column_stack([np.reshape(places, (-1, 2)) + ORIGIN, np.full(len(places), height)])
        tracker.update(Scan(step * 10**8, points))
        yield painter.fields(tracker.objects(), "odom", 2.0)


@pytest.mark.parametrize("height", [0.0, -0.03, -1.7])
@pytest.mark.parametrize("speed", [1.0, 25.0])
def test_the_way_ahead_is_marked_with_no_gap_at_any_height(height, speed):
    *_, grid = grids([[(speed * step / 10, 1.02)] for step in range(31)], height)
    marked, side = cells_of(grid)[0] - ORIGIN, grid["info"]["resolution"]
    np.testing.assert_allclose(marked[:, 1], 1.02, atol=side)
    np.testing.assert_allclose([marked[:, 0].min(), marked[:, 0].max()], [3 * speed, 5 * speed], atol=0.1 + side)
    assert np.diff(np.sort(marked[:, 0])).max() < 1.01 * side


@pytest.mark.parametrize("stride", [1, 2, 10])
def test_nothing_stale_stays_in_a_costmap_that_redraws_only_what_its_newest_grid_covers(stride):
    paths = [[(step / 2, 30.0)] * (step < 40) + [(-20.0, -step / 10)] * (20 < step < 80) for step in range(140)]
    costmap, most = np.zeros((0, 2)), 0
    for grid in list(grids(paths))[::stride]:
        marked, low, high = cells_of(grid)
        costmap = np.vstack([costmap[((costmap < low) | (costmap > high)).any(axis=1)], marked])
        assert len(costmap) == len(marked)
        most = max(most, len(marked))
    assert (len(costmap), most > 50) == (0, True)


def test_objects_far_apart_make_the_cells_larger_and_not_the_message():
    *_, grid = grids([[(0.0, 0.0), (9000.0, -4000.0)]] * 15)
    assert len(grid["data"]) <= 2**20
    np.testing.assert_allclose(cells_of(grid)[0] - ORIGIN, [(9000, -4000), (0, 0)], atol=grid["info"]["resolution"])
