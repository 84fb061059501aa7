"""Whatever becomes of the controller, its terminal or its disk, the robot is stopped."""

import os
import pty
import select
import signal
import subprocess
import time

import pytest
from commands import LAUNCH, needs_launch, running
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from standing_robot import HUSKY, PATIENT, StandingRobot
from std_msgs.msg import Empty

from dadee_core._ros.messages import to_seconds, to_stamp
from dadee_msgs.msg import Heartbeat, SafetyState

SPEED = 0.03  # a standing base may ignore so little
PATIENCE = [f"--set={name}={value}" for name, value in PATIENT.items()]


def wait(probe, seconds):
    end = time.monotonic() + seconds
    probe.until(lambda: time.monotonic() > end)


def test_zeros_come_only_after_a_moving_heartbeat_fails_and_then_cease(start_node, probe):
    start_node("watchdog", enable_stamped_cmd_vel=False, zero_duration=0.5)
    zeros = probe.listen(Twist, "cmd_vel")
    heart = probe.node.create_publisher(Heartbeat, "dadee/heartbeat", 1)
    probe.until(lambda: heart.get_subscription_count() and probe.node.count_publishers("cmd_vel"))
    for moving, timeout in ((False, 0.05), (True, 60.0)):
        heart.publish(Heartbeat(moving=moving, timeout=timeout))
        wait(probe, 1)
        assert not zeros
    heart.publish(Heartbeat(moving=True, timeout=0.05))
    probe.until(lambda: len(zeros) > 1)
    wait(probe, 2)
    count = len(zeros)
    wait(probe, 1)
    assert zeros == [Twist()] * count


def test_its_first_answer_comes_only_once_the_base_has_had_a_zero(start_node, probe):
    start_node("watchdog", enable_stamped_cmd_vel=False)
    answers = probe.listen(Empty, "dadee/watchdog")
    heart = probe.node.create_publisher(Heartbeat, "dadee/heartbeat", 1)
    probe.node.create_timer(0.1, lambda: heart.publish(Heartbeat(listeners=1)))
    probe.until(heart.get_subscription_count)
    wait(probe, 1)
    assert not answers
    zeros = probe.listen(Twist, "cmd_vel")
    probe.until(lambda: len(answers) > 1)
    assert zeros == [Twist()]


def test_a_simulation_that_pauses_is_no_failure(start_node, probe):
    start_node("watchdog", use_sim_time=True)
    zeros, now = probe.listen(TwistStamped, "cmd_vel"), [5.0]
    heart = probe.node.create_publisher(Heartbeat, "dadee/heartbeat", 1)
    clock = probe.node.create_publisher(Clock, "/clock", 1)
    probe.node.create_timer(0.05, lambda: clock.publish(Clock(clock=to_stamp(now[0]))))
    probe.until(lambda: heart.get_subscription_count() and clock.get_subscription_count())
    wait(probe, 1)
    heart.publish(Heartbeat(moving=True, timeout=0.2, frame_id="base_link"))
    wait(probe, 1)
    assert not zeros
    now[0] = 5.25
    probe.until(lambda: zeros)
    assert (to_seconds(zeros[0].header.stamp), zeros[0].header.frame_id) == (5.25, "base_link")


def test_a_controller_that_ends_in_order_has_its_zero_repeated_with_no_alarm(start_node, probe):
    robot = StandingRobot(probe, "")
    sent = robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    patient = PATIENT | {"watchdog_delay": 1.0, "needs_watchdog": True}
    watchdog = start_node("watchdog")
    controller = start_node("controller", mode="filter", **HUSKY, **patient)
    probe.until(lambda: sent[-3:] == [SPEED] * 3)
    assert controller.interrupt() == 0
    probe.until(lambda: sent[-5:] == [0] * 5)
    assert watchdog.interrupt() == 0 and "silent" not in watchdog.output()


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_it_starts_beside_a_controller_and_outlasts_it(starter, start, probe):
    robot = StandingRobot(probe, "/r")
    sent = robot.base(TwistStamped, "wheels")
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    options = {"robot": "turtlebot3", "namespace": "r", "cmd_vel": "wheels", "learner": "false"}
    if starter == "up":
        run = start("dadee", "up", *(f"--{n.replace('_', '-')}={v}" for n, v in options.items()))
    else:
        run = start(*LAUNCH, "filter.launch.py", *(f"{n}:={v}" for n, v in options.items()))
    probe.until(lambda: sent[-3:] == [SPEED] * 3)
    os.kill(running(run, "controller"), signal.SIGKILL)
    probe.until(lambda: run.poll() is not None)
    probe.drain()
    assert sent[-5:] == [0] * 5 and run.returncode == 1
    assert "the controller has been silent for 0.20 s" in run.output()


def test_the_robot_stands_until_a_watchdog_answers_and_when_it_hangs(start_node, probe):
    start_node("controller", mode="filter", needs_watchdog=True, **HUSKY, **PATIENT)
    robot, states = StandingRobot(probe, ""), probe.listen(SafetyState, "dadee/safety_state")
    sent = robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    probe.until(lambda: len(states) > 30)
    assert (states[-1].reason, any(sent)) == ("no watchdog answers", False)
    watchdog = start_node("watchdog")
    probe.until(lambda: SPEED in sent)
    watchdog.send_signal(signal.SIGSTOP)
    probe.until(lambda: states[-1].reason == "no watchdog answers" and sent[-1] == 0)
    watchdog.send_signal(signal.SIGCONT)
    probe.until(lambda: sent[-1] == SPEED)


def test_a_shadow_has_no_watchdog(start, probe):
    run = start("dadee", "up", "--robot=turtlebot3", "--learner=false", "--shadow")
    probe.until(lambda: probe.node.count_publishers("dadee/shadow_cmd_vel"))
    assert not (running(run, "watchdog") or probe.node.count_publishers("cmd_vel"))


def test_a_terminal_that_takes_no_output_holds_nothing_up(domain, probe, tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\x13")  # Ctrl-S
    robot, states = StandingRobot(probe, ""), probe.listen(SafetyState, "dadee/safety_state")
    parameters = PATIENT | HUSKY | {"mode": "filter"}
    options = [part for item in parameters.items() for part in ("-p", "{}:={}".format(*item))]
    command = ["dadee", "run", "controller", "--ros-args", *options]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal) as controller:
        try:
            robot.emergency_stop("emergency_stop", True)
            probe.until(lambda: sum(state.reason == "emergency stop" for state in states) > 20)
            os.write(keyboard, b"\x11")
            shown = b""
            while b"stopped: emergency stop" not in shown:
                assert select.select([keyboard], [], [], 60)[0], shown
                shown += os.read(keyboard, 4096)
        finally:
            os.write(keyboard, b"\x11")
            controller.terminate()
    (log,) = (tmp_path / "ros_home/log").glob("controller_*.log")
    assert "stopped: emergency stop" in log.read_text()


def test_a_reader_that_hangs_holds_nothing_up(start, start_node, probe, tmp_path):
    start_node("controller", mode="filter", **HUSKY, **PATIENT)
    robot, states = StandingRobot(probe, ""), probe.listen(SafetyState, "dadee/safety_state")
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    recorder = start("dadee", "bag", "record", tmp_path / "bag")
    probe.until(lambda: states and probe.node.count_subscribers("dadee/recorded_step"))
    recorder.send_signal(signal.SIGSTOP)
    count = len(states)
    probe.until(lambda: len(states) > count + 150)  # three times what a publisher keeps
    recorder.send_signal(signal.SIGCONT)
    assert states[-1].command[0] == SPEED


def test_a_full_disk_at_the_start_does_not_keep_the_robot_from_driving(start, probe, tmp_path):
    """The disk is a small file system that only this run sees."""
    (disk := tmp_path / "disk").mkdir()
    apart = ["unshare", "--user", "--map-root-user", "--mount"]
    if subprocess.run([*apart, "mount", "-t", "tmpfs", "none", disk]).returncode:
        pytest.skip("this system lets no user mount a file system")
    script = (
        'mount -t tmpfs -o size=4k,nr_inodes=2 none "$0" && head -c 4096 /dev/zero >"$0/full" && '
        'cd "$0" && ROS_HOME=$0 TMPDIR=$0 exec "$@"'
    )
    robot = StandingRobot(probe, "")
    sent = robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    up = "dadee", "up", "--robot=turtlebot3", "--learner=false", *PATIENCE
    run = start(*apart, "sh", "-c", script, disk, *up)
    probe.until(lambda: SPEED in sent or run.poll() is not None)
    probe.until(lambda: "the state is not saved" in run.output() or run.poll() is not None)
    assert run.interrupt() == 130 and "Traceback" not in run.output()
