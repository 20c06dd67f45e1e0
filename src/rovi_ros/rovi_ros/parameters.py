"""A `Settings` class as a node's parameters."""

from dataclasses import replace
from typing import Any, Generic

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from rovi_core.config.settings import AnySettings
from rovi_core.errors import InputError


class Parameters(Generic[AnySettings]):
    """Declares each field of the `Settings` class `kind` as a parameter of `node`.

    It refuses bad values, and keeps `current` up to date.
    """

    def __init__(self, node: Node, kind: type[AnySettings]) -> None:
        self._rules = kind.rules()
        values = {}
        for name, rule in self._rules.items():
            # The settings check types themselves, so that `1` will do where `1.0` is meant.
            descriptor = ParameterDescriptor(
                description=rule.description,
                additional_constraints=rule.allowed,
                read_only=not rule.live,
                dynamic_typing=True,
            )
            default = list(rule.default) if isinstance(rule.default, tuple) else rule.default
            values[name] = node.declare_parameter(name, default, descriptor).value
        self.current: AnySettings = kind(**values)
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._apply)

    def _changed(self, parameters: list[Parameter]) -> AnySettings:
        changes: dict[str, Any] = {p.name: p.value for p in parameters if p.name in self._rules}
        for name, value in changes.items():
            # A file may quote a number, but a caller would read back the text that it set.
            if isinstance(value, str) and isinstance(self._rules[name].default, int | float):
                raise InputError(f"{name}: {value!r} is text; set it without quotes")
        return replace(self.current, **changes)

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._changed(parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        self.current = self._changed(parameters)
