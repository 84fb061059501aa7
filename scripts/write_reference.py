"""Write docs/parameters.md and docs/interfaces.md from the code, or with --check compare them.

The second lists what real nodes open when they are made, so it needs ROS.
"""

import importlib
import json
import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from parameter_groups import BY_NODE, GROUPS

from dadee_core._settings.declaration import declarations
from dadee_core.settings import _DECLARED, _NODES
from dadee_tools._launch.bundled import find_world

_ROOT = Path(__file__).resolve().parents[1]
_PARAMETERS = """\
# Parameters

Set a parameter in a copy of [dadee.yaml](../launch/config/dadee.yaml), with `--set NAME=VALUE` on
`dadee up` and `dadee sim`, or with `--ros-args -p NAME:=VALUE` on a single node. Parameters are
read once, at start; the controller also takes those marked *live* as it runs. A node refuses a bad
value, and any name that is neither on this page nor one of ROS's own, such as `use_sim_time`. So
keep other software's parameters in another file.

`scripts/write_reference.py` makes this page from the declarations in `dadee_core/settings.py`."""
_INTERFACES = """\
# Topics and services

Every name but `/clock`, `/tf` and `/tf_static` is relative, so a namespace moves the whole stack.
Commands are Twist where `enable_stamped_cmd_vel` is false. Each node also has ROS's parameter
services, and the controller those of a lifecycle node.

`scripts/write_reference.py` makes this page from what the nodes open, and from the files in
`src/dadee_msgs`, which describe each field."""
# Between them, these settings make each node open all that it can.
_VARIANTS: list[tuple[str, dict[str, Any]]] = [
    ("husky_pybullet_sim._ros.simulator_node.SimulatorNode", {}),
    ("dadee_learner._ros.replay_buffer_node.ReplayBufferNode", {}),
    ("dadee_learner._ros.learner_node.LearnerNode", {"retrain_when_infeasible": True}),
    ("cbf_controller._ros.controller_node.ControllerNode", {"shadow": True}),
    (
        "cbf_controller._ros.controller_node.ControllerNode",
        {"mode": "filter", "localization": True, "cloud_topics": ["cloud"]},
    ),
    ("cbf_controller._ros.watchdog_node.WatchdogNode", {}),
    ("cbf_controller._ros.checkpoints_node.CheckpointsNode", {}),
]
# For a name that is not here, the first comment of its type's file serves.
_MEANINGS = {
    "/clock": "Simulated time.",
    "cmd_vel": "The safe command, or the watchdog's zeros. The buffer and a shadow read "
    "`applied_topic` instead, if set.",
    "cmd_vel_in": "In filter mode, the command to be filtered. See `input_type`.",
    "dadee/shadow_cmd_vel": "In place of `cmd_vel`, with `shadow`.",
    "dadee/markers": "For RViz, at 5 Hz while anyone listens. `stop` is each member's footprint at "
    "its forecast rest, and `stop_spread` the box round them, widened by c deviations. `occupied` "
    "and `free` are the local memory, and `movers` and `given_way` its tracks.",
    "dadee/model": "The learnt model: how the robot answers commands, and how sure that is.",
    "dadee/recorded_step": "A step with all that the rule was given, for `dadee report` to work it "
    "out again. It is large, and is published only while someone subscribes.",
    "dadee/model_reset": "Sent on `dadee/reset`, and latched until the next model. The controller "
    "then forgets its model.",
    "diagnostics": "Once a second, and at once when the robot is stopped. The key `learnt` has the "
    "model in plain words, and `odometry` says how well the odometry agrees with the scans.",
    "dadee/odom": "The body's motion, [measured against the scans](robot.md#the-steady-frame), in "
    "every mode and state. It has the stamps of `odom`, and comes up to one scan later. The "
    "twist's covariance holds its error; the pose's is not filled in.",
    "emergency_stop": "True stops the robot until false comes. It is read reliably, and latched, "
    "where its publisher offers that.",
    "dadee/emergency_stop": "True stops the robot until a call with false, whatever the topic "
    "says. It answers once the zero is sent.",
    "dadee/resume_checkpoints": "Goes on with the lap after an emergency stop.",
    "dadee/watchdog": "The watchdog's answer to the heartbeat, once its zeros reach the base.",
    "goal_pose": "In goal mode. Its heading counts with `use_goal_heading`. It is taken into the "
    "[world's frame](robot.md#the-steady-frame) once, as it comes; an empty frame is the world's. "
    "One that comes while the controller is not active is ignored.",
    "localization_pose": "With `localization`, the robot's pose in the frame of the world file.",
    "map": "See `use_map`. It must be in the localiser's frame, or else the odometry's, or have "
    "a static transform to that.",
    "dadee/route": "In goal mode, what lies ahead of the route, in at most 200 poses. It comes at "
    "up to 2 Hz while anyone listens, and is empty when there is no goal.",
    "odom": "Its pose and stamp are used, and its twist is not. The buffer reads it only until "
    "`dadee/odom` comes.",
    "scan": "See `use_scan` and `scan_topics`. The simulator scans only while anyone listens.",
    "cloud": "The controller reads the topics in `cloud_topics`, reliably if their publishers are "
    "reliable. The simulator's needs `camera_field`.",
    "/tf": "Read with `localization`, in goal mode, and once a sensor's frame is not static.",
    "/tf_static": "Places the sensors.",
    "tf": "Like `/tf`, and wins over it.",
    "tf_static": "Like `/tf_static`, and wins over it.",
    "dadee/dock": "In filter mode. True lets the robot touch things at `dock_speed` for "
    "`dock_time`, and false ends that.",
    "dadee/clear_transitions": "Empties the buffer.",
    "dadee/get_checkpoints": "The list, and how far the robot has come through it.",
    "dadee/get_model": "The latest model, if there is one.",
    "dadee/reset": "Makes the learner, the buffer and the controller forget data and model.",
}
_OF_ROS = ("/parameter_events", "/rosout")


def _parameters() -> Iterator[str]:
    yield _PARAMETERS
    groups = {title: names.split() for title, names in GROUPS.items()}
    nodes = {
        name: [node for node, kind in _NODES.items() if name in declarations(kind)]
        for name in _DECLARED
    }
    for name in sorted(_DECLARED.keys() - {name for names in groups.values() for name in names}):
        if nodes[name][0] not in BY_NODE:
            sys.exit(f"put the parameter {name} in a group of scripts/parameter_groups.py")
        groups[BY_NODE[nodes[name][0]]].append(name)
    for title, names in groups.items():
        yield f"\n## {title}\n\n| Name | Default | Allowed | Nodes | Meaning |\n{'|---' * 5}|"
        for name in names:
            declared, readers = _DECLARED[name], ", ".join(nodes[name])
            default, allowed = json.dumps(declared.default), declared.allowed
            allowed += "; *live*" * declared.live
            yield f"| `{name}` | `{default}` | {allowed} | {readers} | {declared.meaning} |"


def _endpoints() -> Iterator[tuple[str, Any, str, str]]:
    """Of every node: a name, its type, the node's role, and the node with its unusual QoS."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    import rclpy

    for path, values in _VARIANTS:
        module, _, kind = path.rpartition(".")
        with tempfile.NamedTemporaryFile("w") as file:
            values = values | {"world": find_world("couch"), "state_dir": "", "footprint_radius": 1}
            json.dump({"/**": {"ros__parameters": values}}, file)
            file.flush()
            # A namespace of its own, so that it meets no other stack.
            rclpy.init(args=["--ros-args", "--params-file", file.name, "-r", "__ns:=/reference"])
        node = getattr(importlib.import_module(module), kind)()
        own = node.get_name()
        for role, ends in (("from", node.publishers), ("to", node.subscriptions)):
            for end in ends:
                policies = (
                    end.qos_profile.reliability.short_key,
                    end.qos_profile.durability.short_key,
                )
                unusual = [
                    p.replace("_", "-") for p in policies if p not in ("reliable", "volatile")
                ]
                yield (
                    end.topic_name,
                    end.msg_type,
                    role,
                    f"{own} ({unusual[0]})" if unusual else own,
                )
        for service in node.services:
            if service.srv_name.startswith("dadee/"):
                yield service.srv_name, service.srv_type, "served by", own
        node.destroy_node()
        rclpy.shutdown()


def _meaning(name: str, package: str, kind: str) -> str:
    if name in _MEANINGS:
        return _MEANINGS[name]
    (file,) = (_ROOT / "src" / package).glob(f"*/{kind}.*")
    return file.read_text().partition("\n")[0].removeprefix("# ")


def _interfaces() -> Iterator[str]:
    found: dict[tuple[str, Any], dict[str, dict[str, None]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    for name, kind, role, node in _endpoints():
        if name not in _OF_ROS:
            found[name.removeprefix("/reference/"), kind][role][node] = None
    yield _INTERFACES
    for title, roles in (("Topic", ("from", "to")), ("Service", ("served by",))):
        yield f"\n| {title} | Type | {' | '.join(map(str.capitalize, roles))} | Meaning |"
        yield "|---" * (3 + len(roles)) + "|"
        for (name, kind), nodes in sorted(found.items(), key=lambda entry: entry[0][0]):
            if nodes.keys() & roles:
                package, own = kind.__module__.partition(".")[0], kind.__name__
                ends = " | ".join(", ".join(nodes.get(role, ())) for role in roles)
                yield f"| `{name}` | {package}/{own} | {ends} | {_meaning(name, package, own)} |"


if __name__ == "__main__":
    for page, lines in (("parameters.md", _parameters()), ("interfaces.md", _interfaces())):
        text, path = "\n".join(lines) + "\n", _ROOT / "docs" / page
        if "--check" not in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            sys.exit(f"{path} is out of date; run scripts/run python scripts/write_reference.py")
