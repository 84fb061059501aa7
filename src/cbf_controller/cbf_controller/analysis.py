"""For programs that look at a run afterwards: its steps read, drawn and worked out again.

It imports no ROS.
"""

from cbf_controller._ros.state_fields import read_decision, read_rule_input
from cbf_controller._ros.stop_outline import StopOutline, placed, stop_outline
from cbf_controller._safety.calibration import Calibration
from cbf_controller._safety.recompute import Recomputer
from cbf_controller._safety.rule_input import RuleInput

__all__ = [
    "Calibration",
    "Recomputer",
    "RuleInput",
    "StopOutline",
    "placed",
    "read_decision",
    "read_rule_input",
    "stop_outline",
]
