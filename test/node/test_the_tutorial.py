"""Runs the tutorial's commands, but for `ros2 launch`, which has tests of its own."""

import re
from pathlib import Path

from phdpmb_ros.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL)


def distances(line):
    return sorted(map(int, re.findall(r"(\d+) m", line)), reverse=True)


def test_each_step_shows_what_the_page_says(graph, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    *offline, (commands, shown) = [(a, b) for (_, a), (kind, b) in zip(BLOCKS, BLOCKS[1:]) if kind == "text"]
    assert len(offline) == 3
    for lines, expected in offline:
        assert not any(main(line.split()[1:]) for line in lines.splitlines())
        said = capsys.readouterr().out
        assert [line for line in expected.splitlines() if line.removesuffix("...") not in said] == []

    Path("listener.py").write_text(dict(BLOCKS)["python"])
    listen, run, play = (line.split() for line in commands.splitlines())
    assert run == ["ros2", "run", "phdpmb_ros", "tracker"]
    listener, node = graph.start(*listen[1:]), graph.await_ready(graph.start("-m", "phdpmb_ros.node"))
    graph.spin_until(lambda: graph.node.count_subscribers("/tracker/trajectories"))
    player = graph.start("-m", "phdpmb_ros.cli", *play[1:])
    graph.spin_until(lambda: player.ended and listener.log.endswith("\n"))
    node.interrupt()
    graph.spin_until(lambda: node.ended)
    graph.spin_for(0.5)
    assert "5 here now" in listener.log
    # What the node has learnt by each scan depends on the machine's load.
    walked, promised = distances(listener.log.splitlines()[-1]), distances(shown)
    assert len(walked) >= 5
    assert 0.9 < sum(walked) / sum(promised) < 1.1
