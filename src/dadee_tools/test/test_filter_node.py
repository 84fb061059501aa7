"""The controller in a robot's chain of commands: real rclpy, in a process of its own."""

import math
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from standing_robot import HUSKY, PATIENT, StandingRobot
from std_msgs.msg import Bool

from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._ros.messages import command_message, read_command, to_seconds, to_stamp
from dadee_core._ros.node import LATCHED
from dadee_msgs.msg import DynamicsModel, SafetyState

TICK, PERIOD, WISH = 0.02, 0.1, (0.25, -0.125)


class Chain:
    """A standing robot and its operator. Their clock waits for each step of the controller, so
    what is asserted of times holds on a machine of any speed."""

    def __init__(self, probe, stamped_input=True, scans=True):
        self._probe, self._stamped = probe, stamped_input
        kinds = {"odom": Odometry, "scan": LaserScan, "emergency_stop": Bool, "/clock": Clock}
        kinds["cmd_vel_in"] = TwistStamped if stamped_input else Twist
        self._out = {
            name: probe.node.create_publisher(kind, name, 10) for name, kind in kinds.items()
        }
        self.commands = probe.listen(TwistStamped, "cmd_vel")
        self.states = probe.listen(SafetyState, "dadee/safety_state")
        self.diagnostics = probe.listen(DiagnosticArray, "diagnostics")
        self.ticks, self.x, self.wish, self.pressed, self.silent = 5000, 0.0, WISH, False, ""
        awaited = [out for name, out in self._out.items() if scans or name != "scan"]
        probe.until(lambda: all(out.get_subscription_count() for out in awaited))

    @property
    def now(self):
        return self.ticks * TICK

    def tick(self):
        self.ticks += 1
        odometry = Odometry()
        odometry.pose.pose.position.x = self.x
        scan = LaserScan(angle_increment=math.tau / 90, range_max=9.0, ranges=[math.inf] * 90)
        odometry.header.stamp = scan.header.stamp = to_stamp(self.now)
        scan.header.frame_id = "base_link"
        wish = command_message(self.wish, self.now, "", self._stamped)
        messages = {"/clock": Clock(clock=scan.header.stamp), "odom": odometry, "scan": scan}
        messages |= {"emergency_stop": Bool(data=self.pressed), "cmd_vel_in": wish}
        for name, message in messages.items():
            if name != self.silent:
                self._out[name].publish(message)
        self._probe.drain()
        deadline = time.monotonic() + 0.5
        self._probe.until(
            lambda: (
                time.monotonic() > deadline
                or (
                    self.states
                    and abs(self.now - to_seconds(self.states[-1].header.stamp)) < PERIOD - TICK / 2
                )
            )
        )
        time.sleep(0.005)

    def until(self, condition):
        for _ in range(3000):
            self.tick()
            if condition():
                return
        pytest.fail(f"it never happened; the last reason is: {self.states[-1].reason}")

    @property
    def command(self):
        return read_command(self.commands[-1], 0.0)[1] if self.commands else None

    def drive(self, expected=WISH):
        """Until the wish has passed for a while."""
        start = len(self.commands)
        self.until(
            lambda: (
                len(self.commands) > start + 10
                and all(read_command(c, 0.0)[1] == expected for c in self.commands[-10:])
            )
        )

    def says(self, reason):
        return any(reason in state.reason for state in self.states) and any(
            reason in array.status[0].message for array in self.diagnostics
        )


@pytest.fixture
def controller(start_node):
    return lambda **more: start_node(
        "controller", mode="filter", use_sim_time=True, **HUSKY, **more
    )


def test_each_stop_sends_zero_within_a_period_of_its_timeout_and_says_why(controller, probe):
    controller()
    chain = Chain(probe)
    for change, timeout, reason in [
        ({"pressed": True}, 0, "emergency stop"),
        ({"silent": "odom"}, 0.3, "stale odometry"),
        ({"silent": "scan"}, 0.5, "stale scan"),
        ({"silent": "cmd_vel_in"}, 0.5, "stale input"),
        ({"wish": (math.nan, 0.0)}, 0, "NaN"),
        ({"wish": (0.1, 94.48)}, 0, "far beyond the limits"),
        ({"x": math.nan}, 0, "invalid pose"),
        ({"x": 3.0}, 0, "pose jump"),
        ({"ticks": 9000}, 0, "clock jump"),
        ({"ticks": 1000}, 0, "clock reset"),
    ]:
        chain.drive()
        before = {name: getattr(chain, name) for name in change if name != "ticks"}
        chain.commands.clear(), chain.states.clear(), chain.diagnostics.clear()
        vars(chain).update(change)
        began = chain.now + (0 if "silent" in change else TICK)
        chain.until(lambda reason=reason: chain.says(reason) and chain.commands)
        sent = [read_command(command, 0.0) for command in chain.commands]
        stopped = next(stamp for stamp, command in sent if command == (0, 0))
        assert timeout - TICK <= stopped - began + TICK * (not timeout), reason
        assert stopped - began <= timeout + PERIOD + 1e-6, reason
        assert {command for _, command in sent} <= {WISH, (0, 0)}
        vars(chain).update(before)


def test_zeros_cease_while_the_reason_goes_on_and_a_plain_input_is_stamped(controller, probe):
    controller(zero_duration=0.3, input_type="plain")
    chain = Chain(probe, stamped_input=False)
    chain.drive()
    chain.pressed = True
    chain.until(lambda: chain.now - to_seconds(chain.commands[-1].header.stamp) > 1)
    assert (chain.command, chain.states[-1].reason) == ((0, 0), "emergency stop")
    count, chain.wish = len(chain.commands), (0.0, 0.0)
    chain.until(lambda: len(chain.commands) > count + 5)  # these were asked for
    chain.pressed, chain.wish = False, WISH
    chain.drive()


def test_an_emergency_stop_that_was_latched_before_the_start_holds(controller, probe):
    probe.node.create_publisher(Bool, "emergency_stop", LATCHED).publish(Bool(data=True))
    controller()
    chain = Chain(probe)
    chain.silent = "emergency_stop"
    chain.until(lambda: chain.says("emergency stop"))
    chain.until(lambda: chain.command == (0, 0))
    count, then = len(chain.commands), chain.now
    chain.until(lambda: chain.now > then + 1)
    assert chain.says("emergency stop")
    assert {read_command(command, 0.0)[1] for command in chain.commands[count - 1 :]} == {(0, 0)}


def test_a_remapped_emergency_stop_is_awaited_for_a_round_of_discovery(start, probe):
    StandingRobot(probe, "").driver(TwistStamped, "cmd_vel_in")
    commands, began = probe.listen(TwistStamped, "cmd_vel"), time.time()
    patient = [
        part for item in (HUSKY | PATIENT).items() for part in ("-p", "{}:={}".format(*item))
    ]
    arguments = "-p", "mode:=filter", "-r", "emergency_stop:=red_button", *patient
    process = start("dadee", "run", "controller", "--ros-args", *arguments)
    probe.until(lambda: any(command.twist.linear.x for command in commands))
    first = next(command for command in commands if command.twist.linear.x)
    assert to_seconds(first.header.stamp) > began + DISCOVERY_ROUND
    assert "no emergency_stop yet" in process.output()


def test_it_is_a_lifecycle_node_that_survives_a_wrong_transition(controller, probe):
    controller(autostart=False)
    chain = Chain(probe)
    chain.until(lambda: chain.says("unconfigured"))
    assert not probe.change_state("activate")
    assert not chain.commands
    assert probe.change_state("configure", "activate")
    chain.drive()
    assert probe.change_state("deactivate")
    chain.until(lambda: chain.says("is inactive") and chain.command == (0, 0))
    count, then = len(chain.commands), chain.now
    chain.until(lambda: chain.now > then + 0.5)
    assert len(chain.commands) == count
    assert probe.call(GetState, "controller/get_state").current_state.label == "inactive"


def test_odometry_that_is_reset_while_inactive_leaves_no_ghost_obstacle(
    controller, probe, tmp_path
):
    """Before the reset the robot faces the post. A jump while active stops the robot."""
    world = tmp_path / "post.yaml"
    world.write_text("obstacles: [{name: post, type: circle, center: [6.2, 0], radius: 0.5}]")
    controller(world=world, use_scan="never")
    chain = Chain(probe, scans=False)
    chain.wish = 0.0, 0.0

    def stand_at(x):
        chain.x, then = x, chain.now
        chain.until(lambda: chain.now > then + 1 and chain.states)
        return chain.states[-1]

    chain.x = 5.0
    chain.drive(chain.wish)
    before = stand_at(5.0).clearance
    assert before < 0.2
    assert "the odometry jumped by 5 m" in stand_at(0.0).reason
    assert stand_at(5.0).clearance == pytest.approx(before)

    assert probe.change_state("deactivate")
    stand_at(0.0)
    assert probe.change_state("activate")
    chain.wish = WISH
    chain.drive()
    assert (chain.states[-1].clearance, chain.states[-1].warning) == (pytest.approx(before + 5), "")


def test_confidence_and_limits_change_at_run_time_and_the_rest_is_refused(controller, probe):
    controller()
    chain = Chain(probe)

    def refusal(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        (result,) = probe.call(
            SetParameters, "controller/set_parameters", parameters=parameters
        ).results
        return None if result.successful else result.reason

    assert refusal("max_speed", 0.125) is refusal("confidence", 0.99) is None
    assert "from 0.5 to 0.9999" in refusal("confidence", 1.5)
    assert "must be a number" in refusal("max_speed", math.nan)
    assert "must be a number" in refusal("max_speed", "fast")
    assert "read-only" in refusal("margin", 0.0)
    assert "once" in refusal("use_sim_time", False)
    chain.drive((0.125, -0.0625))
    assert chain.states[-1].confidence == 0.99
    values = probe.call(GetParameters, "controller/get_parameters", names=["prior", "max_speed"])
    assert (values.values[0].string_value, values.values[1].double_value) == ("unicycle", 0.125)


def test_it_carries_on_without_a_learner_and_restarts_with_its_model(controller, probe, tmp_path):
    first = controller(state_dir=tmp_path)
    chain = Chain(probe)
    model = DynamicsModel(
        format_version=1, features="history", version=7, period=0.1, velocity_history=1
    )
    model.members.count, model.members.sizes, model.members.parameters = 1, [3, 9], [0.0] * 36
    learner = probe.node.create_publisher(DynamicsModel, "dadee/model", LATCHED)
    learner.publish(model)
    chain.until(lambda: chain.states and chain.states[-1].model_version == 7)
    probe.node.destroy_publisher(learner)
    chain.until(lambda: chain.diagnostics and "s old" in chain.diagnostics[-1].status[0].message)
    assert (chain.command, chain.states[-1].model_age > 0) == (WISH, True)
    probe.until((tmp_path / "controller_model.npz").exists)
    first.kill()
    controller(state_dir=tmp_path)
    chain.drive()
    chain.until(lambda: chain.states[-1].step < chain.states[0].step + len(chain.states) - 5)
    assert chain.states[-1].model_version == 7


def test_an_input_that_is_its_own_output_is_refused(start):
    arguments = "-p", "mode:=filter", "-p", "footprint_radius:=0.3", "-r", "cmd_vel_in:=cmd_vel"
    process = start("dadee", "run", "controller", "--ros-args", *arguments)
    assert process.end() == 2
    assert "remap them apart" in process.output()
