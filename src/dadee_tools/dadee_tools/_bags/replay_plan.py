"""What a replay makes of a bag: the nodes' settings, and which topic goes where."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from dadee_core._files import write_atomically
from dadee_core._input import user_path
from dadee_core.errors import DataError, SettingsError
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.mounting import StaticFrames
from dadee_tools._bags.recorded_run import RecordedSetup
from dadee_tools._bags.records import Record, Topic
from dadee_tools._config import Config, _read_parameters, load_config, parse_assignment
from dadee_tools._logs.from_bag import choose_topic, read_bag_log
from dadee_tools._logs.sampling import robot_settings
from dadee_tools._message_types import (
    COMMANDS,
    EMERGENCY_STOP,
    GOAL,
    LOCALIZATION,
    MODEL,
    MODEL_RESET,
    ODOMETRY,
    SCAN,
    SETUP,
    STAMPED,
)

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


def _is_static(topic: Topic) -> bool:
    return topic.type == "tf2_msgs/msg/TFMessage" and topic.name.endswith("tf_static")


class ReplayPlan:
    """It reads the bag once. `routes` gives, for each topic of the nodes, its source there."""

    def __init__(self, bag: Bag, options: argparse.Namespace) -> None:
        self._bag, self._options, self._decode = bag, options, Decoder(bag)
        self._params = user_path(options.params) if options.params else None
        self._setups: list[Record] = []
        self._static = StaticFrames()
        self._first: dict[tuple[str, str], Any] = {}  # each scan's and odometry's first message
        self.source = read_bag_log(bag, options.odom, options.cmd_vel, self)
        self.routes = {"odom": self.source.odometry, "cmd_vel": self.source.commands}
        if any(name == "/clock" for name, _ in bag.topics):
            self.routes["clock"] = "/clock"
        self._wish_type = "same"
        if options.mode != "retrain":
            self._route_controller()

    def wants(self, topic: Topic) -> bool:
        return topic.type in (SETUP, SCAN, ODOMETRY) or _is_static(topic)

    def take(self, record: Record) -> None:
        topic, _, data = record
        if topic.type == SETUP:
            self._setups.append(record)
        elif (topic.name, topic.type) not in self._first and (message := self._decode(topic, data)):
            if _is_static(topic):
                self._static.add(message)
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
        scans = sorted(name for name, kind in self._first if kind == SCAN)
        try:
            self.routes["scan"] = choose_topic(bag, scans, options.scan, "scan", "scans", "--scan")
        except DataError as fault:
            if options.scan or (options.mode == "filter" and (scans or not options.world)):
                raise
            if scans:
                bag.warn(f"no scans are played: {fault}")

    def _mounting(self) -> dict[str, Any]:
        scan = self._first.get((self.routes.get("scan", ""), SCAN))
        odometry = self._first.get((self.source.odometry, ODOMETRY))
        if not (scan and odometry):
            return {}
        return self._static.lidar(scan.header.frame_id, odometry.child_frame_id or "base_link")

    def _values(self, setup: RecordedSetup) -> dict[str, Any]:
        """The recorded settings, or else those that the bag suggests; flags win over both."""
        options = self._options
        filed = _read_parameters(self._params)["controller"] if self._params else {}
        values = {} if "scan_pose" in filed else self._mounting()
        if not self._params:
            values |= setup.shared_values() or robot_settings(self.source.log)
            # Where a robot holds a command, its sender need not repeat it.
            values.setdefault("input_timeout", values.get("command_timeout", 0.5))
        if options.mode == "filter":
            if values.get("mode") != "filter":
                values.pop("prior", None)
            values |= {"mode": "filter", "use_scan": "always" if "scan" in self.routes else "never"}
            values |= {} if options.world else {"localization": False}
        values |= {"enable_stamped_cmd_vel": self.source.stamped, "input_type": self._wish_type}
        values |= _ON_ITS_OWN | dict(map(parse_assignment, options.set))
        values |= {
            name: getattr(options, name) for name in ("world", "model") if getattr(options, name)
        }
        if options.mode == "filter":
            for name, guess in (("footprint", "a Husky's"), ("scan_pose", "the robot's centre")):
                if name not in values | filed and (name == "footprint" or "scan" in self.routes):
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
        if controller.mode == "filter" and options.mode != "retrain":
            self.routes.setdefault("cmd_vel_in", self.source.commands)
        if "world" not in values:
            scanning = controller.use_scan == "always" or controller.mode == "filter"
            if options.mode == "shadow" and not (scanning and "scan" in self.routes):
                raise SettingsError(f"{self._bag.path}: holds no world; give one by --world")
            controller = replace(controller, world="")
        return replace(config, controller=controller)
