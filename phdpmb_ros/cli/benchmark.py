"""`phdpmb benchmark paper`: the simulation study of arXiv:2407.14806."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from phdpmb_ros.cli.options import positive_integer
from phdpmb_ros.files.output import atomic_output, refuse_overwriting

_TABLES = {"GOSPA": "Table I", "TGOSPA": "Table II"}


def configure(parser: argparse.ArgumentParser) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    parser.add_argument("study", choices=["paper"], help="Tables I and II, and the errors over time")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="the true paths; by default each run draws its own")
    parser.add_argument(
        "--runs", type=positive_integer, default=100, metavar="N", help="of each setting (default: 100)"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the first run (default: 0)")
    parser.add_argument(
        "--jobs", type=positive_integer, default=cores, metavar="N", help="processes (default: all cores)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out/paper"),
        metavar="FOLDER",
        help="for tables.md, gospa.png and tgospa.png (default: out/paper)",
    )


def run(options: argparse.Namespace) -> int:
    from tqdm import tqdm

    from phdpmb_ros.compiling.warm_up import load_kernels
    from phdpmb_ros.evaluation.plots.errors import draw_errors
    from phdpmb_ros.evaluation.scenarios import make_scene
    from phdpmb_ros.evaluation.scenarios.paper_scene import read_paper_truth
    from phdpmb_ros.evaluation.study.published import SETTINGS
    from phdpmb_ros.evaluation.study.runs import run_study
    from phdpmb_ros.evaluation.study.tables import study_table
    from phdpmb_ros.parameters import build_parameters

    truth = read_paper_truth(options.truth) if options.truth else None
    parameters = build_parameters(make_scene("paper", options.seed, truth=truth).parameters)
    pictures = {metric: options.output / f"{metric.lower()}.png" for metric in _TABLES}
    refuse_overwriting(pictures.values(), [options.truth])
    # Opened first, so that a folder that cannot be written is refused before minutes of work.
    with atomic_output(options.output / "tables.md", [options.truth]) as tables:
        # Once, here, so that the workers find the kernels in the cache.
        load_kernels(parameters)
        total = options.runs * len(SETTINGS)
        with tqdm(total=total, unit="run", disable=None) as bar:
            seeds = range(options.seed, options.seed + options.runs)
            results = run_study(seeds, truth, min(options.jobs, total), bar.update)
        sections = [
            f"{title}: {metric} per scan\n\n{study_table(results, metric)}" for metric, title in _TABLES.items()
        ]
        text = "\n\n".join([_caption(options), *sections])
        print(text)
        tables.write_text(f"{text}\n", encoding="utf-8")
    for metric, picture in pictures.items():
        curves = {method: errors for (name, method), errors in results[SETTINGS[0]].items() if name == metric}
        draw_errors(picture, curves, metric, switches=metric == "TGOSPA")
    print(f"\nThe tables, and the first setting's errors over time, are in {options.output}")
    return 0


def _caption(options: argparse.Namespace) -> str:
    caption = f"Means of {options.runs} runs. The published figures are in brackets."
    if options.truth:
        return caption
    return (
        f"{caption}\nEach run drew its own paths from the paper's model; --truth gives a fixed set, as the paper has."
    )
