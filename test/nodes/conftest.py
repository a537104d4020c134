"""Nodes inside the test's own process, which start a hundred times faster than a program."""

import pytest


@pytest.fixture
def make_node(ros):
    """Makes a node of a class in the probe's graph; it spins whenever the probe does."""
    from rclpy.parameter import Parameter

    nodes = []

    def make(kind, *arguments, values=None, ros_arguments=()):
        nodes.append(
            kind(
                *arguments,
                context=ros.context,
                namespace=ros.namespace,
                cli_args=["--ros-args", *ros_arguments],
                parameter_overrides=[Parameter(k, value=v) for k, v in (values or {}).items()],
            )
        )
        ros.executor.add_node(nodes[-1])
        return nodes[-1]

    yield make
    for node in nodes:
        node.destroy_node()
