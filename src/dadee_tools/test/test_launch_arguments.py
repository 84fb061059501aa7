"""What the launch files start, alone and when another includes them."""

import pytest
from commands import LAUNCH, needs_launch
from geometry_msgs.msg import Twist
from standing_robot import PATIENT, StandingRobot

from dadee_msgs.msg import SafetyState
from dadee_tools._launch.arguments import plan_launch

OWN = {"robot": "husky", "learner": "false", "checkpoints": "true"}
PARENT = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    ours = PathJoinSubstitution([FindPackageShare("dadee_bringup"), "launch", "filter.launch.py"])
    return LaunchDescription([
        DeclareLaunchArgument("namespace", default_value="a200_0000"),
        DeclareLaunchArgument("world", default_value="depot.sdf"),
        GroupAction([
            PushRosNamespace(LaunchConfiguration("namespace")),
            IncludeLaunchDescription(ours, launch_arguments=[("robot", "nav2")]),
            LogInfo(msg=["scan is ", LaunchConfiguration("scan", default="the parent's")]),
        ]),
    ])
"""


@pytest.fixture
def plan(tmp_path):
    def make(kind, text="", **arguments):
        (file := tmp_path / "robot.yaml").write_text(text)
        return plan_launch(kind, OWN | {"params_file": str(file) if text else ""} | arguments)

    return make


@pytest.mark.parametrize("kind", ["filter", "robot", "sim"])
@pytest.mark.parametrize(
    ("pushed", "own", "namespace"),
    [
        ("/a200_0000", "", "/a200_0000"),
        ("/a200_0000", "a200_0000", "/a200_0000"),
        ("", "a200_0000", "/a200_0000"),
        ("/a200_0000", "safety", "/a200_0000/safety"),
        ("/other", "/a200_0000", "/a200_0000"),
    ],
)
def test_a_pushed_namespace_counts_once_and_its_section_is_read(plan, kind, pushed, own, namespace):
    text = "/a200_0000/**: {ros__parameters: {max_speed: 0.2}}"
    made = plan(kind, text, ros_namespace=pushed, namespace=own)
    assert (made.namespace, made.config.controller.max_speed) == (namespace, 0.2)


@pytest.mark.parametrize("kind", ["filter", "robot", "sim"])
def test_an_argument_wins_over_a_nodes_section(plan, kind):
    text = "controller: {ros__parameters: {confidence: 0.8}}"
    assert plan(kind, text).config.controller.confidence == 0.8
    assert plan(kind, text, confidence="0.99").config.controller.confidence == 0.99


def test_nav2s_own_arguments_do_no_harm(plan, capsys):
    text = "controller_server: {ros__parameters: {controller_frequency: 20.0}}"
    settings = plan("filter", text, robot="nav2", world="tb3_sandbox.sdf.xacro").config.controller
    assert (settings.max_speed, settings.world) == (0.5, "")
    assert "no section for any node of dadee" in capsys.readouterr().err


def test_a_robot_outlasts_its_helpers_and_a_simulation_ends_with_any_node(plan):
    robot, simulation = plan("robot", record="bag"), plan("sim")
    assert (robot.vital, robot.restarted) == (
        ("controller",),
        ("replay_buffer", "checkpoints", "watchdog"),
    )
    assert "recorder" in robot.nodes and "checkpoints" not in plan("robot", mode="filter").nodes
    assert (len(simulation.vital), simulation.restarted) == (6, ("watchdog",))
    assert plan("learner", "learner: {ros__parameters: {rate: 20}}", robot="").nodes == ["learner"]


@needs_launch
def test_included_in_a_bring_up_it_filters_in_the_pushed_namespace(start, probe, tmp_path):
    (tmp_path / "parent.launch.py").write_text(PARENT)
    (tmp_path / "robot.yaml").write_text(
        "controller_server: {ros__parameters: {controller_frequency: 20.0}}\n"
        f"/a200_0000/**: {{ros__parameters: {PATIENT | {'max_speed': 0.2}}}}\n"
        "controller: {ros__parameters: {confidence: 0.8}}\n"
    )
    robot = StandingRobot(probe, "/a200_0000")
    sent, states = robot.base(Twist), probe.listen(SafetyState, "/a200_0000/dadee/safety_state")
    robot.driver(Twist, "cmd_vel_smoothed", 0.4)
    arguments = f"params_file:={tmp_path / 'robot.yaml'}", "confidence:=0.99", "learner:=false"
    run = start(*LAUNCH[:2], tmp_path / "parent.launch.py", *arguments)
    probe.until(lambda: any(sent) and states)
    assert (max(sent), states[-1].confidence) == (0.2, 0.99)
    assert "scan is the parent's" in run.output()
