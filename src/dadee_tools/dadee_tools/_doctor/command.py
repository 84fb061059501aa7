"""`dadee doctor`: the survey, the rules, and what a person sees of them."""

import argparse
import os
from typing import Any

from dadee_core._base.terminal import printable
from dadee_tools._bags.session import ros_session
from dadee_tools._commands.output import as_text, prepare_folder, say, write_summary
from dadee_tools._doctor.graph import Graph
from dadee_tools._doctor.rules import findings, notes
from dadee_tools._launch.stack import absolute_namespace

_FORMAT_VERSION = 1


def summarise(graph: Graph) -> dict[str, Any]:
    found = findings(graph)
    topics = {
        role: {"name": end.topic, "type": end.type, "messages": graph.counts.get(end.topic, 0)}
        for role, end in sorted(graph.roles("controller").items())
    }
    return {
        "format_version": _FORMAT_VERSION,
        "healthy": not found,
        "namespace": graph.namespace,
        "seconds": graph.seconds,
        "nodes": graph.nodes,
        "topics": topics,
        "findings": [finding._asdict() for finding in found],
        "notes": notes(graph),
        "learnt": graph.learnt or None,
        "odometry": graph.remarks.get("odometry"),
    }


def _show(summary: dict[str, Any]) -> None:
    lines = [f"Nodes: {', '.join(summary['nodes'].values())}"] if summary["nodes"] else []
    if seconds := summary["seconds"]:
        rows = [
            [role, own["name"], own["type"].rpartition("/")[2], f"{own['messages'] / seconds:.1f}"]
            for role, own in summary["topics"].items()
        ]
        lines += [*as_text(["Role", "Topic", "Type", "Hz"], rows, left=3).splitlines(), ""]
    lines += [f"Learnt: {summary['learnt']}."] if summary["learnt"] else []
    lines += [f"Odometry: {summary['odometry']}."] if summary["odometry"] else []
    lines += [f"Note: {note}" for note in summary["notes"]]
    for finding in summary["findings"]:
        lines += [f"Fault: {finding['problem']}", f"  Cure: {finding['cure']}"]
    lines += ["No fault found."] * summary["healthy"]
    say("\n".join(map(printable, lines)))


def doctor(options: argparse.Namespace) -> int:
    namespace, folder = absolute_namespace(options.namespace), prepare_folder(options.out)
    with ros_session(f"_dadee_doctor_{os.getpid()}") as session:
        from dadee_tools._doctor.survey import survey

        summary = summarise(survey(session, namespace, options.listen))
    _show(summary)
    if folder:
        write_summary(folder, summary)
    return int(not summary["healthy"])
