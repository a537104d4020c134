"""Carries out the parts of scripted events that concern other nodes, as an operator would."""

from functools import partial
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.formation_planner import FormationPlanner
from swarm_formation.scenario.parameters.simulation import Event
from swarm_formation.scenario.planner import COMMANDS
from swarm_formation.scenario.scenario import parse_setting


class Operator:
    """Sets parameters on whichever nodes offer them, and calls the planner's services.

    Attributes:
        failures: What went wrong, in words.
        outstanding: How many requests have had no answer yet.
    """

    def __init__(self, node: ScenarioNode) -> None:
        self.failures: list[str] = []
        self.outstanding = 0
        self._node = node
        nodes: dict[str, type[ScenarioNode]] = {
            "base_station": BaseStationNode,
            "channel_emulator": ChannelEmulator,
            "formation_planner": FormationPlanner,
            node.get_name(): type(node),
        }
        self._setters = {
            kind: node.create_client(SetParametersAtomically, f"{name}/set_parameters_atomically")
            for name, kind in nodes.items()
        }
        self._commands = {
            name: node.create_client(Trigger, f"formation_planner/{name}") for name in COMMANDS
        }

    def perform(self, name: str, event: Event) -> None:
        values = dict(map(parse_setting, event.set))
        for kind, client in self._setters.items():
            if offered := [_message(key, values[key]) for key in values if kind.offers(key)]:
                self._call(name, client, SetParametersAtomically.Request(parameters=offered))
        self.failures += [
            f"events.{name}: no node takes {key}"
            for key in values
            if not any(kind.offers(key) for kind in self._setters)
        ]
        if event.call:
            self._call(name, self._commands[event.call], Trigger.Request())

    def _call(self, name: str, client: Any, request: Any) -> None:
        if not client.service_is_ready():
            self.failures.append(f"events.{name}: nothing serves {client.srv_name}")
            return
        self.outstanding += 1
        client.call_async(request).add_done_callback(partial(self._note_answer, name))

    def _note_answer(self, name: str, future: Any) -> None:
        self.outstanding -= 1
        answer = future.result()
        if isinstance(answer, Trigger.Response):
            accepted, reason = answer.success, answer.message
        else:
            accepted, reason = answer.result.successful, answer.result.reason
        if not accepted:
            self.failures.append(f"events.{name}: {reason}")
        self._node.publish_diagnostics()


def _message(key: str, value: Any) -> Any:
    return Parameter(
        key, value=list(value) if isinstance(value, tuple) else value
    ).to_parameter_msg()
