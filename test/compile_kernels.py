"""Compiles the tests' two sizes of state side by side. Left to itself, each test process would compile the first."""

from concurrent.futures import ProcessPoolExecutor

from phdpmb_ros import build_parameters
from phdpmb_ros.compiling.warm_up import FURTHER_MODELS, load_for_node, load_kernels

SMALLEST = [FURTHER_MODELS, {"smoother.estimator": "particle"}]
LARGEST = [{"dimensions": 3, "motion.model": "coordinated_turn", **FURTHER_MODELS}]


def load_all(settings):
    if settings == SMALLEST:
        load_for_node(build_parameters())
    for values in settings:
        load_kernels(build_parameters(values))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(load_all, [SMALLEST, LARGEST]))
