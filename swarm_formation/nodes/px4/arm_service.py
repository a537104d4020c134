"""`~/arm`, which answers once the vehicles have armed or the start has been called off."""

import time

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.vehicles.px4.readiness import list_reasons
from swarm_formation.vehicles.px4.swarm import ArmingRefusedError, Px4Swarm

_PERIOD_S = 0.1  # how often a waiting call looks at the start
_PAUSED_S = 3.0  # the slowest simulation that runs moves its clock sooner than this


class ArmService:
    """Waits for the outcome without blocking the node, which must keep the setpoints going."""

    def __init__(self, node: ScenarioNode, swarm: Px4Swarm) -> None:
        self._node, self._swarm = node, swarm
        self._tick = Future()
        self._timer = node.wall_timer(_PERIOD_S, self._wake)
        self._timer.cancel()
        node.create_service(Trigger, "~/arm", self._answer, callback_group=ReentrantCallbackGroup())

    async def _answer(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            names = ", ".join(self._swarm.arm())
        except ArmingRefusedError as refusal:
            response.message = str(refusal)
            return response
        start = self._swarm.start
        assert start
        clock, clock_moved = self._node.now(), time.monotonic()
        # A caller that drives /clock itself would wait for this answer for ever.
        while start.on_ground and time.monotonic() - clock_moved < _PAUSED_S:
            self._timer.reset()
            await self._tick
            if (now := self._node.now()) != clock:
                clock, clock_moved = now, time.monotonic()

        if start.failures:
            response.message = f"called off: {list_reasons(start.failures)}"
            return response
        response.success = True
        response.message = (
            f"starting {names} when /clock runs again; diagnostics will show whether they arm"
            if start.on_ground
            else f"armed {names}, lifting off"
        )
        if warnings := self._swarm.warnings():
            response.message += f"; {list_reasons(warnings)}"
        return response

    def _wake(self) -> None:
        self._timer.cancel()
        tick, self._tick = self._tick, Future()
        tick.set_result(None)
