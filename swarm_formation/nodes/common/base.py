"""What all our nodes share: time, topics, error handling, diagnostics and a clean exit."""

import re
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from swarm_formation.blas import single_threaded
from swarm_formation.files.errors import InputError
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.parameters import ParameterNode
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_DROP_SHOWN_S = 5.0  # long enough to read in rqt; also the least time between two log lines
_DROPS_KEPT = 12  # causes, so that a flood of bad messages cannot make diagnostics grow
_CLOCK_PATIENCE_S = 20.0  # Gazebo may take this long to load a world and start its clock
_DIAGNOSTICS_PERIOD_S = 1.0  # the convention of ROS's diagnostic tools
_SIGNAL_POLL_S = 0.1  # how soon an idle node notices Ctrl-C


class ScenarioNode(ParameterNode):
    """A node that is configured by a scenario and reports on /diagnostics.

    Times are plain seconds from `now`, `seconds` and `header`.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        # Counting from the start keeps nanoseconds, which seconds since 1970 would round away.
        self._origin_ns = 0 if self.uses_sim_time else self.get_clock().now().nanoseconds

        self._drops: dict[str, tuple[float, str]] = {}
        self._drop_count = 0
        self._last_headline = OK, ""
        self._started = time.monotonic()
        self._diagnostics = self.publisher(topics.DIAGNOSTICS)
        self.wall_timer(_DIAGNOSTICS_PERIOD_S, self.publish_diagnostics)

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        """Override: the level, "state: reason", and further values to show in diagnostics."""
        return OK, "running", {}

    def on_unexpected_error(self, error: Exception) -> None:
        """Override to survive an exception in a callback, a timer or a service.

        By default the node ends with the traceback.
        """
        raise error

    @property
    def has_time(self) -> bool:
        """False until a simulated clock's first tick, before which no stamp can be judged."""
        return not self.uses_sim_time or self.get_clock().now().nanoseconds > 0

    def now(self) -> float:
        return (self.get_clock().now().nanoseconds - self._origin_ns) * 1e-9

    def seconds(self, stamp: Time) -> float:
        """A stamp on the scale of `now`."""
        return (stamp.sec * 10**9 + stamp.nanosec - self._origin_ns) * 1e-9

    def header(self, seconds: float | None = None) -> Header:
        """A header in the world frame, stamped `seconds` or now."""
        nanoseconds = self._origin_ns + round((self.now() if seconds is None else seconds) * 1e9)
        sec, nanosec = divmod(nanoseconds, 10**9)
        return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=topics.FRAME)

    def publisher(self, topic: topics.Topic) -> Any:
        return self.create_publisher(topic.type, topic.name, topic.write_qos)

    def subscribe(self, topic: topics.Topic, callback: Callable[[Any], None]) -> Any:
        """Subscribe. A `BadMessageError` from the callback drops the message and says why."""

        def guarded(message: Any) -> None:
            with self.guard():
                try:
                    callback(message)
                except BadMessageError as error:
                    self.dropped(topic.name, str(error))

        def with_backlog(message: Any) -> None:
            """rclpy takes one message a round, which is too slow for a publisher a drone."""
            guarded(message)
            for waiting in take_waiting(subscription):
                guarded(waiting)

        subscription = self.create_subscription(
            topic.type, topic.name, with_backlog, topic.read_qos
        )
        return subscription

    def timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer on the ROS clock, which may be simulated."""
        return self.create_timer(period, self.guard()(callback))

    def wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that keeps running when simulated time pauses or jumps."""
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        return self.create_timer(period, self.guard()(callback), clock=steady)

    def trigger(self, name: str, callback: Callable[[], tuple[bool, str]]) -> Any:
        """Offer a std_srvs/Trigger service. The callback returns its success and its message."""

        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.message = f"{self.get_name()} had an internal error; see its log"
            with self.guard():
                response.success, response.message = callback()
            return response

        return self.create_service(Trigger, name, answer)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Hands any exception to `on_unexpected_error`. Use it with `with`, or as a decorator."""
        try:
            yield
        except Exception as error:
            self.on_unexpected_error(error)

    def log_traceback(self, error: Exception) -> None:
        """Log an exception that the node survives, at most once in a few seconds."""
        text = "".join(traceback.format_exception(error)).rstrip()
        self.get_logger().error(text, throttle_duration_sec=_DROP_SHOWN_S)

    def dropped(self, topic: str, cause: str) -> None:
        """Show in diagnostics that a message was dropped."""
        self._drop_count += 1
        text = f"dropped a message on {topic}: {cause}"
        kind = re.sub(r"[\d.]+", "", text)  # "stale by 2 s" replaces "stale by 1 s"
        self._drops.pop(kind, None)
        self._drops[kind] = time.monotonic(), text
        self._drops = dict(list(self._drops.items())[-_DROPS_KEPT:])
        self.get_logger().warning(text, throttle_duration_sec=_DROP_SHOWN_S)

    def publish_diagnostics(self) -> None:
        level, headline, values = self.status()
        if warnings := self._standing_warnings():
            level, headline = max(level, WARN), "; ".join([headline, *warnings])
        self._log_headline(level, headline)
        shown_since = time.monotonic() - _DROP_SHOWN_S
        drops = [text for when, text in self._drops.values() if when > shown_since]
        if self._drops:
            values |= {"dropped": self._drop_count, "last drop": max(self._drops.values())[1]}
        status = DiagnosticStatus(
            level=max(level, WARN) if drops else level,
            name=self.get_fully_qualified_name().lstrip("/"),
            message="; ".join([headline, *drops]),
            hardware_id="swarm_formation",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))

    def _log_headline(self, level: bytes, headline: str) -> None:
        if (level, headline) == self._last_headline:
            return
        self._last_headline = level, headline
        if level == OK:  # rclpy ties each line of code to one severity
            self.get_logger().info(headline)
        elif level == WARN:
            self.get_logger().warning(headline)
        else:
            self.get_logger().error(headline)

    def _standing_warnings(self) -> list[str]:
        warnings = [self.parameter_warning] if self.parameter_warning else []
        warnings += self.file_faults
        if not self.has_time and time.monotonic() - self._started > _CLOCK_PATIENCE_S:
            warnings.append("use_sim_time is on, but no time has come on /clock")
        return warnings

    def _report_change(self, previous: Scenario) -> None:
        with self.guard():
            self.on_scenario_changed(previous)


def take_waiting(subscription: Any) -> Iterator[Any]:
    """The messages in a subscription's queue, without the executor; at most one queue's worth."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        yield taken[0]


def run(make_node: Callable[[], Node]) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit status.

    ROS is still up when `destroy_node` runs, so a node can send a last message there.
    """
    with noting_signals() as interrupted:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:  # ROS could not read its arguments or a parameter file
            print(f"error: {_without_source_lines(str(error))}", file=sys.stderr)
            return 2
        try:
            _spin(make_node(), interrupted)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        finally:
            rclpy.shutdown()
    return 0


def _without_source_lines(text: str) -> str:
    return re.sub(r", at \S+:\d+", "", text)


def _spin(node: Node, interrupted: list[int]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        with single_threaded():
            while not interrupted:
                executor.spin_once(timeout_sec=_SIGNAL_POLL_S)
    finally:
        node.destroy_node()


@contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Collects SIGINT and SIGTERM in a list, so that a loop can stop between callbacks."""
    received: list[int] = []
    previous = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
