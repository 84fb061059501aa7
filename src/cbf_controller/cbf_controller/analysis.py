"""For programs that look at a run afterwards: its steps read, drawn and worked out again.

It imports no ROS.
"""

from cbf_controller._ros.state_fields import read_decision
from cbf_controller._ros.stop_outline import StopOutline, placed, stop_outline
from cbf_controller._safety.calibration import Calibration
from cbf_controller._safety.recompute import Recomputer

__all__ = ["Calibration", "Recomputer", "StopOutline", "placed", "read_decision", "stop_outline"]
