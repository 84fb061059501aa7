"""Keeps the commands for our own simulator from a real base."""

import math
import time
from typing import Any

from dadee_core._ros.company import BaseLookout, clock_source
from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core.errors import DadeeError


class RealBaseGuard:
    def __init__(self, node: Any, topic: str) -> None:
        self._node, self._lookout = node, BaseLookout(node, [topic])
        self._applies = not (node.settings.shadow or node.settings.drive_base)
        self._clock: str | None = None
        self._refuse_at = math.inf

    @property
    def is_alarmed(self) -> bool:
        return self._refuse_at < math.inf

    def fault(self) -> str:
        """Why nothing may be sent now, or "". If that lasts, a `DadeeError` ends the node."""
        if not self._applies:
            return ""
        self._clock = self._clock or clock_source(self._node)
        if self._clock not in ("simulator", None):
            return ""
        if not (bases := self._lookout.bases()):
            self._refuse_at = math.inf
            return ""
        if not self._clock:
            return "/clock is not running"
        fault = f"this is a simulation, but a real base may take its commands: {'; '.join(bases)}"
        self._refuse_at = min(self._refuse_at, time.monotonic() + DISCOVERY_ROUND)
        if time.monotonic() > self._refuse_at:  # by now discovery has told all about that node
            raise DadeeError(f"{fault}. Use another ROS_DOMAIN_ID, or set 'drive_base' to true")
        return fault
