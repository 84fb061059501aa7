"""The faults that the controller finds by holding scans, odometry and commands together."""

from collections.abc import Iterator

from dadee_tools._doctor.graph import Finding, Graph

# The words by which the controller names each, and its code and cure.
_FAULTS = {
    "frozen": ("frozen", "Restart that sensor's driver, and check its cable."),
    "encoders": ("dead_encoders", "Check the encoders, their cables and the base's driver."),
    "does not answer": (
        "no_answer",
        "See that the motors are on, that nothing holds the robot, and that the base gets cmd_vel.",
    ),
    "wrong way": (
        "wrong_way",
        "Correct the sensor's place in tf, or scan_pose and scan_inverted. If those are right, "
        "correct the signs of the odometry.",
    ),
}


def is_motion_fault(text: str) -> bool:
    return any(words in text for words in _FAULTS)


def motion_faults(graph: Graph) -> Iterator[Finding]:
    """Each in the controller's latest words."""
    said = [text for step in graph.steps for text in (step.warning, step.reason)]
    for words, (code, cure) in _FAULTS.items():
        if texts := [text for text in said if words in text]:
            problem = f"The controller says: {texts[-1]}."
            yield Finding(code, graph.nodes["controller"], problem, cure)
