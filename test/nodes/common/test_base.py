import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.nodes.common import base, topics
from swarm_formation.nodes.common.base import ERROR, OK, WARN, ScenarioNode
from swarm_formation.supervision.errors import BadMessageError


class Survivor(ScenarioNode):
    PARAMETERS = ("limits",)
    level = OK

    def __init__(self, name, **options):
        super().__init__(name, **options)
        self.errors = []

    def on_unexpected_error(self, error):
        self.errors.append(str(error))

    def on_scenario_changed(self, previous):
        raise KeyError("parameter")

    def status(self):
        return self.level, "the same words", {}


def raising(error):
    def callback(*_):
        raise error

    return callback


def test_only_a_bad_message_is_dropped_and_other_errors_reach_the_hook(make_node, ros):
    node = make_node(Survivor, "survivor")
    node.subscribe(topics.FORMATION, raising(BadMessageError("it is bad")))
    node.subscribe(topics.WAYPOINTS, raising(ValueError("subscription")))
    node.timer(0.05, raising(ArithmeticError("timer")))
    node.wall_timer(0.05, raising(ArithmeticError("wall timer")))
    node.trigger("~/go", raising(ArithmeticError("service")))
    for topic in topics.FORMATION, topics.WAYPOINTS:
        ros.publisher(topic).publish(topic.type())
    assert not ros.call("survivor/go").success
    ros.set_parameter("survivor", "limits.margin_m", 2)
    expected = {"subscription", "timer", "wall timer", "service", "'parameter'"}
    ros.wait(lambda: set(node.errors) == expected)
    ros.wait_for_status("survivor", "dropped a message on swarm/formation: it is bad")
    assert "waypoints" not in ros.status("survivor")


def test_without_the_hook_an_error_ends_the_node(make_node, ros):
    make_node(ScenarioNode, "plain").timer(0.01, raising(ArithmeticError("timer")))
    with pytest.raises(ArithmeticError):
        ros.spin(30)


def test_the_log_follows_the_level_of_the_diagnostics(make_node, capfd):
    node = make_node(Survivor, "survivor")
    for node.level in OK, OK, WARN, ERROR:
        node.publish_diagnostics()
    lines = [line for line in capfd.readouterr().err.splitlines() if "the same words" in line]
    assert [line.split()[0] for line in lines] == ["[INFO]", "[WARN]", "[ERROR]"]


def test_a_missing_clock_is_reported_only_after_a_simulator_has_had_time(
    make_node, ros, monkeypatch
):
    node = make_node(ScenarioNode, "plain", values={"use_sim_time": True})
    ros.wait_for_status("plain", "running")
    assert not node.has_time
    assert ros.status("plain") == "running"
    monkeypatch.setattr(base, "_CLOCK_PATIENCE_S", 0.0)
    ros.wait_for_status("plain", "no time has come on /clock")
