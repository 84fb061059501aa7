"""A node with ROS 2's managed life cycle."""

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from dadee_core._ros.node import DadeeNode, SettingsT


class ManagedNode(LifecycleNodeMixin, DadeeNode[SettingsT]):
    """It is set up on construction, so that bad input ends it at once. Only `active` changes."""

    def __init__(self, name: str, settings: type[SettingsT]) -> None:
        DadeeNode.__init__(self, name, settings)
        LifecycleNodeMixin.__init__(self)
        self.active = False
        change = self._service_change_state.callback

        def change_or_refuse(request: Any, response: Any) -> Any:
            try:
                return change(request, response)
            except rclpy_implementation.RCLError:  # no such transition; rclpy would let it kill us
                return response

        self._service_change_state.callback = change_or_refuse

    @property
    def state(self) -> str:
        return str(self._state_machine.current_state[1])

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self.enter_active()
        self.active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        if self.active:
            self.leave_active()
        self.active = False
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def enter_active(self) -> None:
        """Called while the node is not yet active."""

    def leave_active(self) -> None:
        """Called while the node is still active."""
