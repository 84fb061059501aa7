"""The robot and its world, in the forms that every part of the controller works with."""

from dadee_core._distance import SignedDistance
from dadee_core._footprint import Footprint
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


class Scene:
    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self.settings, self.world = settings, world
        self.distance = SignedDistance(world.obstacles)
        self.footprint = Footprint(*settings.footprint)
