"""One run in a hall on ROS 2, in real time. This process is the robot and its driver."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor

from cbf_controller.decision import Decision, Status
from dadee_core._ros.messages import command_message, to_seconds
from dadee_core.errors import DadeeError
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._gazebo._ros.robot_node import GazeboRobotNode
from dadee_lab._gazebo.hall_trial import HallTrial, Step, from_start
from dadee_lab._gazebo.robots import ROBOTS
from dadee_lab._gazebo.simulation import Simulation
from dadee_lab._gazebo.world_file import TICK
from dadee_lab._studies.filter_over_ros import free_domain
from dadee_msgs.msg import SafetyState
from dadee_tools._launch.config import Config, load_config
from dadee_tools._launch.up import started
from husky_pybullet_sim.simulator import _Ticker

_NAMESPACE = "/gazebo_robot"
_NODES = ("controller", "replay_buffer", "learner")
_WISH_RATE = 10.0  # Hz
_START_PATIENCE = 90.0  # s


def _config(trial: HallTrial) -> Config:
    config = load_config(None, trial.parameters | {"enable_stamped_cmd_vel": False})
    return replace(config, controller=replace(config.controller, world=""))


def _decision(state: SafetyState) -> Decision:
    """The fields that the study reads."""
    return Decision(
        to_seconds(state.header.stamp),
        Status(state.status),
        state.reason,
        command=tuple(state.command.tolist()),
        pose=tuple(state.pose) or None,
        movers=tuple(state.movers),
        stopping_distance=state.stopping_distance,
        odometry=state.odometry,
    )


def _ticks(robot: GazeboRobotNode, executor: SingleThreadedExecutor) -> Iterator[None]:
    """By the wall clock, whatever the nodes do. Time that was lost is not made up."""
    due = time.monotonic()
    while True:
        due = max(due + TICK, time.monotonic())
        executor.spin_once(timeout_sec=0)
        while (left := due - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
        robot.tick()
        yield


def steps_over_ros(trial: HallTrial) -> Iterator[Step]:
    """One for each state of the controller, from the first command that moves the robot."""
    robot, world = ROBOTS[trial.robot], trial.world
    states: list[SafetyState] = []
    with ExitStack() as stack:
        simulation = stack.enter_context(Simulation(robot, world, trial.floor, trial.seed))
        context = stack.enter_context(free_domain())
        node = GazeboRobotNode(simulation, robot.lidar.rate, namespace=_NAMESPACE, context=context)
        stack.callback(node.destroy_node)
        wishes = node.create_publisher(Twist, "cmd_vel_in", 10)
        node.create_subscription(SafetyState, "dadee/safety_state", states.append, 10)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        processes = stack.enter_context(started(_NODES, _config(trial), _NAMESPACE))

        driver, wishing = HostileDriver(robot, world, trial.seed), _Ticker(_WISH_RATE)
        start, wish, set_off = simulation.pose, (0.0, 0.0), None
        poses = {}  # the true one and the wheels', at each tick
        for _ in _ticks(node, executor):
            now = simulation.time
            poses[round(now / TICK)] = from_start(start, simulation.pose), simulation.odometry.pose
            for name, process in processes.items():
                if process.poll() is not None:
                    raise DadeeError(f"{name} ended with code {process.returncode}")
            if set_off is None and any(simulation.held):
                set_off, driver = now, HostileDriver(robot, world, trial.seed)
            if set_off is None and now > _START_PATIENCE:
                raise DadeeError(f"the controller passed no command in {_START_PATIENCE:.0f} s")
            if wishing.due(now):
                wish = driver(now, simulation.pose)
                wishes.publish(command_message(wish, now, "", stamped=False))
            if set_off is None:
                states.clear()
                continue
            while states:
                decision, truth = _decision(states.pop(0)), simulation.ground_truth()
                if not (then := poses.get(round(decision.time / TICK))):
                    continue  # it was made before the clock ran
                yield Step(truth, wish, driver.escaping, decision, *then)
                if now >= set_off + trial.seconds:
                    return
