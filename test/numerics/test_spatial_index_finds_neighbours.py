import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, build_index, find_near


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 400), st.integers(0, 999), st.floats(0, 6), st.sampled_from([1, 5, 500]), st.booleans())
def test_a_query_gives_the_nearest_points_within_its_radius(count, seed, radius, room, on_a_grid):
    rng = np.random.default_rng(seed)
    xs, ys = rng.uniform(0, 10, (2, count)).round(0 if on_a_grid else 9)
    xs[:1] = 1e9
    x, y = rng.uniform(-1, 11, 2)
    found = np.zeros(room, ENTRY)
    items = found["item"][: find_near(build_index(xs, ys), x, y, radius, found)]
    distances = np.hypot(xs - x, ys - y)
    assert len(set(items)) == len(items)
    np.testing.assert_array_equal(np.sort(distances[items]), np.sort(distances[distances <= radius])[:room])


@given(st.integers(0, 3000), st.integers(0, 999), st.sampled_from(["even", "ties", "powers", "infinite"]))
def test_the_order_is_that_of_a_stable_sort(count, seed, kind):
    rng = np.random.default_rng(seed)
    keys = {
        "even": rng.uniform(-5, 5, count),
        "ties": rng.integers(0, 4, count) * 1.0,
        "powers": rng.choice([-1, 1], count) * 2.0 ** rng.integers(-1000, 1000, count),
        "infinite": np.where(rng.random(count) < 0.3, rng.choice([-np.inf, np.inf], count), rng.normal(size=count)),
    }[kind]
    np.testing.assert_array_equal(order_of(keys), np.argsort(keys, kind="stable"))
