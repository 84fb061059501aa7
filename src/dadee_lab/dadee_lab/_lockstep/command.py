"""`dadee sim`: a whole run in lock-step."""

import argparse
from dataclasses import replace

from dadee_core._base.terminal import catch_signals
from dadee_lab._drivers.score import FilterScore, in_words
from dadee_tools._commands.output import say
from dadee_tools._commands.run import simulation_config
from dadee_tools._launch.plan import prepare_simulation
from dadee_tools._reports.run_log import RunLog
from dadee_tools._reports.verdict import StatusLine, conclude

_FILTER_SECONDS = 120.0


def sim(options: argparse.Namespace) -> int:
    world, folder = prepare_simulation(config := simulation_config(options))
    from dadee_lab._lockstep.loop import Lockstep  # late, so that bad input is named at once
    from husky_pybullet_sim._body.physics import WindowClosedError

    monitor = config.monitor
    if config.controller.mode == "filter" and monitor.laps:
        steps = monitor.steps or round(_FILTER_SECONDS * config.controller.rate)
        monitor = replace(monitor, laps=0, steps=steps)
        say(f"The hostile driver drives no laps; the run ends after {steps} steps.")
    log, status = RunLog(monitor, world), StatusLine()
    stack, score = Lockstep(config, world), FilterScore(config.controller)
    signals = catch_signals()  # the run ends between two steps, and still gets its files
    try:
        for decision in stack.logged(log):
            if stack.driver:
                truth = stack.simulator.ground_truth()
                score.add(truth, [stack.wish], decision.command, stack.driver.escaping)
            status.show(log)
            if signals:
                break
    except WindowClosedError:
        if not config.simulator.window:
            raise
    finally:
        stack.simulator.close()
        status.clear()
    figures = score.figures() if stack.driver and len(log) else {}
    if figures:
        say(in_words(figures))
    changes = {"changes_noticed": stack.trainer.changes, "false_alarms": stack.trainer.false_alarms}
    bounds = config.controller.max_speed, config.controller.max_turn_rate
    extra = {"learnt": stack.controller.learnt} | changes | figures
    code = conclude(log, folder, stack.model, bounds, **extra)
    return code or (128 + signals[0] if signals else 0)
