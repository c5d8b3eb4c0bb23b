from importlib.util import find_spec

import pytest

collect_ignore_glob = [] if find_spec("rclpy") else ["*.py"]


@pytest.fixture(scope="module")
def graph():
    from local_graph import local_graph

    with local_graph() as graph:
        yield graph


@pytest.fixture
def change(rig):
    """Sets a parameter for one test."""
    restore = {}

    def change(name, value, usual):
        restore[name] = usual
        assert rig.set(name, value).successful

    yield change
    for name, usual in restore.items():
        assert rig.set(name, usual).successful
