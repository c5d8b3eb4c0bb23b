"""What each release offered is still there, and what it stored still opens. A release's own code wrote its folder."""

from pathlib import Path

import pytest
from surface import surface

from phdpmb_ros import build_parameters, read_parameter_file
from phdpmb_ros.cli.main import main
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.files import read_tracks
from phdpmb_ros.parameters import flatten

pytestmark = pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("0.*")), ids=lambda path: path.name)


def test_the_surface_only_grows_and_by_nothing_that_a_caller_must_give(release):
    old, new = set((release / "surface.txt").read_text().splitlines()), set(surface())
    assert old - new == set()
    assert [line for line in new - old if " needs " in line and line.split()[0] in old] == []


def test_a_stored_parameter_file_keeps_every_value(release):
    values = read_parameter_file(release / "fitted.yaml")
    assert len(values) > 10
    assert values.items() <= flatten(build_parameters(values)).items()


@pytest.mark.parametrize("inputs", ["detections.csv --params fitted.yaml", "pmb*"])
def test_stored_recordings_give_the_stored_tracks_with_the_old_columns_first(release, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(release)
    arguments = [path.name for path in release.glob(inputs)] or inputs.split()
    assert main(["track", *arguments, "-o", str(tmp_path / "new.csv")]) == 0
    old, new = read_tracks("tracks.csv"), read_tracks(tmp_path / "new.csv")
    assert len(old) == len(Path("tracks.csv").read_text().splitlines()) - 1 > 50
    assert idf1(old, new, 0.2).f1 > 0.95
    assert (tmp_path / "new.csv").read_text().startswith(Path("tracks.csv").read_text().partition("\n")[0])
