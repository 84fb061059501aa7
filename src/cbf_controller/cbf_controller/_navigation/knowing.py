"""What the guidance may know of the robot, from the model in use."""

from cbf_controller._core.forecast import Forecast, Forecaster
from cbf_controller._core.model_in_use import ModelInUse
from cbf_controller._core.perception import Sensed
from cbf_controller._navigation.agility import Agility
from cbf_controller._navigation.guidance import Knowledge
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Command
from dadee_core._geometry.planar import Placement


class Knowing:
    def __init__(self, terrain: Terrain, trust: ModelInUse) -> None:
        self._terrain, self._trust = terrain, trust
        self._agility: tuple[Forecaster, Agility] | None = None

    def limits(self) -> Command:
        """In goal mode, the bounds widen as the model's training set grows."""
        settings, model = self._terrain.settings, self._trust.model
        learnt = model.transitions / settings.careful_transitions if model else 0.0
        if learnt >= 1 or settings.mode == "filter" or not self._trust.learns:
            return settings.max_speed, settings.max_turn_rate
        share = settings.careful_fraction + (1 - settings.careful_fraction) * learnt
        # Turning moves the corners at about half the speed, and needs more to overcome friction.
        return share * settings.max_speed, min(2 * share, 1) * settings.max_turn_rate

    def agility(self) -> Agility:
        forecaster = self._trust.forecaster
        if not self._agility or self._agility[0] is not forecaster:
            learnt = forecaster.response if forecaster.corrects else None
            self._agility = forecaster, Agility.of(learnt, self._terrain.settings)
        return self._agility[1]

    def __call__(self, forecast: Forecast, motion: Sensed) -> Knowledge:
        settings, forecaster = self._terrain.settings, self._trust.forecaster
        gains = forecast.summary.steady_gains if forecaster.corrects else forecast.belief.mean
        clueless = self._trust.learns and not forecaster.model and settings.prior == "none"
        agility, (speed, turn) = self.agility(), forecast.summary.gains
        ends = forecast.replay(list(forecast.start.commands), agility.lateness[1]).poses
        x, y, yaw = ends.mean(axis=0).tolist()
        return Knowledge(
            gains=None if clueless else gains,
            limits=self.limits(),
            agility=agility,
            steady=(speed, turn) if forecaster.corrects else (1.0, 1.0),
            speed=motion.velocity[0],
            turn_rate=motion.velocity[2],
            ahead=Placement(complex(*motion.pose[:2]), motion.pose[2]).pose((x, y, yaw)),
        )
