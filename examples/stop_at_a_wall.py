"""The filter in ten lines: an ideal robot is told to drive at a wall, and stops before it."""

from dadee import SafetyFilter
from dadee_core.world import Polygon, World

wall = Polygon(name="wall", points=((3, -5), (4, -5), (4, 5), (3, 5)))
safety, x = SafetyFilter(World((wall,)), footprint=(0.6, 0.4), steering=False), 0.0
for step in range(150):
    safety.observe(step / 10, (x, 0.0, 0.0))  # the time, and the odometry's x, y and yaw
    safety.set_wish(step / 10, (1.0, 0.0))  # full speed ahead
    decision = safety.step(step / 10)
    x += decision.command[0] / 10
print(f"{3 - 0.3 - x:.2f} m from the wall: {decision.reason}")
