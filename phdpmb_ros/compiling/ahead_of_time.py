"""Compiles on several cores. The processes share one cache, so each passes over what another has finished."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from phdpmb_ros.compiling.warm_up import (
    load_backward_simulation,
    load_for_node,
    load_learning,
    load_present,
    load_segmentation,
)
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.parameters.automatic import learns
from phdpmb_ros.parameters.methods import why_smc


def compile_all(parameters: Parameters) -> None:
    """This process goes through all in order, and the others run ahead to what it needs later.

    Segmentation is first, as it needs none of the filter's kernels, which this process is compiling meanwhile.
    """
    parts = [load_segmentation, load_backward_simulation, *[load_learning] * learns(parameters), load_present]
    helpers = min((os.cpu_count() or 1) - 1, len(parts))
    if helpers < 1 or why_smc(parameters):
        load_for_node(parameters)
        return
    with ProcessPoolExecutor(helpers, get_context("spawn")) as pool:
        for part in parts:
            pool.submit(_quietly, part, parameters)
        load_for_node(parameters)


def _quietly(part: Callable[[Parameters], None], parameters: Parameters) -> None:
    logging.getLogger("phdpmb_ros").setLevel(logging.ERROR)
    part(parameters)
