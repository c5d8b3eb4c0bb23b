"""Compiles the tests' two sizes of state side by side. Left to itself, each test process would compile the first."""

from concurrent.futures import ProcessPoolExecutor

from phdpmb_ros import build_parameters
from phdpmb_ros.compiling.warm_up import load_kernels

SMALLEST = [{}, {"smoother.estimator": "particle"}]
LARGEST = [{"dimensions": 3, "motion.model": "coordinated_turn"}]


def load_all(settings):
    for values in settings:
        load_kernels(build_parameters(values))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(load_all, [SMALLEST, LARGEST]))
