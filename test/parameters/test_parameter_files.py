from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from parameter_reference import MARKER, with_current_reference

from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.parameters import Parameters, build_parameters, flatten, read_parameter_file
from phdpmb_ros.parameters.loading import parse_assignment, read_for_node
from phdpmb_ros.parameters.names import dotted

ROOT = Path(__file__).parents[2]
BLOCK = "{ros__parameters: {smoother: {lag: 3}}}"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("parameters") / "file.yaml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_parameter_file(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"/**: {BLOCK}",
        f"any_name: {BLOCK}",
        f"robot: {{tracker: {BLOCK}}}",
        "smoother.lag: 3",
        "smoother:\r\n\xa0\xa0lag: 3e0\t\r\n",
        f"mine: {BLOCK}\n/**: {{ros__parameters: {{smoother.lag: 1, use_sim_time: true}}}}",
        f"amcl: {{ros__parameters: {{max_beams: 60}}}}\nmine: {BLOCK}",
        f"other: {{ros__parameters: {{frame: map}}}}\n/robot/tracker: {BLOCK}",
        f"/**: {BLOCK}\nlidar: {{ros__parameters: {{frame: laser}}}}",
        f"/**: {BLOCK}\nlidar: {{ros__parameters: {{port: 5}}}}",
        f"/**: {BLOCK}\n/camera/*: {{ros__parameters: {{timeout: 0.05}}}}",
        f"/tracker: {BLOCK}\n/**/tracker: {{ros__parameters: {{smoother.lag: 1}}}}",
        f"/robot/tracker: {BLOCK}\n/robot/**: {{ros__parameters: {{smoother.lag: 1}}}}",
    ],
)
def test_the_trackers_block_is_found(read, text):
    assert read(text) == {"smoother.lag": 3.0}


def test_a_node_gets_the_blocks_of_its_own_name(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(f"/left/tracker: {BLOCK}\nright: {{tracker: {{ros__parameters: {{frame: a, use_sim_time: yes}}}}}}")
    assert read_for_node(path, "/left/tracker") == {"smoother.lag": 3.0}
    assert read_for_node(path, "/right/tracker") == {"frame": "a", "use_sim_time": "yes"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding_is_read(read, encoding):
    assert read("# Fußgänger\nsmoother.lag: 3\n", encoding) == {"smoother.lag": 3.0}


def test_the_schema_and_not_yaml_decides_the_type(read):
    values = read("filter.prune_threshold: 1e-5\nframe: 010\nsensor.classes: [no, 1.50]")
    assert values == {"filter.prune_threshold": 1e-5, "frame": "010", "sensor.classes": ["no", "1.50"]}


def test_sensors_may_share_an_anchor(read):
    assert read("a: &a {noise_std: 1}\nb: {<<: *a, topic: t}") == {"a.noise_std": 1, "b.noise_std": 1, "b.topic": "t"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame: a\nsmoother.lag: -1", "line 2: `smoother.lag` must be in the range"),
        ("smoother.lag: 2,5", "decimal point"),
        ("smoother:\n\tlag: 1", "line 2.*not tabs"),
        ("smoother.lag: 1\nsmoother: {lag: 2}", "line 2: `smoother.lag` is set twice"),
        ("/**:\n  ros_parameters: {frame: a}", "ros__parameters"),
        (f"a: {BLOCK}\nb: {BLOCK}", "which node"),
        ("t,x,y", "expected `name: value`"),
        ("a: &a {b: *a}", "not valid YAML"),
        ("k0: &k0 {a: 1}\n" + "".join(f"k{n + 1}: &k{n + 1} {{a: *k{n}, b: *k{n}}}\n" for n in range(40)), "more than"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


PIECES = ["/**", "ros__parameters", "sensor", "region", "frame", ": ", ":\n", "  ", "\n", "[", "]", "{", "}", ","]


@given(st.lists(st.sampled_from([*PIECES, "1", "&a ", "*a", "<<", "- ", "!!x ", "---\n", "? "]) | st.text(max_size=2)))
def test_any_text_is_refused_or_read(read, pieces):
    try:
        assert isinstance(build_parameters(read("".join(pieces))), Parameters)
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("smoother.lag=1", ("smoother.lag", 1.0)),
        ("smoother.lag:=1e-1", ("smoother.lag", 0.1)),
        ("a.region=[0, 1,2,3]", ("a.region", [0, 1, 2, 3])),
        ("sensors=a,b", ("sensors", ["a", "b"])),
        ("sensor.region=[]", ("sensor.region", [])),
        ("sensor.use_range_rate=False", ("sensor.use_range_rate", False)),
        ("frame=", ("frame", "")),
    ],
)
def test_an_assignment_is_parsed(text, expected):
    assert parse_assignment(text) == expected


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_each_preset_is_valid_here_and_for_ros(path):
    build_parameters(read_parameter_file(path))
    for value in dotted(yaml.safe_load(path.read_text("utf-8"))["/**"]["ros__parameters"]).values():
        assert not isinstance(value, list) or len(set(map(type, value))) == 1


def test_the_annotated_file_shows_the_defaults():
    assert build_parameters(read_parameter_file(ROOT / "config/tracker.yaml")) == Parameters()


def test_the_papers_file_describes_the_papers_scene():
    preset = flatten(build_parameters(read_parameter_file(ROOT / "config/paper.yaml")))
    for name, value in flatten(build_parameters(make_scene("paper").parameters)).items():
        assert preset[name] == (pytest.approx(value, rel=1e-4) if isinstance(value, float) else value), name


def test_the_reference_page_is_current():
    page = (ROOT / "docs/parameters.md").read_text("utf-8")
    assert page == with_current_reference(page), MARKER
