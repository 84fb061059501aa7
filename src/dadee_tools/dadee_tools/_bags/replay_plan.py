"""What a replay makes of a bag: the nodes' settings, and which topic goes where."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from dadee_core._geometry.frames import Frames
from dadee_core._storage.files import write_atomically
from dadee_core._storage.input import user_path
from dadee_core.errors import DataError, SettingsError
from dadee_core.settings import ControllerSettings
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.message_types import (
    CLOUD,
    COMMANDS,
    EMERGENCY_STOP,
    GOAL,
    LOCALIZATION,
    MODEL,
    MODEL_RESET,
    SCAN,
    SETUP,
    STAMPED,
    TRANSFORMS,
)
from dadee_tools._bags.recorded_run import RecordedSetup
from dadee_tools._bags.records import Record, Topic
from dadee_tools._launch.config import (
    OUTLINES,
    Config,
    load_config,
    parse_assignment,
)
from dadee_tools._launch.parameter_file import read_parameters
from dadee_tools._launch.stack import MEASURED_MOTION
from dadee_tools._logs.from_bag import choose_topic, read_bag_log
from dadee_tools._logs.sampling import robot_settings

# What a controller is given if the bag has just one topic of that name and type.
_HEARD = {
    "dadee/model": (MODEL,),
    "dadee/model_reset": (MODEL_RESET,),
    "goal_pose": (GOAL,),
    "cmd_vel_in": COMMANDS,
    "emergency_stop": (EMERGENCY_STOP,),
    "localization_pose": (LOCALIZATION,),
}
# A replay keeps no state, hears nothing outside its namespace, and has no lifecycle manager.
_ON_ITS_OWN = {"state_dir": "", "applied_topic": "", "autostart": True}


class ReplayPlan:
    """It reads the bag once. `routes` gives, for each topic of the nodes, its source there."""

    def __init__(self, bag: Bag, options: argparse.Namespace) -> None:
        self._bag, self._options, self._decode = bag, options, Decoder(bag)
        self._params = user_path(options.params) if options.params else None
        self._setups: list[Record] = []
        self._frames = Frames()
        self.transforms: list[tuple[str, str]] = []  # each of tf's topics, and tf or tf_static
        self._remapped = read_parameters(self._params)["remappings"] if self._params else {}
        self._first: dict[tuple[str, str], Any] = {}  # each scan's first message
        self.source = read_bag_log(bag, options.odom, options.cmd_vel, self)
        self.routes = {"odom": self.source.odometry, "cmd_vel": self.source.commands}
        if any(name == "/clock" for name, _ in bag.topics):
            self.routes["clock"] = "/clock"
        self._wish_type = "same"
        if options.mode != "retrain":
            self._route_controller()
        elif not options.odom:  # no controller runs, so the buffer gets what the recorded one gave
            measured = [name for name, _ in bag.topics if name.endswith(f"/{MEASURED_MOTION}")]
            if len(measured) == 1:
                self.routes[MEASURED_MOTION] = measured[0]

    def wants(self, topic: Topic) -> bool:
        return topic.type in (SETUP, SCAN, TRANSFORMS)

    def take(self, record: Record) -> None:
        topic, _, data = record
        if topic.type == SETUP:
            self._setups.append(record)
        elif (topic.name, topic.type) not in self._first and (message := self._decode(topic, data)):
            if topic.type == TRANSFORMS:
                self._frames.add(message, topic.name.endswith("static"))
            else:
                self._first[topic.name, topic.type] = message

    def _route_controller(self) -> None:
        bag, options = self._bag, self._options
        for ending, kinds in _HEARD.items():
            found = [key for key in bag.topics if key[1] in kinds and key[0].endswith(f"/{ending}")]
            if len(found) == 1 and not (options.model and ending.startswith("dadee/model")):
                self.routes[ending], kind = found[0]
                if ending == "cmd_vel_in":
                    self._wish_type = "stamped" if kind == STAMPED else "plain"
        if options.mode == "filter":
            self.routes["cmd_vel_in"], self._wish_type = self.source.commands, "same"
            self.routes.pop("goal_pose", None)
        for name, kind in bag.topics:
            if kind == TRANSFORMS and (ending := name.rpartition("/")[2]) in ("tf", "tf_static"):
                self.transforms.append((name, ending))

    def _route_scan(self, has_others: bool) -> None:
        bag, options = self._bag, self._options
        scans = sorted(name for name, kind in self._first if kind == SCAN)
        try:
            self.routes["scan"] = choose_topic(bag, scans, options.scan, "scan", "scans", "--scan")
        except DataError as fault:
            needed = scans or not (options.world or has_others)
            if options.scan or (options.mode == "filter" and needed):
                raise
            if scans:
                bag.warn(f"no scans are played: {fault}")

    def _is_placed(self) -> bool:
        """Whether tf places the lidar."""
        scan = self._first.get((self.routes.get("scan", ""), SCAN))
        return bool(scan and self._frames.lookup(self.source.body, scan.header.frame_id))

    def _route_sensors(self, settings: ControllerSettings) -> ControllerSettings:
        """Returns the settings with the topics under the names that they are played to."""
        named: dict[str, Any] = {}
        for parameter, kind in (("scan_topics", SCAN), ("cloud_topics", CLOUD)):
            present = [name for name, own in self._bag.topics if own == kind]
            named[parameter] = []
            for topic in getattr(settings, parameter):
                source = self._remapped.get(topic, topic)
                found = [name for name in present if name == "/" + source.lstrip("/")]
                found = found or [name for name in present if name.endswith(f"/{source}")]
                if len(found) != 1:
                    raise DataError(
                        f"{self._bag.path}: has no one topic {topic} for '{parameter}'; choose by "
                        f"--set from: {', '.join(sorted(present)) or 'none'}"
                    )
                named[parameter].append(topic.lstrip("/"))
                self.routes[topic.lstrip("/")] = found[0]
        return replace(settings, **named)

    def _values(self, setup: RecordedSetup) -> dict[str, Any]:
        """The recorded settings, or else those that the bag suggests; flags win over both."""
        options = self._options
        filed = read_parameters(self._params)["controller"] if self._params else {}
        values: dict[str, Any] = {}
        if not self._params:
            values |= setup.shared_values() or robot_settings(self.source.log)
            # Where a robot holds a command, its sender need not repeat it.
            values.setdefault("input_timeout", values.get("command_timeout", 0.5))
        if options.mode == "filter":
            if values.get("mode") != "filter":
                values.pop("prior", None)
            values["mode"] = "filter"
            values |= {} if options.world else {"localization": False}
        values |= {"enable_stamped_cmd_vel": self.source.stamped, "input_type": self._wish_type}
        assigned = dict(map(parse_assignment, options.set))
        if any(map(assigned.get, OUTLINES)):
            values = {name: value for name, value in values.items() if name not in OUTLINES}
        if "scan_pose" in assigned:
            values.pop("scan_placement", None)
        values |= _ON_ITS_OWN | assigned
        values |= {
            name: getattr(options, name) for name in ("world", "model") if getattr(options, name)
        }
        if options.mode == "retrain":
            return values | {"train_always": True}  # the last model is to have seen the whole bag
        given = filed | values
        values["outline_frame"] = given.get("outline_frame") or self.source.body
        if options.scan or not given.get("scan_topics"):
            values["scan_topics"] = given["scan_topics"] = ()
            self._route_scan(bool(given.get("cloud_topics")))
        senses = "scan" in self.routes or given.get("scan_topics") or given.get("cloud_topics")
        guesses = {} if given.keys() & OUTLINES else {"footprint": "a Husky's"}
        if "scan" in self.routes and not self._is_placed():
            values["scan_placement"] = "scan_pose"  # or the controller would wait for tf
            guesses |= {} if "scan_pose" in given else {"scan_pose": "the robot's centre"}
        if not senses:
            values["use_scan"] = assigned.get("use_scan", "never")
        if options.mode == "filter":
            values["use_scan"] = assigned.get("use_scan", "always" if senses else "never")
            for name, guess in guesses.items():
                self._bag.warn(f"the bag does not give {name}, so it is {guess}; see --set")
        return values

    def config(self, folder: Path) -> Config:
        """The recorded world, if it is used, is written into the folder."""
        options, setup = self._options, RecordedSetup.of(self._bag, self._setups)
        values = self._values(setup)
        if setup.world and "world" not in values and options.mode != "filter":
            write_atomically(folder / "world.yaml", setup.world.encode())
            values["world"] = str(folder / "world.yaml")
        config = load_config(self._params, values)
        controller = replace(config.controller, shadow=True)
        if options.mode != "retrain" and controller.use_scan != "never":
            controller = self._route_sensors(controller)
        if controller.mode == "filter" and options.mode != "retrain":
            self.routes.setdefault("cmd_vel_in", self.source.commands)
        if "world" not in values:
            scanning = controller.use_scan == "always" or controller.mode == "filter"
            named = controller.scan_topics or controller.cloud_topics
            if options.mode == "shadow" and not (named or (scanning and "scan" in self.routes)):
                raise SettingsError(f"{self._bag.path}: holds no world; give one by --world")
            controller = replace(controller, world="")
        return replace(config, controller=controller)
