"""`make demo`: a simulated sensor and the node over DDS, scored against the truth and drawn."""

import sys
from pathlib import Path

from local_graph import local_graph

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.message_types import TRAJECTORY_SET
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.evaluation.plots.tracks import draw_tracks
from phdpmb_ros.evaluation.report import score_lines
from phdpmb_ros.evaluation.scenarios import demo
from phdpmb_ros.messages.estimates import final_states_of

PICTURE = Path("out/demo.png")
CUTOFF_METRES = 1.0
PLAYING_SECONDS = 600.0


def main() -> None:
    scene = demo()
    with local_graph() as graph:
        print("Starting the node.", flush=True)
        node = graph.start_node(scene.parameters, show=lambda line: print(line, flush=True))
        sets = graph.collect(TRAJECTORY_SET, "/tracker/trajectories")
        print(f"Playing {len(scene.scans)} scans of five people in clutter, in real time.", flush=True)
        player = graph.start("-m", "phdpmb_ros.cli", "play", "demo")
        graph.spin_until(lambda: player.ended, PLAYING_SECONDS)
        if player.process.returncode:
            sys.exit(player.log)
        graph.spin_until(lambda: sets and nanoseconds_of(sets[-1].final_until) >= scene.stamps[-1])
        node.stop()
        print(node.log.splitlines()[-1].partition("]: ")[2])
    tracks = States.concatenate(map(final_states_of, sets))
    print(*score_lines(scene.truth, tracks, CUTOFF_METRES, scene.stamps), sep="\n")
    draw_tracks(PICTURE, tracks, scene.scans, scene.truth, "Trajectories from the node, at a lag of 2 s")
    print(f"The picture is {PICTURE}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
    except (RuntimeError, TimeoutError) as error:
        sys.exit(f"The demo failed: {error}")
