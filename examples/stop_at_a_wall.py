"""The filter in ten lines: an ideal robot is told to drive at a wall, and stops before it."""

from cbf_controller.controller import Controller
from dadee_core.settings import ControllerSettings
from dadee_core.world import Polygon, World

wall = Polygon(name="wall", points=((3, -5), (4, -5), (4, 5), (3, 5)))
settings = ControllerSettings(mode="filter", footprint=(0.6, 0.4), steering=False)
controller, x = Controller(settings, World((wall,))), 0.0
for step in range(150):
    controller.observe(step / 10, (x, 0.0, 0.0))  # the time, and the odometry's x, y and yaw
    controller.set_wish(step / 10, (1.0, 0.0))  # full speed ahead
    decision = controller.step(step / 10)
    x += decision.command[0] / 10
print(f"{3 - 0.3 - x:.2f} m from the wall: {decision.reason}")
