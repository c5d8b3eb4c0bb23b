"""What learning costs the node: its time to start and its processor time, on a bag that plays in a loop.

Run it as: scripts/env python benchmarks/node_learning.py BAG
"""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

from node_probe import cpu_seconds, local_graph

from phdpmb_ros import read_parameter_file
from phdpmb_ros.cli.main import main as phdpmb
from phdpmb_ros.datatypes.message_types import OBJECT_SET
from phdpmb_ros.evaluation.report import markdown_table

_FROM_A_CHECKOUT = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); runpy.run_module('phdpmb_ros.node', {}, '__main__')"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bag", type=Path)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="another release, whose kernels are compiled")
    parser.add_argument("--seconds", type=float, default=60.0, help="of each of the two spells (default: 60)")
    options, here = parser.parse_args(), Path(__file__).parents[1]
    with local_graph() as graph:
        if phdpmb(["fit", str(options.bag), "-o", str(graph.folder / "saved.yaml")]):
            sys.exit(2)
        saved = read_parameter_file(graph.folder / "saved.yaml")
        bare = {"sensor.topic": saved["sensor.topic"]}
        cases = {"learning": (here, bare), "saved": (here, saved), "beside": (options.beside, bare)}
        nodes, rows = {}, {}
        for name, (checkout, values) in list(cases.items())[: 2 + bool(options.beside)]:
            words = "--ros-args", "-r", f"__node:={name}", "--params-file", graph.write_parameters(values)
            start = time.monotonic()
            nodes[name] = graph.await_ready(graph.start("-c", _FROM_A_CHECKOUT, checkout, *words))
            rows[name] = [name, f"{time.monotonic() - start:.1f}"]
            graph.subscribe(OBJECT_SET, f"/{name}/objects", len, raw=True)
        graph.start("-m", "phdpmb_ros.cli", "play", options.bag, "--loop")
        for _ in range(2):
            before = {name: cpu_seconds(node) for name, node in nodes.items()}
            graph.spin_for(options.seconds)
            for name, node in nodes.items():
                rows[name].append(f"{(cpu_seconds(node) - before[name]) / options.seconds:.1%}")
    print(markdown_table(["node", "seconds until ready", "share of a core, at first", "and then"], list(rows.values())))


if __name__ == "__main__":
    main()
