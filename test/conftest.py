"""Keeps every test on loopback, and offers the `ros` fixture."""

import os
import signal

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with SIGINT ignored, and the tests' programs would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def _private_ros_home(tmp_path_factory):
    """Nodes write logs there, and the planner what it must remember over a restart."""
    os.environ["ROS_HOME"] = str(tmp_path_factory.mktemp("ros_home"))


@pytest.fixture
def ros(tmp_path):
    """A private ROS graph: see `ros_graph.Graph`."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from ros_graph import Graph

    with Graph(tmp_path) as graph:
        yield graph
