"""A bag's log with the motion of the body, as the controller measures it by the scans."""

import math
from array import array
from dataclasses import replace
from typing import Any

import numpy as np

from cbf_controller.controller import Controller
from dadee_core._settings.declaration import declarations
from dadee_core._settings.sensors import Sensing
from dadee_core._storage.input import suggest
from dadee_core.errors import SettingsError
from dadee_core.settings import ControllerSettings
from dadee_core.world import World
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.message_types import SETUP
from dadee_tools._bags.recorded_run import RecordedSetup
from dadee_tools._launch.config import OUTLINES, parse_assignment
from dadee_tools._launch.parameter_file import assign, no_values
from dadee_tools._logs.events import events, feed
from dadee_tools._logs.from_bag import read_bag_log
from dadee_tools._logs.log import Log, one_for_each_fix
from dadee_tools._logs.sampling import robot_settings
from dadee_tools._logs.sweeps import BagSweeps

# The robot's outline is not known, and returns within it would be taken for its own body.
_SMALL: dict[str, Any] = {"footprint": (0.05, 0.05)}
BODY = (*OUTLINES, "outline_frame", "scan_pose", "scan_placement", "scan_inverted")
_WATCHING: dict[str, Any] = {
    "mode": "filter",
    "shadow": True,
    "scan_topics": (),
    "cloud_topics": (),
}


def sensing_parameters(assignments: list[str]) -> dict[str, Any]:
    """From NAME=VALUE, for the parameters that say how scans are read."""
    values, names = no_values(), [*declarations(Sensing), *OUTLINES]
    for name, value in map(parse_assignment, assignments):
        if name not in names:
            raise SettingsError(
                f"--set takes a parameter of the sensors or the outline, and not '{name}'; "
                + suggest(name, names)
            )
        assign(values, name, value)
    return values["controller"]


def with_recorded_body(bag: Bag, given: dict[str, Any]) -> dict[str, Any]:
    """A bag of our own stack knows the outline and the lidar's place. What is given wins."""
    if not any(kind == SETUP for _, kind in bag.topics):
        return given
    recorded = RecordedSetup.of(bag).parameters.get("controller", {})
    replaced = [*OUTLINES] if any(map(given.get, OUTLINES)) else []
    if "scan_pose" in given:
        replaced.append("scan_placement")
    return {n: v for n, v in recorded.items() if n in BODY and n not in replaced} | given


def read_measured_log(
    bag: Bag, odometry: str, commands: str, scan: str, parameters: dict[str, Any]
) -> Log:
    """`parameters` are the controller's. A pose that it could only guess is NaN."""
    sensors = BagSweeps(bag)
    source = read_bag_log(bag, odometry, commands, sensors, parameters.get("outline_frame", ""))
    parameters = with_recorded_body(bag, parameters)
    log, given = one_for_each_fix(source.log), ControllerSettings(**parameters)
    if not (topics := sensors.topics(given, scan)):
        log.notes.append("The bag has no scans or clouds, so the odometry is believed.")
        return log
    if not (source.body and given.scan_matching and given.use_scan != "never"):
        log.notes.append("Scans are not used, so the poses are believed.")
        return log
    values: dict[str, Any] = _SMALL | robot_settings(log) | parameters | _WATCHING
    settings = ControllerSettings(**values)
    controller, rows = Controller(settings, World()), array("d")
    for event in events(log, sensors.read(source._replace(log=log), topics, settings)):
        feed(controller, event)
        for measured in controller.take_motion():
            pose = (math.nan,) * 3 if measured.is_guess else measured.pose
            rows.extend((measured.stamp, *pose))
    poses = np.frombuffer(rows).reshape(-1, 4)
    log.notes.append(f"The motion is measured against those. Odometry: {controller.odometry}.")
    if guesses := np.isnan(poses[:, 1]).sum():
        log.notes.append(f"Left out {guesses} of {len(poses)} poses, which they could not measure.")
    return replace(log, poses=poses)
