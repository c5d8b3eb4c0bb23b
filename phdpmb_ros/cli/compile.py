"""`phdpmb compile`: the kernels, ahead of time."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np

from phdpmb_ros.cli.options import add_parameter_options, parameters_from


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no parameters, it compiles all that a node in 2D may need, learning included."
    add_parameter_options(parser)
    parser.add_argument("--into", type=Path, metavar="FOLDER", help="also copy the kernels there, as the build does")


def run(options: argparse.Namespace) -> int:
    parameters, started = parameters_from(options), time.perf_counter()
    from phdpmb_ros.compiling.ahead_of_time import compile_all
    from phdpmb_ros.files.tables.formatting import join_cells, number_cells
    from phdpmb_ros.numerics.kernel_store import cache_folders, export_used

    compile_all(parameters)
    join_cells([number_cells(np.zeros((1, 1)), 0)])  # The one kernel that writes CSV.
    if options.into:
        export_used(options.into)
    print(f"the kernels are in {options.into or cache_folders()[0]}, after {time.perf_counter() - started:.0f} s")
    return 0
