"""What stays bounded: memory over a long run, the cost of `--whole`, a tight knot, and a burst of detections."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import measuring
import numpy as np
from measuring import Bars, in_fresh_process, megabytes, warm_tracker

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.evaluation.movement import from_paths, regular_stamps
from phdpmb_ros.evaluation.report import markdown_table
from phdpmb_ros.evaluation.scenarios import Scene, crowd
from phdpmb_ros.evaluation.scene import observe
from phdpmb_ros.fitting.online import OnlineLearner
from phdpmb_ros.fitting.values import as_parameters

CHUNK = 500


def endless_crowd(objects: int) -> Iterator[Scan]:
    """One crowd after another, made as they are needed so that the input takes no memory."""
    for chunk in range(sys.maxsize):
        for scan in crowd(chunk, objects, CHUNK).scans:
            yield replace(scan, stamp=scan.stamp + chunk * CHUNK * 10**8)


def resident_at_each_tenth(scans: int, learns: bool) -> list[float]:
    tracker, resident = warm_tracker({} if learns else crowd(0, 10).parameters), []
    learner = OnlineLearner(given := tracker.parameters)
    for count, scan in enumerate(islice(endless_crowd(10), scans), 1):
        tracker.update(scan)
        tracker.objects()
        if learns:
            learner.add(scan)
            if task := learner.take_task():
                tracker._filter.parameters = tracker._smoother.parameters = as_parameters(task().values, given)
        if count % (scans // 10) == 0:
            resident.append(megabytes("VmRSS"))
    return resident


def learning(quick: bool, bars: Bars) -> None:
    memory(quick, bars, learns=True)


def memory(quick: bool, bars: Bars, learns: bool = False) -> None:
    scans = 1000 if quick else 200_000 if learns else 100_000
    resident = in_fresh_process(resident_at_each_tenth, scans, learns)
    titles = [f"{scans * tenth // 10:,}" for tenth in (1, 2, 5, 10)]
    print(markdown_table(["scans", *titles], [["resident MB", *(f"{resident[at]:.1f}" for at in (0, 1, 4, 9))]]))
    bars.check("most memory over that at the first tenth", max(resident) / resident[0], at_most=1.02)


def cost_of_whole(scans: int) -> tuple[float, float]:
    scene = crowd(0, 50, scans)
    tracker = warm_tracker(scene.parameters, whole=True)
    before, start = megabytes("VmRSS"), time.process_time()
    for scan in scene.scans:
        tracker.update(scan)
    tracker.finish()
    return time.process_time() - start, megabytes() - before


def whole(quick: bool, bars: Bars) -> None:
    costs = {scans: in_fresh_process(cost_of_whole, scans) for scans in ((30, 300) if quick else (500, 5000))}
    rows = [[f"{scans:,}", f"{seconds:.2f}", f"{added:.0f}"] for scans, (seconds, added) in costs.items()]
    print(markdown_table(["`--whole`: scans of 50 objects", "CPU seconds", "MB added"], rows))
    for name, short, long in zip(("time", "memory"), *costs.values()):
        bars.check(f"{name} for ten times the scans", long / short, at_most=13)


def cost_of_scans(scene: Scene) -> tuple[float, float, float, list[str]]:
    """Processor seconds in all and for the slowest scan, peak memory, and the causes that the tracker reports."""
    tracker, moments = warm_tracker(scene.parameters), [0.0]
    start = time.process_time()
    for scan in scene.scans:
        tracker.update(scan)
        tracker.objects()
        moments.append(time.process_time() - start)
    tracker.finish()
    causes = sorted({cause for _, cause in tracker.drops})
    return time.process_time() - start, float(np.diff(moments).max()), megabytes(), causes


def report_overload(title: str, scenes: dict[str, Scene], bars: Bars) -> None:
    """The last scene is four times the one before it, so work for every pair would cost sixteen times as much."""
    costs = {label: in_fresh_process(cost_of_scans, scene) for label, scene in scenes.items()}
    rows = [
        [label, f"{seconds:.2f}", f"{slowest:.2f}", f"{peak:.0f}", ", ".join(f"`{c}`" for c in causes) or "nothing"]
        for label, (seconds, slowest, peak, causes) in costs.items()
    ]
    print(markdown_table([title, "CPU seconds", "slowest scan (s)", "peak MB", "reported"], rows))
    *_, smaller, larger = costs.values()
    bars.check("time for four times the size", larger[0] / smaller[0], at_most=8)
    bars.check("peak MB", max(cost[2] for cost in costs.values()), at_most=1000)
    bars.check("causes reported", len(larger[3]), at_least=1)


def knot_of(objects: int, scans: int) -> Scene:
    """Objects that stand within 0.3 m of one point, which is twice the noise."""
    random, stamps = np.random.default_rng(0), regular_stamps(scans, 0.1)
    places = 0.3 * np.sqrt(random.random(objects)) * np.exp(2j * np.pi * random.random(objects)) + 10 + 10j
    truth = from_paths(stamps, [(0, np.tile([place.real, place.imag, 0, 0], (scans, 1))) for place in places])
    return observe(random, truth, {**crowd(0, 20, 2).parameters, "birth.initial_count": objects}, {"sensor": stamps})


def knot(quick: bool, bars: Bars) -> None:
    scans, sizes = (10, (10, 40)) if quick else (50, (50, 200))
    report_overload(f"knot, {scans} scans", {f"{size} objects": knot_of(size, scans) for size in sizes}, bars)


def burst_of(detections: int) -> Scene:
    scene = crowd(0, 50, 50)
    extra = np.random.default_rng(0).uniform(0, scene.parameters["sensor.region"][1], (detections, 2))
    scans = list(scene.scans)
    scans[22] = replace(scans[22], positions=np.vstack([scans[22].positions, extra]))
    return replace(scene, scans=scans)


def burst(quick: bool, bars: Bars) -> None:
    scenes = {f"{size:,} detections": burst_of(size) for size in ((500, 2000) if quick else (0, 5000, 20_000))}
    report_overload("burst in one of 50 scans of 50 objects", scenes, bars)


PARTS = {part.__name__: part for part in (memory, learning, whole, knot, burst)}


def main() -> int:
    options, bars = measuring.command_line(__doc__, PARTS).parse_args(), Bars()
    in_fresh_process(measuring.compile_kernels)
    print(measuring.hardware(), end="\n\n", flush=True)
    for part in options.parts:
        PARTS[part](options.quick, bars)
        print(flush=True)
    return int(bars.short > 0 and not options.quick)


if __name__ == "__main__":
    sys.exit(main())
