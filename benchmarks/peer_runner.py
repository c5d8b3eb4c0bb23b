"""Runs other trackers in an environment of their own, because they need other versions of NumPy."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from indirect_scenes import IndirectScene
from measuring import ROOT

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.scenarios import Scene

PEERS = Path(__file__).resolve().parent / "peers"
ENVIRONMENT = ROOT / "build" / "peers"


def install_peers() -> None:
    requirements, installed = PEERS / "requirements.txt", ENVIRONMENT / "installed.txt"
    if installed.exists() and installed.read_text() == requirements.read_text():
        return
    print("Installing norfair and Stone Soup into build/peers, once.", file=sys.stderr)
    _run(_python_for_peers(), "-m", "venv", "--clear", ENVIRONMENT)
    (ENVIRONMENT / "COLCON_IGNORE").touch()
    _run(ENVIRONMENT / "bin" / "python", "-m", "pip", "install", "-r", requirements)
    installed.write_text(requirements.read_text())


def _python_for_peers() -> str:
    """norfair-rs needs Python 3.12. Without it, the peer is norfair in Python."""
    from_pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv").glob("versions/3.12.*/bin/python")
    for python in [*map(str, from_pyenv), *filter(None, [shutil.which("python3.12")])]:
        if not subprocess.run([python, "-c", ""], capture_output=True, check=False).returncode:
            return python
    return sys.executable


def norfair_name() -> str:
    return "norfair-rs" if any(ENVIRONMENT.glob("lib/*/site-packages/norfair_rs*")) else "norfair"


def run_peer(name: str, scene: Scene | IndirectScene) -> tuple[float, Tracks]:
    """The peer's milliseconds per scan, and its estimates."""
    with tempfile.TemporaryDirectory() as folder:
        given, result = Path(folder, "scene.json"), Path(folder, "result.json")
        scans = [(scan.stamp, scan.positions.tolist(), scan.pose.translation[:2].tolist()) for scan in scene.scans]
        given.write_text(json.dumps({"parameters": scene.parameters, "scans": scans}))
        _run(ENVIRONMENT / "bin" / "python", PEERS / f"with_{name}.py", given, result)
        answer = json.loads(result.read_text())
    rows = np.reshape(answer["rows"], (-1, 4))
    return answer["milliseconds"], Tracks(rows[:, 1].astype(int), rows[:, 0].astype(np.int64), rows[:, 2:])


def _run(*command: object) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["OPENBLAS_NUM_THREADS"] = "1"
    words = [str(word) for word in command]
    done = subprocess.run(words, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stderr[-2000:]}\n{' '.join(words)} failed. --no-peers runs the rest without it.")
