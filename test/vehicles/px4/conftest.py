import pytest


@pytest.fixture
def make_bench():
    pytest.importorskip("pymavlink", reason="pymavlink is not installed")
    from px4.bench import Bench

    benches = []

    def make(**options):
        benches.append(Bench(**options))
        return benches[-1]

    yield make
    for made in benches:
        made.close()


@pytest.fixture
def bench(make_bench):
    """Three stand-ins on their pads: see `bench.Bench`."""
    return make_bench()


@pytest.fixture
def dds_radio(ros):
    """Makes a `DdsRadio` in the private ROS graph."""
    pytest.importorskip("px4_msgs", reason="px4_msgs is not installed")
    import rclpy
    from px4.dds_radio import DdsRadio, installed_release

    if not installed_release():
        pytest.skip("the stand-in does not know the topics of this px4_msgs")
    agent = rclpy.create_node("agent", context=ros.context)
    yield lambda autopilot, **options: DdsRadio(autopilot, agent, **options)
    agent.destroy_node()
