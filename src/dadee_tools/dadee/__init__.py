"""The whole filter in one object, for programs without ROS."""

from dadee.safety_filter import SafetyFilter

__all__ = ["SafetyFilter"]
