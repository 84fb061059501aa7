"""`dadee sim`: a whole run in lock-step."""

from pathlib import Path

from dadee_core._terminal import catch_signals
from dadee_core.world import World
from dadee_tools._config import Config
from dadee_tools._lockstep import Lockstep
from dadee_tools._report import StatusLine, conclude
from dadee_tools._run_log import RunLog
from husky_pybullet_sim._physics import WindowClosedError


def simulate(config: Config, world: World, folder: Path | None) -> int:
    log, status = RunLog(config.monitor, world), StatusLine()
    stack = Lockstep(config, world)
    signals = catch_signals()  # the run ends between two steps, and still gets its files
    try:
        for _ in stack.logged(log):
            status.show(log)
            if signals:
                break
    except WindowClosedError:
        if not config.simulator.window:
            raise
    finally:
        stack.simulator.close()
        status.clear()
    code = conclude(log, folder, stack.model, changes_noticed=stack.trainer.changes)
    return code or (128 + signals[0] if signals else 0)
