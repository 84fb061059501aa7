"""A recorded drive, from a bag or a CARMEN log, and the parameters that it is played with."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from dadee_core._storage.input import user_path
from dadee_core.errors import DataError, SettingsError
from dadee_core.settings import ControllerSettings
from dadee_lab._replay.carmen import CarmenLog
from dadee_lab._replay.relations import Relations, read_relations
from dadee_tools._bags.bag import Bag, is_bag
from dadee_tools._launch.bundled import bundled_parameters
from dadee_tools._launch.config import OUTLINES, parse_assignment
from dadee_tools._launch.parameter_file import assign, no_values, read_parameters
from dadee_tools._logs.events import Sweep
from dadee_tools._logs.from_bag import read_bag_log
from dadee_tools._logs.log import Log, one_for_each_fix
from dadee_tools._logs.matching import with_recorded_body
from dadee_tools._logs.sampling import robot_settings
from dadee_tools._logs.sweeps import BagSweeps

RADIUS = 0.25  # m, of a robot whose outline is not given
_OWN = {"mode": "filter", "shadow": True, "state_dir": "", "applied_topic": ""}
_NOT_OFFERED = ("world", "localization", "use_map")  # a replay has no localiser and no map
_NODES = ("replay_buffer", "learner", "controller")


class Source(NamedTuple):
    """Where a drive is. The topics may be left empty."""

    path: str
    relations: str = ""
    odometry: str = ""
    commands: str = ""
    scan: str = ""


class Drive(NamedTuple):
    log: Log
    sweeps: Iterator[Sweep]
    parameters: dict[str, Any]  # for `SafetyFilter`
    relations: Relations | None


def given_parameters(robot: str, assignments: list[str]) -> dict[str, Any]:
    """Those of --robot, and over them those of --set."""
    overrides = dict(map(parse_assignment, assignments))
    for name in overrides.keys() & {*_OWN, *_NOT_OFFERED}:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    values = no_values()
    if robot:
        path = user_path(robot, SettingsError)
        is_file = path.suffix or len(path.parts) > 1
        values = read_parameters(path if is_file else bundled_parameters("robot", robot))
    for name in OUTLINES if any(map(overrides.get, OUTLINES)) else ():
        values["controller"].pop(name, None)
    for name, value in overrides.items():
        assign(values, name, value)
    given = {name: value for node in _NODES for name, value in values[node].items()}
    for name in overrides.keys() - given.keys():
        raise SettingsError(f"parameter '{name}' is not the filter's; leave it out of --set")
    return {name: value for name, value in given.items() if name not in _NOT_OFFERED}


def _parameters(log: Log, given: dict[str, Any]) -> dict[str, Any]:
    """What is given wins over what the log shows."""
    values = robot_settings(log) | {"steering": False}
    if not any(map(given.get, OUTLINES)):
        values["footprint_radius"] = RADIUS
        log.notes.append(
            f"No outline is given, so the robot is round, with a radius of {RADIUS} m."
        )
    values |= given | _OWN
    # Where a robot holds a command, its sender need not repeat it.
    return {"input_timeout": values["command_timeout"]} | values


def _from_bag(source: Source, given: dict[str, Any]) -> Drive:
    bag = Bag(Path(source.path))
    sensors = BagSweeps(bag)
    frame = given.get("outline_frame", "")
    found = read_bag_log(bag, source.odometry, source.commands, sensors, frame)
    log = one_for_each_fix(found.log)
    parameters = _parameters(log, with_recorded_body(bag, given))
    known = ControllerSettings.__dataclass_fields__
    settings = ControllerSettings(**{k: v for k, v in parameters.items() if k in known})
    if not (topics := sensors.topics(settings, source.scan)):
        raise DataError(f"{bag.path}: has no scans or clouds, so there is nothing to filter by")
    log.notes.extend(f"Warning: {text}" for text in bag.warnings)
    sweeps = sensors.read(found._replace(log=log), topics, settings)
    if not (first := next(sweeps, None)):
        raise DataError(f"{bag.path}: none of its scans or clouds can be used. {log.notes[-1]}")
    sweeps = chain([first], sweeps)
    # The bag's names for the topics may differ, and the sweeps carry those.
    return Drive(log, sweeps, parameters | {"scan_topics": (), "cloud_topics": ()}, None)


def open_drive(source: Source, given: dict[str, Any]) -> Drive:
    if is_bag(path := Path(source.path)):
        return _from_bag(source, given)
    carmen = CarmenLog(path)
    parameters = _parameters(carmen.log, given) | {"scan_topics": (), "cloud_topics": ()}
    sweeps = carmen.sweeps()
    if given.keys() & {"scan_pose", "scan_inverted"}:
        sweeps = (sweep._replace(mount=None) for sweep in sweeps)
    relations = read_relations(Path(source.relations), carmen) if source.relations else None
    return Drive(carmen.log, sweeps, parameters, relations)
