"""The `~/fly` action: fly into formation or land, with the status as feedback. Cancel holds."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from swarm_formation.action import Fly
from swarm_formation.msg import PlannerStatus
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.scenario.planner import COMMANDS, Planner
from swarm_formation.supervision.states import Goal, State

_COMMANDS = {Fly.Goal.FORMATION: "resume", Fly.Goal.LAND: "land"}
_DONE = {Goal.FORMATION: (State.SETTLED, State.FOLLOWING), Goal.LAND: (State.LANDED,)}
_REFUSALS = 3  # in a row end the goal; one may be no more than an obstacle that was passing


class FlyAction:
    """Serves one goal at a time. A new goal, or a service that asks for another, aborts it."""

    def __init__(
        self, node: ScenarioNode, planner: Planner, command: Callable[[str], tuple[bool, str]]
    ) -> None:
        self._node, self._planner, self._command = node, planner, command
        self._handle: Any = None
        self._results: dict[bytes, Any] = {}  # a future for each goal's result, by its id
        self._status = PlannerStatus()
        self._server = ActionServer(
            node,
            Fly,
            "~/fly",
            goal_callback=self._accept,
            handle_accepted_callback=self._begin,
            cancel_callback=self._cancel,
            execute_callback=self._result,
        )

    def destroy(self) -> None:
        self._server.destroy()

    def update(self, status: PlannerStatus) -> None:
        """Send the status as feedback, or as the result if the goal has ended."""
        self._status = status
        if (handle := self._handle) is None:
            return
        supervisor, goal = self._planner.supervisor, COMMANDS[_COMMANDS[handle.request.goal]]
        stuck = supervisor.state in (State.HALTED, State.FAILED) or supervisor.refusals >= _REFUSALS
        if handle.is_cancel_requested:
            self._end(handle.canceled)
        elif supervisor.goal is not goal or stuck:
            self._end(handle.abort)
        elif supervisor.state in _DONE[goal] and status.state != PlannerStatus.WAITING:
            self._end(handle.succeed)
        else:
            handle.publish_feedback(Fly.Feedback(status=status))

    def _accept(self, request: Any) -> GoalResponse:
        if request.goal in _COMMANDS:
            return GoalResponse.ACCEPT
        self._node.get_logger().warning(f"~/fly has no goal {request.goal}; use 0 or 1 (to land)")
        return GoalResponse.REJECT

    def _begin(self, handle: Any) -> None:
        self._results[bytes(handle.goal_id.uuid)] = Future()
        with self._node.guard():
            if self._handle is not None:
                self._end(self._handle.abort, "a newer goal replaced this one")
            handle.execute()
            done, message = self._command(_COMMANDS[handle.request.goal])
            self._handle = handle
            if not done:
                self._end(handle.abort, message)

    async def _result(self, handle: Any) -> Any:
        result = await self._results[bytes(handle.goal_id.uuid)]
        del self._results[bytes(handle.goal_id.uuid)]
        return result

    def _cancel(self, handle: Any) -> CancelResponse:
        with self._node.guard():
            if handle is self._handle:
                self._handle = None  # or the hold would abort it, before it counts as cancelled
                self._command("hold")
                self._handle = handle
        return CancelResponse.ACCEPT

    def _end(self, outcome: Callable[[], None], reason: str = "") -> None:
        self._status.reason = reason or self._status.reason
        handle, self._handle = self._handle, None
        outcome()
        self._results[bytes(handle.goal_id.uuid)].set_result(Fly.Result(status=self._status))
