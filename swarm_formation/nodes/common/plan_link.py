"""A vehicle node's end of the link: plans come in, and receipts for them go out."""

import array
import math
from collections.abc import Callable, Mapping

from swarm_formation.flight.plan import Plan
from swarm_formation.msg import PlanReceipts, SwarmWaypoints
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import ScenarioNode

_PERIOD_S = 0.09  # as often as the planner looks, even if steps come a little early


class PlanLink:
    """Subscribes to `swarm/waypoints`, and answers on `swarm/receipts`.

    Args:
        take: Is given the ids, the plan, whether it is a landing, and its message's stamp.
        stamps: Returns the stamp of the plan that each drone has, for those that can say so.
    """

    def __init__(
        self,
        node: ScenarioNode,
        take: Callable[[list[str], Plan, bool, int], None],
        stamps: Callable[[], Mapping[str, int]],
    ) -> None:
        self._node, self._take, self._stamps = node, take, stamps
        self._sent_at = -math.inf
        self._receipts = node.publisher(topics.RECEIPTS)
        node.subscribe(topics.WAYPOINTS, self._on_waypoints)

    def report(self) -> None:
        """Call this at every step. It repeats the receipts when they are due."""
        if abs(self._node.now() - self._sent_at) >= _PERIOD_S:
            self._publish()

    def _on_waypoints(self, message: SwarmWaypoints) -> None:
        stamp = message.header.stamp
        ids, plan = convert.read_waypoints(message, self._node.seconds(stamp))
        self._take(ids, plan, message.landing, convert.nanoseconds(stamp))
        self._publish()

    def _publish(self) -> None:
        self._sent_at = self._node.now()
        if stamps := self._stamps():
            header, values = self._node.header(self._sent_at), array.array("q", stamps.values())
            self._receipts.publish(PlanReceipts(header=header, ids=[*stamps], plan_stamp_ns=values))
