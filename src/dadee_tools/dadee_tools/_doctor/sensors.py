"""What the doctor makes of the sensors' stamps, conventions and places. No ROS is needed here."""

import re
from collections.abc import Iterator

from dadee_tools._doctor.graph import Finding, Graph

_PARAMETER = re.compile(r"set (scan_\w+) to clear")


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _conventions(graph: Graph) -> dict[str, str]:
    """The reason, under each parameter that would free the robot.

    A masked rear is usual, so it counts only if it has held the robot.
    """
    reasons = [graph.remarks.get("blind ahead", ""), *(step.reason for step in graph.steps)]
    return {named[1]: reason for reason in reasons if (named := _PARAMETER.search(reason))}


def sensor_faults(graph: Graph) -> Iterator[Finding]:
    # The controller takes any other message with no stamp for a new one.
    if (odometry := graph.roles("controller").get("odom")) and odometry.topic in graph.unstamped:
        yield Finding(
            "unstamped",
            odometry.topic,
            f"The odometry on {odometry.topic} has no stamp, so no velocity can be measured.",
            "Have its source set header.stamp to the time of each measurement.",
        )
    for parameter, reason in _conventions(graph).items():
        yield Finding(
            "convention",
            parameter,
            _sentence(reason.partition(";")[0]),
            f"If the driver means no return by that, set {parameter} to clear. If the sector is "
            "masked or covered, the robot must not drive there.",
        )
    if placement := graph.remarks.get("placement"):
        yield Finding(
            "tf_disagrees",
            "scan_pose",
            f"{placement}. scan_pose is used.",
            "Correct the one that is wrong. Leave scan_pose out to go by tf.",
        )
    warning = graph.steps[-1].warning if graph.steps else ""
    for fault in re.findall(r"(?:^|; )((?:stale|bad) (?:scan|cloud)[^;]*)", warning):
        yield Finding(
            "sensor_failed",
            graph.nodes["controller"],
            f"The robot is blind wherever one sensor looked: {fault}.",
            "Mend it, or have tf place it. To go on without it, take it out of scan_topics or "
            "cloud_topics, and start the controller again.",
        )


def sensor_notes(graph: Graph) -> list[str]:
    remarks = (graph.remarks.get(key, "") for key in ("blind ahead", "blind behind"))
    said = {*_conventions(graph).values()}
    return [_sentence(r) for r in remarks if r and r not in said]
