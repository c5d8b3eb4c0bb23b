from importlib.util import find_spec

import pytest

collect_ignore_glob = [] if find_spec("rclpy") else ["*.py"]


@pytest.fixture(scope="module")
def graph():
    from phdpmb_ros.node.local_graph import local_graph

    with local_graph() as graph:
        yield graph
