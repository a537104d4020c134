"""A scenario as a node's ROS parameters: declared with descriptors, and checked when set."""

import array
import math
import sys
from collections.abc import Mapping
from typing import Any, ClassVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from swarm_formation.files.errors import InputError
from swarm_formation.nodes.common.parameter_files import ParameterFiles
from swarm_formation.scenario.kept_files import edited_files, file_faults, keeping_files, reread
from swarm_formation.scenario.ros_file import ROS_OWN_PARAMETERS
from swarm_formation.scenario.scenario import Scenario, declaration


class ParameterNode(Node):
    """A node that accepts a whole scenario, and offers a part of it as parameters.

    Attributes:
        PARAMETERS: The sections, groups and single keys that it offers.
        TAKES_OFF: Whether it can make drones fly. If so, it refuses to start on defaults when a
            parameter file gave it no key. Other nodes warn.
        scenario: Every parameter as it now stands, with the last good contents of its files.
        parameter_warning: What is doubtful about the parameter files, if anything.
        file_faults: The error of each of the scenario's files that could not be read again.
    """

    PARAMETERS: ClassVar[tuple[str, ...]] = ()
    TAKES_OFF: ClassVar[bool] = False

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(
            name,
            allow_undeclared_parameters=True,  # so that we can say what is wrong with a key
            automatically_declare_parameters_from_overrides=True,
            **options,
        )
        received = self.get_parameters_by_prefix("")
        files = ParameterFiles(sys.argv, self.get_fully_qualified_name(), received)
        self.parameter_warning = files.missed(self.offers)
        if self.parameter_warning and self.TAKES_OFF:
            raise InputError(f"{self.parameter_warning}. Nothing takes off on defaults")

        given = _scenario_values(list(received.values()))
        self.scenario = keeping_files(Scenario()).updated(
            {
                key: declaration(key).convert(key, value, files.folder_of(key, value))
                for key, value in given.items()
            }
        )
        self.file_faults: list[str] = []
        for key in given:
            self.undeclare_parameter(key)
        self._declare_missing()
        for service in self.services:
            if service.srv_type is SetParameters:
                service.callback = self._serve_set_parameters

    @classmethod
    def offers(cls, key: str) -> bool:
        return key in cls.PARAMETERS or key.partition(".")[0] in cls.PARAMETERS

    def check_scenario(self, scenario: Scenario) -> None:
        """Override: raise `InputError` to refuse parameters that are being set."""

    def on_scenario_changed(self, previous: Scenario) -> None:
        """Override: a parameter was set or a file was edited, and `self.scenario` is new."""

    def set_values(self, values: Mapping[str, Any]) -> SetParametersResult:
        """Set scenario keys, all or none, and read the scenario's files again.

        A refusal is logged as a warning.
        """
        try:
            scenario = self._checked(values)
        except InputError as error:
            self.get_logger().warning(f"refused a parameter: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        if scenario != self.scenario or edited_files(self.scenario, scenario):
            self._adopt(scenario)
        self.file_faults = file_faults(scenario)
        return SetParametersResult(successful=True)

    def set_parameters(self, parameter_list: list[Parameter]) -> list[SetParametersResult]:
        """Set all together if that works, or else each that works alone.

        `ros2 param load` asks for one at a time, but keys such as a new zone's only fit together.
        """
        if len(parameter_list) > 1 and self._acceptable(parameter_list):
            return [self.set_parameters_atomically(parameter_list)] * len(parameter_list)
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Our checks come before rclpy's, whose reasons say less and are not logged."""
        # A dump also holds ROS's own read-only parameters, which may be set to what they are.
        for_ros = [
            parameter
            for parameter in parameter_list
            if parameter.name.startswith(ROS_OWN_PARAMETERS)
            and parameter.value != self.get_parameter_or(parameter.name).value
        ]
        if for_ros and self._acceptable(parameter_list):
            result = super().set_parameters_atomically(for_ros)
            if not result.successful:
                return result
        return self.set_values(_scenario_values(parameter_list))

    def _serve_set_parameters(self, request: Any, response: Any) -> Any:
        parameters = [Parameter.from_parameter_msg(message) for message in request.parameters]
        response.results = self.set_parameters(parameters)
        return response

    def _acceptable(self, parameters: list[Parameter]) -> bool:
        try:
            self._checked(_scenario_values(parameters))
        except InputError:
            return False
        return True

    def _checked(self, values: Mapping[str, Any]) -> Scenario:
        """The scenario with these values, or an `InputError`."""
        typed = {key: declaration(key).convert(key, value) for key, value in values.items()}
        present = dict(self.scenario.items())
        for key, value in typed.items():
            declared = declaration(key)
            changes = value != present.get(key, declared.default)
            if not self.offers(key) or (declared.rule.fixed and changes):
                raise InputError(f"{key} cannot be set on a running {self.get_name()}")
        scenario = reread(self.scenario.updated(typed))
        self.check_scenario(scenario)
        return scenario

    def _adopt(self, scenario: Scenario) -> None:
        previous, self.scenario = self.scenario, scenario
        changes = dict(set(scenario.items()) - set(previous.items()))
        shown = [key for key in changes if self.has_parameter(key)]
        super().set_parameters_atomically(
            [Parameter(key, value=_ros_value(changes[key])) for key in shown]
        )
        self._declare_missing()  # a new member of a group, and any key that rclpy dropped as unset
        self._report_change(previous)

    def _report_change(self, previous: Scenario) -> None:
        self.on_scenario_changed(previous)

    def _declare_missing(self) -> None:
        for key, value in self.scenario.items():
            if self.offers(key) and not self.has_parameter(key):
                self.declare_parameter(key, _ros_value(value), _descriptor(key), True)


def _descriptor(key: str) -> ParameterDescriptor:
    """What `ros2 param describe` and rqt_reconfigure show."""
    declared = declaration(key)
    rule = declared.rule
    descriptor = ParameterDescriptor(
        description=rule.description,
        additional_constraints=declared.allowed,
        dynamic_typing=True,  # or `10` would be refused for a float
        read_only=rule.fixed,
    )
    low, high = max(rule.minimum, 0.0) if rule.positive else rule.minimum, rule.maximum
    if rule.unlimited is not None:
        low, high = min(low, rule.unlimited), max(high, rule.unlimited)
    if declared.is_list or (math.isinf(low) and math.isinf(high)):
        return descriptor
    if declared.kind is float:
        bounds = FloatingPointRange(from_value=float(low), to_value=float(high))
        descriptor.floating_point_range = [bounds]
    elif declared.kind is int:
        low, high = max(low, 1 if rule.positive else -sys.maxsize), min(high, sys.maxsize)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor


def _scenario_values(parameters: list[Parameter]) -> dict[str, Any]:
    return {
        p.name: p.value.tolist() if isinstance(p.value, array.array) else p.value
        for p in parameters
        if not p.name.startswith(ROS_OWN_PARAMETERS)
    }


def _ros_value(value: Any) -> Any:
    """ROS has no type for an empty list, so that is unset."""
    return list(value) or None if isinstance(value, tuple) else value
