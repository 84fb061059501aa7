"""The settings of the controller and its watchdog in a robot's chain of commands."""

from dataclasses import dataclass

from dadee_core._settings.declaration import Checked, setting

# fmt: off


@dataclass(frozen=True, kw_only=True)
class Stopping(Checked):
    zero_duration: float = setting(
        2.0, "Time for which a stopped or idle controller, or its watchdog, sends zeros. Then it "
        "falls silent, so that a mux can move on; with 0, never.", "s", (0, 3600))


@dataclass(frozen=True, kw_only=True)
class Chained(Stopping):
    """The controller's place in a robot's chain of commands."""

    input_type: str = setting(
        "auto", "The type of cmd_vel_in: whichever is published, that of cmd_vel, TwistStamped or "
        "Twist.", choices=("auto", "same", "stamped", "plain"))
    input_timeout: float = setting(
        0.5, "Age at which cmd_vel_in stops the robot; 0 for a source that speaks only on a "
        "change. That must publish reliably, and its last command holds even if it dies.",
        "s", (0, 60))
    watchdog_delay: float = setting(
        0.1, "Time beyond one period for which the controller may be silent before the watchdog "
        "stops the robot. The rule allows for it, so a longer one brakes earlier.", "s", (0.02, 1))
    needs_watchdog: bool = setting(
        False, "Whether the robot stands while no watchdog answers. The launch files and "
        "`dadee up` start a watchdog, and set this.")
    drive_base: bool = setting(
        False, "Whether the commands for our simulator may also reach a node that could be a real "
        "base. Without it, such a node ends the simulation.")
    steering: bool = setting(
        True, "Whether a blocked command may be turned along the obstacle, even against its own "
        "turn, and a blocked turn may gain a slow retreat. Without it, no part of a command grows "
        "or changes sign.")
    min_turning_radius: float = setting(
        0.0, "For a car: the radius of the tightest circle that the base frame can drive. "
        "0 for a robot that turns on the spot.", "m", (0, 100))
    dock_speed: float = setting(
        0.05, "Bound on the speed of any part of the robot after a call of dadee/dock. It "
        "touches things at this speed.", "m/s", (0.005, 0.3))
    dock_time: float = setting(
        30.0, "Time after a call of dadee/dock for which the robot may touch things.",
        "s", (0.1, 300))
    autostart: bool = setting(
        True, "Whether the controller activates itself, or waits for a lifecycle manager.")

# fmt: on
