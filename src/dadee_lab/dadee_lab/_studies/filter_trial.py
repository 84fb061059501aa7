"""One run of the filter study in lock-step."""

from dataclasses import replace
from typing import Any, NamedTuple

from dadee_core.world import World, load_world
from dadee_lab._drivers.score import FilterScore
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.traits import Traits
from dadee_tools._launch.config import Config, check_run, load_config


class FilterTrial(NamedTuple):
    config: Config
    world: World
    traits: Traits | None  # of the plain robot; None for the Husky
    seconds: float
    over_ros: bool = False

    @classmethod
    def of(
        cls, traits: Traits | None, sense: str, seconds: float, **overrides: Any
    ) -> "FilterTrial":
        """From a cold start, with the `world` file alone or with the `lidar` alone."""
        told = {"mode": "filter", "use_scan": "always" if sense == "lidar" else "never"}
        sheet = traits.data_sheet() | {"localization": sense == "world"} if traits else {}
        config = load_config(None, sheet | told | overrides)
        world = load_world(config.controller.world)
        check_run(config.monitor, world)
        if sense == "lidar":
            config = replace(config, controller=replace(config.controller, world=""))
        return cls(config, world, traits, seconds)


def run_filter_trial(trial: FilterTrial) -> dict[str, Any]:
    stack = Lockstep(trial.config, trial.world, trial.traits)
    score = FilterScore(trial.config.controller)
    assert stack.driver is not None
    try:
        for decision in stack:
            truth = stack.simulator.ground_truth()
            score.add(truth, [stack.wish], decision.command, stack.driver.escaping)
            if truth.time >= trial.seconds - 1e-6:
                break
    finally:
        stack.simulator.close()
    return score.figures() | {"model_version": decision.model_version, "path": score.path}
