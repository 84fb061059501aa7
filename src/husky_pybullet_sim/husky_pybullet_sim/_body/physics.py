"""PyBullet's Husky on a floor among solid obstacles."""

import cmath
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely

from dadee_core._base.types import Command, Pose, Velocity
from dadee_core.errors import SettingsError
from dadee_core.world import World
from husky_pybullet_sim._body.map_walls import Solids, map_boxes
from husky_pybullet_sim._body.solids import convex_pieces, solid


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide what Bullet's C code prints: its build date and remarks on the Husky's URDF."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with Path(os.devnull).open("w") as nowhere:
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        for stream, original in saved.items():
            os.dup2(original, stream)
            os.close(original)


with _silenced():
    import pybullet
    import pybullet_data

TIME_STEP = 0.005  # s
_WHEEL_RADIUS = 0.17775  # m, from the URDF
# Skid steering turns far less than the wheels' track suggests. Clearpath's driver widens the
# track by 1.875 to make up for it; without that and a strong motor this Husky barely turns.
_TRACK = 1.875 * 0.5708  # m
_WHEEL_TORQUE = 50.0  # N·m
HALF_OUTLINE = complex(1.0074, 0.6851) / 2  # m, round the URDF's collision shapes
OBSTACLE_HEIGHT = 0.6  # m
COLOURS = {"inside": (0.75, 0.75, 0.72, 1), "outside": (0.55, 0.3, 0.2, 1)}  # by `keep`
_SETTLING_STEPS = 100
# A map has more boxes than Bullet steps quickly, so each is built when the robot first comes near.
_BUILDING_REACH, _BUILDING_STEPS = 1.2, 40  # m from the robot's centre, and steps between looks
_WHEELS = ("front_left_wheel", "front_right_wheel", "rear_left_wheel", "rear_right_wheel")

# Once the window has been closed, any call may raise this.
WindowClosedError = pybullet.error


def _display_opens() -> bool:
    """Bullet hangs for ever on a display that it cannot open, so try it first."""
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if display := x11.XOpenDisplay(None):
        x11.XCloseDisplay(ctypes.c_void_p(display))
    return bool(display)


class Physics:
    """One Bullet world. Several can live in a process."""

    def __init__(self, world: World, start: Pose, window: bool) -> None:
        if window and not _display_opens():
            raise SettingsError("parameter 'window' is true, but no display opens; check DISPLAY")
        solids = [solid(obstacle) for obstacle in world.obstacles]
        boxes = map_boxes(world.map)
        self.solids, self._boxes = Solids(solids, boxes), shapely.STRtree(boxes)
        self._built, self._steps = np.zeros(len(boxes), bool), 0
        data = Path(pybullet_data.getDataPath())
        # Not silenced: if OpenGL is missing, only Bullet can say so.
        self._client = {
            "physicsClientId": pybullet.connect(pybullet.GUI if window else pybullet.DIRECT)
        }
        with _silenced():
            pybullet.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 0, **self._client)
            pybullet.setGravity(0, 0, -9.81, **self._client)
            pybullet.setPhysicsEngineParameter(
                fixedTimeStep=TIME_STEP, deterministicOverlappingPairs=1, **self._client
            )
            # Bullet works best near its origin, so that is where the robot starts.
            self._origin = complex(*start[:2])
            self._floor = self._add_floor()
            self._robot = pybullet.loadURDF(
                str(data / "husky" / "husky.urdf"),
                baseOrientation=pybullet.getQuaternionFromEuler((0, 0, start[2])),
                **self._client,
            )
            for obstacle, shape in zip(world.obstacles, solids, strict=True):
                self._add_solid(shape, COLOURS[obstacle.keep])
            if window:
                self._show()
        joints = range(pybullet.getNumJoints(self._robot, **self._client))
        names = [pybullet.getJointInfo(self._robot, j, **self._client)[1].decode() for j in joints]
        self._wheels = [names.index(name) for name in _WHEELS]
        self._chassis = names.index("chassis_joint")
        self._left_share = 1.0
        self.drive((0.0, 0.0))
        for _ in range(_SETTLING_STEPS):
            self.step()

    def _add_floor(self) -> int:
        plane = pybullet.createCollisionShape(pybullet.GEOM_PLANE, **self._client)
        floor: int = pybullet.createMultiBody(0, plane, **self._client)
        pybullet.changeDynamics(floor, -1, lateralFriction=1.0, **self._client)
        return floor

    def _add_solid(self, shape: shapely.Geometry, colour: tuple[float, ...]) -> None:
        for piece in convex_pieces(shape):
            center = piece.mean(axis=0)
            corners = [(x, y, z) for z in (0, OBSTACLE_HEIGHT) for x, y in piece - center]
            hull = pybullet.createCollisionShape(
                pybullet.GEOM_MESH, vertices=corners, **self._client
            )
            place = complex(*center) - self._origin
            body = pybullet.createMultiBody(
                0,
                hull,
                basePosition=(place.real, place.imag, 0),
                useMaximalCoordinates=True,
                **self._client,
            )
            pybullet.changeVisualShape(body, -1, rgbaColor=colour, **self._client)

    def extent(self) -> tuple[tuple[float, float, float], float]:
        """The middle of the scene in Bullet's frame, and its size: what a camera should take in."""
        target, size = 0j, 8.0
        if not self.solids.whole.is_empty:
            left, bottom, right, top = self.solids.whole.bounds
            target = complex(left + right, bottom + top) / 2 - self._origin
            size = max(right - left, top - bottom, size)
        return (target.real, target.imag, 0.0), size

    def _show(self) -> None:
        target, size = self.extent()
        pybullet.resetDebugVisualizerCamera(0.7 * size, 0, -65, target, **self._client)
        pybullet.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0, **self._client)
        pybullet.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 1, **self._client)

    def change(self, added_mass: float, friction: float, left_loss: float) -> None:
        """The load is spread like the chassis. The motors' loss shows in the next `drive`."""
        pybullet.changeDynamics(self._floor, -1, lateralFriction=friction, **self._client)
        self._left_share = 1 - left_loss
        if added_mass:
            mass, _, inertia, *_ = pybullet.getDynamicsInfo(
                self._robot, self._chassis, **self._client
            )
            pybullet.changeDynamics(
                self._robot,
                self._chassis,
                mass=mass + added_mass,
                localInertiaDiagonal=[part * (1 + added_mass / mass) for part in inertia],
                **self._client,
            )

    def drive(self, command: Command) -> None:
        """Set the wheel motors' target speeds, as the base's driver would for this command."""
        left, right = (
            (command[0] + side * command[1] * _TRACK / 2) / _WHEEL_RADIUS for side in (-1, 1)
        )
        pybullet.setJointMotorControlArray(
            self._robot,
            self._wheels,
            pybullet.VELOCITY_CONTROL,
            targetVelocities=(self._left_share * left, right) * 2,
            forces=(_WHEEL_TORQUE,) * 4,
            **self._client,
        )

    def _build_walls(self) -> None:
        (x, y, _), reach = self.pose(), _BUILDING_REACH
        near = self._boxes.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        for index in np.sort(near[~self._built[near]]):
            self._add_solid(self._boxes.geometries[index], COLOURS["inside"])
        self._built[near] = True

    def step(self) -> None:
        if len(self._built) and not self._steps % _BUILDING_STEPS:
            self._build_walls()
        self._steps += 1
        pybullet.stepSimulation(**self._client)

    def pose(self) -> Pose:
        (x, y, _), orientation = pybullet.getBasePositionAndOrientation(self._robot, **self._client)
        yaw = pybullet.getEulerFromQuaternion(orientation)[2]
        return x + self._origin.real, y + self._origin.imag, yaw

    def velocity(self) -> Velocity:
        linear, angular = pybullet.getBaseVelocity(self._robot, **self._client)
        body = complex(*linear[:2]) * cmath.rect(1, -self.pose()[2])
        return body.real, body.imag, angular[2]

    def wheel_travel(self) -> tuple[float, float]:
        """The distance and turn so far by the wheels' angles, with each side's two averaged."""
        states = pybullet.getJointStates(self._robot, self._wheels, **self._client)
        angles = np.reshape([state[0] for state in states], (2, 2))
        left, right = (_WHEEL_RADIUS * angles.mean(axis=0)).tolist()
        return (left + right) / 2, (right - left) / _TRACK

    def touching(self) -> bool:
        """Whether Bullet finds the robot against an obstacle. It also lists near misses."""
        return any(
            point[2] != self._floor and (point[8] <= 0 or point[9] > 0)  # distance, normal force
            for point in pybullet.getContactPoints(self._robot, **self._client)
        )

    def clearance(self) -> float:
        """Distance from the rectangle round the robot to the nearest solid."""
        return float(self.solids.distance(np.array([outline(self.pose())]))[0])

    def close(self) -> None:
        if pybullet.isConnected(**self._client):
            with _silenced():
                pybullet.disconnect(**self._client)


def outline(pose: Pose) -> shapely.Geometry:
    """The rectangle round the Husky at a pose."""
    half = HALF_OUTLINE
    corners = (half, -half.conjugate(), -half, half.conjugate())
    placed = (complex(*pose[:2]) + cmath.rect(1, pose[2]) * corner for corner in corners)
    return shapely.Polygon([(corner.real, corner.imag) for corner in placed])
