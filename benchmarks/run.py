"""Time per scan by stage, and peak memory, against the size of the problem and beside two other trackers."""

from __future__ import annotations

import sys
from argparse import Namespace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import measuring
from measuring import Bars, Stages
from peer_runner import install_peers, norfair_name, run_peer

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.evaluation.floor import floor
from phdpmb_ros.evaluation.metrics import gospa
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import Scene, crowd, paper

# Scans for each size of crowd. A norfair run is shorter, because it is slow and its cost is steady after a few scans.
SCANS = {20: 400, 50: 400, 200: 300, 1000: 100, 2000: 100}
NORFAIR_SCANS = {20: 400, 50: 200, 200: 100, 1000: 20}
QUICK_SCANS = 25
CUTOFF = 1.0
COLUMNS = ["filter", "passes", "total", "`~/objects`", "peak MB", "GOSPA / floor"]


class Measured(NamedTuple):
    stages: Stages
    megabytes: float
    error: float
    floor: float

    def cells(self) -> list[str]:
        times = (self.stages.filter, self.stages.passes, self.stages.total, self.stages.objects)
        return [*(f"{time:.2f}" for time in times), f"{self.megabytes:.0f}", f"{self.error / self.floor:.2f}"]


def measure(scene: Scene, settings: dict, cutoff: float) -> Measured:
    stages, states = measuring.time_stages(measuring.warm_tracker({**scene.parameters, **settings}), scene.scans)
    peak = measuring.megabytes()
    errors = (
        gospa(scene.truth, each, cutoff, scene.stamps).mean for each in (States.concatenate(states), floor(scene))
    )
    return Measured(stages, peak, *errors)


@cache
def on_crowd(quick: bool, objects: int, clutter: int | None = None, setting: tuple = ()) -> Measured:
    scene = crowd(0, objects, QUICK_SCANS if quick else SCANS[objects], clutter)
    return measuring.in_fresh_process(measure, scene, dict([setting] if setting else []), CUTOFF)


def against_objects(options: Namespace, bars: Bars) -> None:
    ours = {objects: on_crowd(options.quick, objects) for objects in ((20, 200) if options.quick else SCANS)}
    rows, theirs = [], {}
    for objects, measured in ours.items():
        rows.append([f"{objects:,}", *measured.cells(), "", "", ""])
        if objects in NORFAIR_SCANS and not options.no_peers:
            scene = crowd(0, objects, QUICK_SCANS if options.quick else NORFAIR_SCANS[objects])
            theirs[objects], estimate = run_peer("norfair", scene)
            error, least = (gospa(scene.truth, each, CUTOFF, scene.stamps).mean for each in (estimate, floor(scene)))
            speed_up = theirs[objects] / measured.stages.total
            rows[-1][-3:] = f"{theirs[objects]:.1f}", f"{error / least:.2f}", f"{speed_up:.1f}"
    print(markdown_table(["objects", *COLUMNS, norfair_name(), "its GOSPA / floor", "times as fast"], rows), end="\n\n")
    draw_scaling(options.output / "scaling.png", ours, theirs)
    for objects, bar in ((200, 0.6), (1000, 2.5)) if norfair_name() == "norfair-rs" else ((200, 4), (1000, 15)):
        if objects in theirs:
            bars.check(
                f"times as fast as {norfair_name()} at {objects}", theirs[objects] / ours[objects].stages.total, bar
            )
    for objects, each in ours.items():
        bars.check(f"`~/objects` over the total at {objects}", each.stages.objects / each.stages.total, at_most=0.25)
    if not options.quick:
        bars.check("time at 2,000 objects over 200", ours[2000].stages.total / ours[200].stages.total, at_most=13)
        bars.check("peak MB at 1,000 objects", ours[1000].megabytes, at_most=500)


def against_settings(options: Namespace, bars: Bars) -> None:
    cases: dict[str, tuple] = {"none": ()}
    cases |= {f"clutter {rate:,}": (rate,) for rate in ((20,) if options.quick else (20, 1000))}
    for name, values in (("smoother.lag", (0.5, 5.0, 10.0)), ("smoother.particles", (1, 64))):
        cases |= {f"`{name}` {value:g}": (None, (name, value)) for value in (values[:1] if options.quick else values)}
    rows = [[label, *on_crowd(options.quick, 200, *case).cells()] for label, case in cases.items()]
    print(markdown_table(["200 objects, with one change", *COLUMNS], rows), end="\n\n")


def on_the_papers_scene(options: Namespace, bars: Bars) -> None:
    scene = paper(0)
    defaults = {"smoother.lag": None, "smoother.period": None}
    cases = {"this tracker, default lag of 2 s": defaults, "this tracker, lag of 5 s": {}}
    ours = {label: measuring.in_fresh_process(measure, scene, settings, 10.0) for label, settings in cases.items()}
    rows = [[label, f"{measured.stages.total:.2f}", f"{measured.error:.2f}"] for label, measured in ours.items()]
    if not options.no_peers:
        milliseconds, estimate = run_peer("stone_soup", scene)
        error = gospa(scene.truth, estimate, 10.0, scene.stamps).mean
        rows.append(["Stone Soup's GM-PHD filter, no smoothing", f"{milliseconds:.2f}", f"{error:.2f}"])
    print(markdown_table(["the paper's scene", "ms per scan", "GOSPA"], rows), end="\n\n")
    if not options.no_peers:
        bars.check("times as fast as Stone Soup", milliseconds / next(iter(ours.values())).stages.total, 10)


def draw_scaling(path: Path, ours: dict[int, Measured], theirs: dict[int, float]) -> None:
    # Imported here so that Matplotlib is not in the memory of the processes that are measured.
    from phdpmb_ros.evaluation.plots.canvas import new_figure, save

    figure = new_figure(9.0, 3.8, dpi=90)
    time, memory = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]})
    for stage, style in (("total", "o-"), ("passes", ".--"), ("filter", ".--")):
        time.loglog(list(ours), [getattr(measured.stages, stage) for measured in ours.values()], style, label=stage)
    if theirs:
        time.loglog(list(theirs), list(theirs.values()), "s-", label=norfair_name())
    time.axhline(100, color="0.4", linewidth=0.8, label="real time at 10 Hz")
    time.set(xlabel="objects, with as much clutter", ylabel="ms per scan")
    time.legend(loc="lower right", fontsize=9)
    memory.semilogx(list(ours), [measured.megabytes for measured in ours.values()], "o-")
    memory.set(xlabel="objects", ylabel="peak memory (MB)", ylim=(0, 1.1 * memory.get_ylim()[1]))
    for axes in (time, memory):
        axes.grid(alpha=0.3)
    save(figure, path)


PARTS = {"objects": against_objects, "settings": against_settings, "paper": on_the_papers_scene}


def main() -> int:
    parser = measuring.command_line(__doc__, PARTS)
    measuring.add_output_option(parser)
    parser.add_argument("--no-peers", action="store_true", help="leave out norfair and Stone Soup, and their install")
    options, bars = parser.parse_args(), Bars()
    if not options.no_peers:
        install_peers()
    measuring.in_fresh_process(measuring.compile_kernels)
    print(f"{measuring.hardware()} Times are in ms per scan.\n", flush=True)
    for part in options.parts:
        PARTS[part](options, bars)
        print(flush=True)
    return int(bars.short > 0 and not options.quick)


if __name__ == "__main__":
    sys.exit(main())
