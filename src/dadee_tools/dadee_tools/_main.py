"""Entry points. They import nothing slow, so that signals are handled from the start."""

from dadee_core._ros.process import run_node


def monitor() -> int:
    return run_node("dadee_tools._reports.monitor_node", "MonitorNode")


def recorder() -> int:
    return run_node("dadee_tools._bags.recorder_node", "RecorderNode")


def dadee() -> int:
    try:
        from dadee_tools._commands.main import main

        return main()
    except KeyboardInterrupt:
        return 130
