"""The bench's summary as tables for the terminal."""

import operator
from functools import reduce
from typing import Any

from dadee_lab._bench.timing import ratio
from dadee_tools._commands.output import as_text

Summary = dict[str, Any]

_MEETS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge}
_TARGETS = (
    ("Filter step with 1,080 points, over cbfpy's with qpax", "filter_over_cbfpy", "≤", 1),
    ("  its 99th percentile, over its median", "filter_p99_over_median", "≤", 4),
    ("99th percentile, over the active step", "p99_over_active", "≤", 5),
    ("Active step with a scan, over without", "scan_over_active", "≤", 3),
    ("A cloud of 640 × 480, over its bare transform", "cloud_over_transform", "≤", 3),
    ("A step with its scan among 30 people, over none", "people_over_nobody", "≤", 2),
    ("The loop's training round, over ours", "train_speedup", "≥", 4),
    ("  its networks alone, over ours", "train_networks_speedup", "≥", 4),
    ("A training round, over its bare matrix products", "train_over_products", "≤", 2.5),
    ("Our held-out error, over the loop's", "train_error_over_looped", "≤", 1),
    ("Latency, over the relay's", "latency_over_relay", "≤", 1.3),
    ("The controller's CPU in filter mode, over a listener's", "cpu_over_listener", "≤", 1.5),
    ("  with clouds of 640 × 480 at 10 Hz", "camera.cpu_over_listener", "≤", 3),
    ("Share of those clouds that reach it", "camera.arrived_share", "≥", 0.99),
    ("Share of periods missed at 100 Hz", "at_100_hz.missed_share", "<", 0.01),
    ("The controller's MB at 100 Hz", "at_100_hz.nodes.controller.memory_mb", "<", 150),
)
_STEPS = (
    ("Our whole step", "control_step_us"),
    ("  in filter mode, among 1,080 points", "filter_step_us"),
    ("  a period's calls of observe", "observe_us"),
)
_SOLVERS = (
    ("Ours", "planar"),
    ("cvxpy, parametrised", "cvxpy_parametrised"),
    ("cvxpy, rebuilt", "cvxpy_rebuilt"),
    ("  with all cones", "cvxpy_unscreened"),
)
_TRAINING = (
    ("A round on {train_transitions} transitions", "train_round_s", "train_round_s"),
    ("  looping over members", "train_round_looped_s", "train_round_s"),
    ("The round's networks, without its response", "train_networks_s", "train_networks_s"),
    ("  looping over members", "train_networks_looped_s", "train_networks_s"),
    ("  their matrix products alone", "train_products_s", "train_networks_s"),
    ("A fit of the paper's task", "fit_s", "fit_s"),
    ("  looping, the paper's schedule", "fit_looped_s", "fit_s"),
)
_ERRORS = (
    ("Ideal unicycle", "rmse_unicycle"),
    ("Trained on laps of the couch alone", "rmse_lap_model"),
    ("Trained on such commands", "rmse"),
    ("After the timed rounds, ours", "train_rmse"),
    ("  the loop's", "train_rmse_looped"),
)


def _cell(value: float | None, form: str = ".0f") -> str:
    return "-" if value is None else format(value, form)


def _steps(summary: Summary) -> str:
    keys = ("median", "active_median", "p99")
    rows = [[label, *(_cell(summary[name].get(key)) for key in keys)] for label, name in _STEPS]
    rows += [
        [
            "  in filter mode, with taking the scan",
            _cell(summary["filter_step_and_scan_us"]),
            "-",
            "-",
        ],
        ["  with a scan of 1,080 points", "-", _cell(summary["scan_step_us"]), "-"],
        ["  taking a new model", _cell(summary["set_model_us"]), "-", "-"],
    ]
    for solver, times in summary["cbfpy_solvers_us"].items():
        rows.append([f"cbfpy with {solver}", *(_cell(times.get(key)) for key in keys)])
    return as_text(("Control (µs)", "median", "active", "99th percentile"), rows)


def _solvers(summary: Summary) -> str:
    active, rows = summary["control_step_us"]["active_median"], []
    for label, name in _SOLVERS:
        time, difference = summary[f"{name}_us"], summary["largest_difference"][name]
        rows.append([label, _cell(time), _cell(time / active, ".2f"), _cell(difference, ".0e")])
    return as_text(("An active step's solves", "µs", "over our step", "largest difference"), rows)


def _training(summary: Summary) -> str:
    rows = [
        [label.format_map(summary), f"{summary[key]:.2f}", f"{summary[key] / summary[ours]:.2f}"]
        for label, key, ours in _TRAINING
    ]
    return as_text(("Training", "s", "over ours"), rows)


def _errors(summary: Summary) -> str:
    rows = [[label, *(f"{summary[key][i]:.4f}" for i in (0, 2))] for label, key in _ERRORS]
    return as_text(("Held-out error, random commands", "forward (m/s)", "yaw rate (rad/s)"), rows)


def _latency(summary: Summary) -> str:
    keys = ("median", "changed_median", "unchanged_median", "p99", "round_trip_median", "lost")
    rows = [
        [name.title(), *(_cell(summary[f"{name}_latency_us"].get(key)) for key in keys)]
        for name in ("filter", "relay")
    ]
    title = "Latency (µs), {latency_probes} probes".format_map(summary)
    changed = "{latency_changed_probes} changed".format_map(summary)
    return as_text((title, "median", changed, "unchanged", "99th", "round trip", "lost"), rows)


def _nodes(summary: Summary) -> str:
    fast = {f"{node} at 100 Hz": used for node, used in summary["at_100_hz"]["nodes"].items()}
    fast |= {f"{node}, filter mode": {"cpu_share": s} for node, s in summary["cpu_shares"].items()}
    forms = {"cpu_share": ".0%", "memory_mb": ".0f", "start_s": ".2f"}
    rows = [
        [node, *(_cell(used.get(key), form) for key, form in forms.items())]
        for node, used in (summary["nodes"] | fast).items()
    ]
    return as_text(("Node", "of a core", "MB", "start-up (s)"), rows)


def _judged(label: str, value: float | None, sign: str, bound: float) -> list[str]:
    verdict = "not run" if value is None else "met" if _MEETS[sign](value, bound) else "MISSED"
    return [label, _cell(value, ".3f"), f"{sign} {bound:g}", verdict]


def _targets(summary: Summary) -> str:
    rows, step = [], summary["control_step_us"]
    for solver, theirs in (summary["cbfpy_solvers_us"] or {"any solver": {}}).items():
        for label, key, bound in (("Median", "median", 1.0), ("Active", "active_median", 2.0)):
            over = ratio(step[key], theirs.get(key))
            rows.append(_judged(f"{label} step, over cbfpy's with {solver}", over, "≤", bound))
    for label, path, sign, bound in _TARGETS:
        value: Any = reduce(lambda found, key: found and found[key], path.split("."), summary)
        rows.append(_judged(label, value, sign, bound))
    for entry in summary["growth"]:
        small, large = entry["sizes"]
        label = f"{entry['cost'].capitalize()}, {large:,} {entry['input']} over {small:,}"
        rows.append(_judged(label, entry["ratio"], "≤", large / small))
    return as_text(("Target", "measured", "bound", ""), rows)


def report(summary: Summary) -> str:
    tables = [_steps, _solvers, _training, _errors]
    tables += [_targets] if summary["ros_skipped"] else [_latency, _nodes, _targets]
    notes = [
        summary["cbfpy_hint"],
        summary["ros_skipped"] and f"The nodes were not measured: {summary['ros_skipped']}",
        summary["quick"] and "A quick run has few samples and little data: its figures are rough.",
    ]
    return "\n" + "\n\n".join([*(table(summary) for table in tables), *filter(None, notes)])
