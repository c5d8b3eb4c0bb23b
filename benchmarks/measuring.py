"""Time and memory of the tracker, and what the benchmark commands share."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from phdpmb_ros.compiling.warm_up import load_kernels
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.parameters import build_parameters
from phdpmb_ros.tracker import Tracker

ROOT = Path(__file__).resolve().parent.parent
Result = TypeVar("Result")


class Stages(NamedTuple):
    """Milliseconds per scan."""

    filter: float
    passes: float
    objects: float

    @property
    def total(self) -> float:
        """What `phdpmb track` needs. `objects` comes on top in the node, and with `--current`."""
        return self.filter + self.passes


class Bars:
    """Prints each figure that has a bar, and remembers whether all held."""

    def __init__(self) -> None:
        self.short = 0

    def check(self, name: str, value: float, at_least: float | None = None, at_most: float | None = None) -> None:
        holds = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        limits = [f"{word} {bar:g}" for word, bar in (("at least", at_least), ("at most", at_most)) if bar is not None]
        self.short += not holds
        print(f"{'ok   ' if holds else 'SHORT'} {name}: {value:.3f} ({', '.join(limits)})", flush=True)


def command_line(description: str | None, parts: Iterable[str]) -> argparse.ArgumentParser:
    parts = list(parts)

    def part(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(parts)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", type=part, default=parts, help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="a small run, to see that it works; no bar can fail it")
    return parser


def run_parts(parts: Mapping[str, Callable[[argparse.Namespace, Bars], None]], options: argparse.Namespace) -> int:
    """The chosen ones, under a line that names the hardware. Returns the exit status."""
    bars = Bars()
    print(hardware(), end="\n\n", flush=True)
    for part in options.parts:
        parts[part](options, bars)
    return int(bars.short > 0 and not options.quick)


def add_output_option(parser: argparse.ArgumentParser) -> None:
    default = ROOT / "build" / "benchmarks"
    parser.add_argument("-o", "--output", type=Path, default=default, help="for plots (default: build/benchmarks)")


def warm_tracker(values: Mapping[str, Any], whole: bool = False) -> Tracker:
    tracker = Tracker(build_parameters(values), whole=whole, provisional=False)
    load_kernels(tracker.parameters)
    return tracker


def time_stages(tracker: Tracker, scans: list[Scan]) -> tuple[Stages, list]:
    """Track the scans. Returns the wall time of each stage, and each pass's final states."""
    seconds, states = dict.fromkeys(Stages._fields, 0.0), []

    def timed(stage: str, work: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = work(*arguments)
        seconds[stage] += time.perf_counter() - start
        return result

    for scan in scans:
        for posterior in timed("filter", tracker._filter.add, scan):
            timed("passes", tracker._smoother.add, posterior)
        states += [result.states for result in timed("passes", tracker._smoother.run_due)]
        timed("objects", tracker.objects)
    states += [result.states for result in timed("passes", tracker.finish)]
    return Stages(*(1e3 * spent / len(scans) for spent in seconds.values())), states


def megabytes(field: str = "VmHWM") -> float:
    """This process's peak resident memory, or with `VmRSS` its present one. Linux only."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def in_fresh_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """So that its peak memory is its own, and it has one core, as the command gives it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def compile_kernels() -> None:
    """To run first, in a process of its own: compiling takes far more memory than tracking."""
    warm_tracker({})


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    processor = next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    return (
        f"{processor}, {len(os.sched_getaffinity(0))} cores; Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, Numba {version('numba')}."
    )
