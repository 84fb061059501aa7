"""The faults that the doctor knows, each with its cure. No ROS is needed here."""

import statistics
from collections.abc import Iterable, Iterator
from itertools import dropwhile

from dadee_tools._bags.message_types import COMMANDS, MODEL, STAMPED, STATE
from dadee_tools._doctor.graph import End, Finding, Graph
from dadee_tools._doctor.motion import is_motion_fault, motion_faults
from dadee_tools._doctor.sensors import sensor_faults, sensor_notes
from dadee_tools._launch.stack import SHARED, absolute_name

_SHARED = (*SHARED, "applied_topic", "command_timeout")
_OTHER_CLOCK = 2.0  # s between stamps that no queue explains; the controller names smaller gaps
_NOTABLE_DOUBT = 0.2  # less is usual, since few stops use the brakes in full
_ONLOOKERS = ("_dadee_doctor", "_ros2cli", "rosbag2_recorder", "recorder", "monitor")
_STOP_CURES = {
    "emergency stop": "Release it, and then send a new command or goal.",
    "watchdog": "Start the node watchdog with the controller's namespace and remappings.",
    "odometry's frame": "Publish that transform, or set outline_frame.",
    "jumped": "If the new pose is right, deactivate and activate the controller.",
    "/clock": "Start the simulator or the bag, or set use_sim_time to false.",
    "localization": "Give the localiser its first pose, and see that it goes on publishing.",
    "unstamped": "Have its source set header.stamp.",
    "odometry": "See that odom comes without jumps, and with no gap over odometry_timeout.",
    "scan": "See that each scan is valid, is placed by tf or scan_pose, and comes with no gap over "
    "scan_timeout.",
    "cloud": "See that each cloud is valid, is placed by tf, and comes with no gap over "
    "cloud_timeout.",
    "invalid input": "Mend the node that publishes cmd_vel_in.",
    "input": "End each drive with a zero, and send more often than input_timeout, or raise that.",
}


def _nodes(ends: Iterable[End]) -> str:
    return ", ".join(sorted({end.node for end in ends}))


def _short(kind: str) -> str:
    return kind.rpartition("/")[2]


def _onlooker(graph: Graph, end: End) -> bool:
    return end.node in graph.nodes.values() or _short(end.node).startswith(_ONLOOKERS)


def _missing_controller(graph: Graph) -> Finding:
    spaces = {end.node.rpartition("/")[0] or "/" for end in graph.publishers if end.type == STATE}
    if others := sorted(spaces - {graph.namespace}):
        return Finding(
            "other_namespace",
            graph.namespace,
            f"There is no controller in {graph.namespace}, but there is in {', '.join(others)}.",
            f"Give the doctor --namespace {others[0]}, or start the stack in {graph.namespace}.",
        )
    return Finding(
        "no_controller",
        graph.namespace,
        f"There is no controller in {graph.reach}.",
        "Start it, with the same ROS_DOMAIN_ID. To see another machine, set "
        "ROS_AUTOMATIC_DISCOVERY_RANGE to SUBNET on both.",
    )


def _type_cure(graph: Graph, role: str, other: End) -> str:
    if role in ("cmd_vel_in", "cmd_vel", "applied_topic") and other.type in COMMANDS:
        stamped = other.type == STAMPED
        follows = graph.settings["controller"].get("input_type") == "auto"
        if role == "cmd_vel_in" and follows:
            return "Have all its publishers send one type."
        if role == "cmd_vel_in":
            return f"Set input_type to {'stamped' if stamped else 'plain'}, or to auto."
        cure = f"Set enable_stamped_cmd_vel to {str(stamped).lower()}"
        if role == "applied_topic":
            return f"{cure} if the base takes that type; applied_topic must have cmd_vel's type."
        return f"{cure}." + " If cmd_vel_in is to keep its type, set input_type." * (not follows)
    return f"Point {role} at a topic of the right type."


def _wrong_types(graph: Graph) -> Iterator[Finding]:
    for role, own in graph.roles("controller").items():
        sends = role == "cmd_vel"
        others = graph.subscribed(own.topic) if sends else graph.publishing(own.topic)
        if wrong := [end for end in others if end.type != own.type and not _onlooker(graph, end)]:
            ours, theirs = ("sends", "takes") if sends else ("takes", "sends")
            yield Finding(
                "wrong_type",
                own.topic,
                f"On {own.topic} the controller {ours} {_short(own.type)}, but {_nodes(wrong)} "
                f"{theirs} {_short(wrong[0].type)}, so nothing passes between them.",
                _type_cure(graph, role, wrong[0]),
            )


def _qos_clashes(graph: Graph) -> Iterator[Finding]:
    own = set(graph.nodes.values())
    for publisher, subscription, reason in graph.clashes:
        # A node may listen in several ways, and then one that matches will do.
        failed = sum((publisher, subscription) == clash[:2] for clash in graph.clashes)
        if failed < graph.subscriptions.count(subscription) * graph.publishers.count(publisher):
            continue
        if publisher.node in own or subscription.node in own:
            yield Finding(
                "qos_mismatch",
                publisher.topic,
                f"{subscription.node} cannot hear {publisher.node} on {publisher.topic}: {reason}.",
                f"Have {publisher.node} offer that QoS."
                if subscription.node in own
                else f"Have {subscription.node} ask for no more than the default QoS.",
            )


def _needed(graph: Graph, role: str, topic: str) -> bool:
    """Whether an input must have a publisher. An optional one must if it has been given a name."""
    settings = graph.settings["controller"]
    if role == "scan" and (settings.get("scan_topics") or not settings.get("cloud_topics")):
        return True
    return role not in ("scan", "emergency_stop") or topic != absolute_name(role, graph.namespace)


def _inputs(graph: Graph) -> dict[str, End]:
    ends = graph.roles("controller")
    return {role: end for role, end in ends.items() if role not in ("cmd_vel", "/clock")}


def _unheard_inputs(graph: Graph) -> Iterator[Finding]:
    # A mux is silent while nothing drives, and the others speak only when there is news.
    driven = sum(step.moving for step in graph.steps) > len(graph.steps) / 2
    steady = ["odom", "scan", "cloud"]
    steady += ["applied_topic"] * (driven and not graph.settings["controller"].get("shadow"))
    for role, own in _inputs(graph).items():
        publishers = graph.publishing(own.topic)
        if not publishers and _needed(graph, role, own.topic):
            like = COMMANDS if own.type in COMMANDS else (own.type,)
            others = {
                end.topic
                for end in graph.publishers
                if end.type in like and end.node not in graph.nodes.values()
            }
            hint = f" These are of its kind: {', '.join(sorted(others))}." if others else ""
            yield Finding(
                "unpublished",
                own.topic,
                f"Nobody publishes {own.topic}, which the controller reads as {role}.",
                f"Start its source, or give {role} the right name and namespace.{hint}",
            )
        fitting = [end for end in publishers if end.type == own.type]
        if fitting and role.split()[0] in steady and not graph.counts.get(own.topic):
            yield Finding(
                "silent",
                own.topic,
                f"Nothing came on {own.topic} in {graph.seconds:g} s.",
                f"See why {_nodes(fitting)} does not publish: it may be inactive, locked, or "
                "without its device.",
            )


def _outlet_faults(graph: Graph) -> Iterator[Finding]:
    own = graph.roles("controller").get("cmd_vel")
    if own is None or graph.settings["controller"].get("shadow"):
        return
    if all(_onlooker(graph, end) for end in graph.subscribed(own.topic)):
        others = {
            end.topic
            for end in graph.subscriptions
            if end.type in COMMANDS and not _onlooker(graph, end)
        }
        hint = f" Commands are taken on: {', '.join(sorted(others))}." if others else ""
        yield Finding(
            "no_listener",
            own.topic,
            f"No base or mux listens to {own.topic}.",
            f"Start the base, or give cmd_vel the right name and namespace.{hint}",
        )
    rivals = [end for end in graph.publishing(own.topic) if end.node != graph.nodes.get("watchdog")]
    rivals.remove(own)
    if rivals:
        yield Finding(
            "second_publisher",
            own.topic,
            f"{_nodes(rivals)} also publishes {own.topic}, and so drives past the filter.",
            "Stop it, or move it ahead of the filter, or give each its own input of a mux.",
        )


def _clock_faults(graph: Graph) -> Iterator[Finding]:
    clocks = {node: graph.roles(node).get("/clock") for node in graph.nodes}
    simulated = [graph.nodes[node] for node, clock in clocks.items() if clock]
    if 0 < len(simulated) < len(clocks):
        rest = ", ".join(sorted(set(graph.nodes.values()) - set(simulated)))
        yield Finding(
            "sim_time",
            "use_sim_time",
            f"use_sim_time is true in {', '.join(sorted(simulated))} but false in {rest}.",
            "Give all the same: true with a simulator or a bag, and false on a robot.",
        )
    if (clock := clocks["controller"]) and not graph.counts.get(clock.topic):
        yield Finding(
            "sim_time",
            clock.topic,
            f"The controller has use_sim_time, but nothing comes on {clock.topic}.",
            _STOP_CURES["/clock"],
        )
        return
    for topic, leads in graph.leads.items():
        if abs(lead := statistics.median(leads)) > _OTHER_CLOCK:
            yield Finding(
                "sim_time",
                topic,
                f"The stamps on {topic} are {abs(lead):.1f} s "
                f"{'ahead of' if lead > 0 else 'behind'} the controller's clock, and its "
                f"use_sim_time is {str(bool(clock)).lower()}.",
                f"Give it and {_nodes(graph.publishing(topic)) or 'the source'} the same "
                "use_sim_time. On two machines, synchronise their clocks, as with chrony.",
            )


def _disagreements(graph: Graph) -> Iterator[Finding]:
    held = {
        name: {node: values[name] for node, values in graph.settings.items() if name in values}
        for name in _SHARED
    }
    ours, buffers = graph.roles("controller"), graph.roles("replay_buffer")
    for role, name in (("odom", "odom"), ("applied_topic", "cmd_vel")):
        if role in buffers and (own := ours.get(role) or ours.get(name)):
            held[name] = {"controller": own.topic, "replay_buffer": buffers[role].topic}
    for name, values in held.items():
        if len(set(values.values())) > 1:
            listed = ", ".join(f"{value!r} in {node}" for node, value in sorted(values.items()))
            yield Finding(
                "disagreement",
                name,
                f"The nodes differ in {name}: {listed}.",
                "Start all with the same robot, parameter file and remappings.",
            )


def _twins(graph: Graph) -> Iterator[Finding]:
    for node, kind in (("controller", STATE), ("learner", MODEL)):
        for topic in {end.topic for end in graph.publishers if end.node == graph.nodes.get(node)}:
            if len(ends := [end for end in graph.publishing(topic) if end.type == kind]) > 1:
                yield Finding(
                    "duplicate",
                    topic,
                    f"{len(ends)} {node}s publish {topic}.",
                    "Stop all but one. Give each robot a namespace of its own.",
                )


def _controller_faults(graph: Graph) -> Iterator[Finding]:
    name = graph.nodes["controller"]
    if graph.lifecycle not in ("active", ""):
        first = ["configure"] * (graph.lifecycle == "unconfigured")
        calls = " and then ".join(
            f"`ros2 lifecycle set {name} {to}`" for to in (*first, "activate")
        )
        yield Finding(
            "inactive",
            name,
            f"The controller is {graph.lifecycle}, so it sends nothing.",
            "Start it again."
            if graph.lifecycle == "finalized"
            else f"Run {calls}, or start it with autostart.",
        )
        return
    if not graph.steps:
        yield _unresponsive(name)
        return
    # A stop that was over as the listening began, as at start-up, is no news.
    since = list(dropwhile(lambda step: step.stopped, graph.steps)) or graph.steps
    if stops := [step for step in since if step.stopped and not is_motion_fault(step.reason)]:
        reason = stops[-1].reason
        how = (
            "is stopped" if since[-1].stopped else f"stopped at {len(stops)} of {len(since)} steps"
        )
        cures = (cure for word, cure in _STOP_CURES.items() if word in reason.partition(":")[0])
        cure = next(cures, "It drives on by itself once that has gone; see docs/filter.md.")
        yield Finding("stopped", name, f"The controller {how}: {reason}.", cure)


def _unresponsive(name: str) -> Finding:
    return Finding(
        "unresponsive",
        name,
        f"{name} is in the graph, but reports nothing.",
        "It hangs, or was killed a moment ago; start it again.",
    )


def findings(graph: Graph) -> list[Finding]:
    """Causes come before the stop that they lead to."""
    if "controller" not in graph.nodes:
        return [_missing_controller(graph)]
    if "controller" not in graph.settings:
        return [_unresponsive(graph.nodes["controller"])]
    rules = (
        *(_wrong_types, _qos_clashes, _unheard_inputs, _outlet_faults, _clock_faults),
        *(_disagreements, _twins, sensor_faults, motion_faults, _controller_faults),
    )
    return list(dict.fromkeys(finding for rule in rules for finding in rule(graph)))


def notes(graph: Graph) -> list[str]:
    """What may be meant, but is worth knowing."""
    if "controller" not in graph.settings:
        return ["The odometry and the sensors were not checked, since that takes a controller."]
    absent = [node for node in ("replay_buffer", "learner") if node not in graph.nodes]
    texts = [f"There is no {' and no '.join(absent)}, so nothing is learnt."] if absent else []
    if graph.settings["controller"].get("shadow"):
        texts.append("The controller is a shadow: it protects nothing.")
    elif "watchdog" not in graph.nodes:
        texts.append("There is no watchdog, so only the base stops if the controller is killed.")
    if graph.steps and (warning := graph.steps[-1].warning) and not is_motion_fault(warning):
        texts.append(f"The controller warns: {warning}.")
    if graph.steps and graph.steps[-1].doubt > _NOTABLE_DOUBT:
        texts.append(
            "No measured stop has borne the model out in full since the start or the last "
            "surprise, so the controller keeps more distance."
        )
    if graph.settings["controller"].get("dynamics") == "unicycle":
        texts.append(
            "With dynamics: unicycle, reaction_time, max_acceleration and max_turn_acceleration "
            "are trusted, and a robot that stops later than they say can hit something."
        )
    texts += sensor_notes(graph)
    return texts + [
        f"Nobody publishes {end.topic}, so the controller does without."
        for role, end in _inputs(graph).items()
        if not (graph.publishing(end.topic) or _needed(graph, role, end.topic))
    ]
