"""Every setting of every node, declared once; some groups of them are in _settings/.

A name means the same in each node that has it. All stand here so that a node can tell another
node's parameter, in a shared file, from a misspelt one of its own.
"""

from dataclasses import dataclass

from dadee_core._settings.chain import Chained, Stopping
from dadee_core._settings.declaration import Checked, Declaration, Unset, declarations, setting
from dadee_core._settings.estimators import DRIVING, REFUSED
from dadee_core._settings.listings import CORNERS
from dadee_core._settings.sensors import Localized, Sensing, SimulatedLidar
from dadee_core.errors import SettingsError

# fmt: off


@dataclass(frozen=True, kw_only=True)
class _Seeded(Checked):
    seed: int = setting(
        0, "Seed of all random draws.", limits=(0, 2**32 - 1))


@dataclass(frozen=True, kw_only=True)
class _InWorld(Checked):
    world: str = setting(
        "", "Path of the world file, or of a map's YAML file. Without one, the controller needs "
        "scans or the topic map.")


@dataclass(frozen=True, kw_only=True)
class _Body(Checked):
    footprint: tuple[float, float] = setting(
        Unset((1.01, 0.69)), "Length and width of a rectangle, centred on the base frame, that "
        "holds the whole robot. The default is the simulated Husky's. On a robot, the controller "
        "needs this or one of the next two.", "m", (0.05, 5))
    footprint_points: tuple[float, ...] = setting(
        (), "The robot's outline round the base frame, centred or not. Nav2's string of "
        "pairs is read too. It wins over footprint and footprint_radius.", listing=CORNERS)
    footprint_radius: float = setting(
        0.0, "Radius of a round robot, centred on the base frame. Unless it is 0, it wins "
        "over footprint.", "m", (0, 2.5))
    margin: float = setting(
        0.08, "Clearance kept round the footprint. It must cover the error of the odometry and of "
        "the world file. A larger one closes narrow gaps.", "m", (0, 2))
    barriers: str = setting(
        "braking", "What is kept clear: the footprint along its forecast stop, the footprint where "
        "it is, or the paper's one point. The last two do not know that stopping takes time.",
        choices=("braking", "discs", "quadratic"))
    lookahead: float = setting(
        0.27, "How far ahead of the centre the quadratic barriers' point lies. The Lyapunov term's "
        "lies twice as far.", "m", (0.01, 5))

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.footprint_radius < 0.025:
            raise SettingsError(
                f"parameter 'footprint_radius' is {self.footprint_radius} m; give 0.025 m or more"
            )

    @property
    def _has_outline(self) -> bool:
        is_given = not isinstance(self.footprint, Unset)
        return is_given or bool(self.footprint_points or self.footprint_radius)

    def _require_outline(self) -> None:
        if not self._has_outline:
            raise SettingsError(
                "the robot's outline is not set; give 'footprint' as [length, width], or "
                "'footprint_radius', or 'footprint_points'"
            )


@dataclass(frozen=True, kw_only=True)
class _Motion(Checked):
    rate: float = setting(
        10.0, "Control rate. A model predicts one period, so every node needs the same value.",
        "Hz", (2, 200))
    max_speed: float = setting(
        1.0, "Bound on the commanded speed, forward and back.", "m/s", (0.01, 5), live=True)
    max_turn_rate: float = setting(
        1.0, "Bound on the commanded turn rate.", "rad/s", (0.01, 10), live=True)


@dataclass(frozen=True, kw_only=True)
class _CommandType(Checked):
    enable_stamped_cmd_vel: bool = setting(
        True, "Whether cmd_vel is TwistStamped or Twist. With the wrong type, nothing is heard.")


@dataclass(frozen=True, kw_only=True)
class _Base(_CommandType):
    command_timeout: float = setting(
        0.5, "Age at which the base drops a command and stops; 0 if it holds one for ever.",
        "s", (0, 60))


@dataclass(frozen=True, kw_only=True)
class _Applied(Checked):
    applied_topic: str = setting(
        "", "Topic of the command that the base really gets, of cmd_vel's type. Set it behind a "
        "mux, or what a joystick does is learnt as the effect of cmd_vel.")


@dataclass(frozen=True, kw_only=True)
class _Stateful(Checked):
    state_dir: str = setting(
        "auto", "Folder in which the buffer and the model outlast a restart. Each namespace gets "
        "a folder of its own in it. auto is under ROS_HOME on a robot, and keeps nothing in our "
        "simulator or a replay. If it is empty, nothing is kept.")


@dataclass(frozen=True, kw_only=True)
class _Ramped(Checked):
    max_acceleration: float = setting(
        1.0, "A hint at how hard the robot speeds up and brakes; the truth is learnt. It also "
        "ramps goal mode's speed, and is the simulated base's limit. With dynamics: unicycle "
        "it is trusted, and one that is too high brakes too late.", "m/s²", (0.05, 20), live=True)
    max_turn_acceleration: float = setting(
        1.0, "The same for the turn rate. Goal mode goes beyond it once the robot is known to be "
        "over twice as quick.", "rad/s²", (0.05, 50), live=True)


@dataclass(frozen=True, kw_only=True)
class _Odometry(Checked):
    odometry_timeout: float = setting(
        0.3, "Odometry older than this stops the robot, and no transition spans a longer gap. "
        "The robot drives on blind for this long.", "s", (0.02, 5))


@dataclass(frozen=True, kw_only=True)
class _Memory(Checked):
    capacity: int = setting(
        10_000, "Latest transitions that are kept and trained on.", limits=(20, 1_000_000))
    features: str = setting(
        "history", "What the model sees: recent velocities and commands, or the paper's sine and "
        "cosine of the heading, which say nothing of momentum.", choices=("history", "pose"))
    velocity_history: int = setting(
        2, "Past velocities that the networks see.", "periods", (1, 16))
    command_history: int = setting(
        4, "Past commands that the networks see. The forecast of a stop takes account of all "
        "that are under way.", "periods", (0, 16))


@dataclass(frozen=True, kw_only=True)
class _Prior(_Ramped):
    reaction_time: float = setting(
        0.3, "A hint at the robot's delay plus one control period; the truth is learnt. With "
        "dynamics: unicycle it is trusted, and one that is too short brakes too late.",
        "s", (0.05, 3))
    mode: str = setting(
        "goal", "Where wishes come from: the controller's own guidance towards goal_pose, or "
        "cmd_vel_in.", choices=("goal", "filter"))
    prior: str = setting(
        "auto", "Whether the robot is taken to do roughly as commanded before any data. With "
        "none, goal mode first rocks it on the spot. auto is none in goal mode, and unicycle in "
        "filter mode.",
        choices=("auto", "none", "unicycle"))
    model: str = setting(
        "", "Path of a model file to start from. The learner replaces it once its own model "
        "predicts better. It must be of this robot: the bounds widen with its training set.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prior == "auto":
            object.__setattr__(self, "prior", "unicycle" if self.mode == "filter" else "none")


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(SimulatedLidar, _Ramped, _Base, _InWorld, _Seeded):
    real_time_factor: float = setting(
        1.0, "Simulated seconds for each real one. Too high, and the other nodes fall behind.",
        limits=(0.05, 100))
    window: bool = setting(
        False, "Whether to show PyBullet's window. It needs a display.")
    odometry_rate: float = setting(
        50.0, "Rate of odom and of the ground truth.", "Hz", (5, 200))
    odometry_source: str = setting(
        "truth", "What odom is made from, before its noise: the true pose, or the wheels' angles, "
        "as a real base does it. The wheels slip, most of all in a turn.",
        choices=("truth", "wheels"))
    clock_rate: float = setting(
        50.0, "Rate of /clock. Below the control rate it costs control periods; a high one costs "
        "every node CPU time.", "Hz", (5, 200))
    position_noise: float = setting(
        0.002, "Standard deviation of the odometry's x and y.", "m", (0, 0.5))
    yaw_noise: float = setting(
        0.002, "Standard deviation of the odometry's yaw.", "rad", (0, 0.5))
    twist_noise: float = setting(
        0.01, "Standard deviation of the odometry's twist.", "m/s or rad/s", (0, 1))
    command_delay: float = setting(
        0.0, "Time that a command takes to reach the wheels.", "s", (0, 2))
    change_time: float = setting(
        60.0, "When added_mass, changed_friction and left_motor_loss take effect. Unless it is "
        "set, `dadee up` and `dadee sim` take the middle of a run that has a limit.", "s", (0, 1e9))
    added_mass: float = setting(
        0.0, "Load that is put on the robot at change_time.", "kg", (0, 200))
    changed_friction: float = setting(
        1.0, "The floor's friction coefficient from change_time on; before, it is 1.",
        limits=(0.01, 2))
    left_motor_loss: float = setting(
        0.0, "Share of their speed that the left wheels lose at change_time.", limits=(0, 1))


@dataclass(frozen=True, kw_only=True)
class BufferSettings(_Stateful, _Applied, _Memory, _Odometry, _Base, _Motion):
    pass


@dataclass(frozen=True, kw_only=True)
class LearnerSettings(_Stateful, _Prior, _Memory, _Motion, _Seeded):
    estimator: str = setting(
        "dadee", "Method that estimates the uncertainty. One without a variance network takes no "
        "account of noise. The baseline has no uncertainty at all, so c = 0.",
        choices=(*DRIVING, "baseline"), refused=REFUSED)
    train_every: int = setting(
        20, "New transitions after which the learner looks at them, and trains if they would teach "
        "it something.", limits=(1, 1_000_000))
    train_always: bool = setting(
        False, "Whether it trains at every look, even if the new transitions hold no news.")
    epochs: int = setting(
        5, "Passes of the networks over the data in each round.", limits=(1, 10_000))
    batch_size: int = setting(
        1000, "Largest batch. A small data set is cut finer, to give each epoch several steps.",
        limits=(1, 1_000_000))
    learning_rate: float = setting(
        0.001, "Adam's step size. Too high, and rounds diverge and are discarded.",
        limits=(1e-6, 100))
    members: int = setting(
        5, "Networks in an ensemble, or draws of MC-Dropout and SWAG.", limits=(2, 32))
    hidden_layers: int = setting(
        6, "Tanh layers of each network.", limits=(1, 10))
    hidden_units: int = setting(
        30, "Width of each tanh layer.", limits=(2, 64))
    anchor_weight: float = setting(
        0.01, "λ, the pull of each member towards its anchor. Too high, and the model underfits.",
        limits=(0, 1000))
    dropout: float = setting(
        0.2, "Share of the units that MC-Dropout leaves out.", limits=(0.001, 0.9))
    adaptation: bool = setting(
        True, "Whether older transitions stop counting when the dynamics change. The robot is "
        "then careful again, as at the start. After a false alarm they count again.")
    retrain_when_infeasible: bool = setting(
        False, "Whether a step with no safe command starts one more round on the same data, as "
        "in the paper.")


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(
    Chained, Sensing, _Stateful, _Applied, _Prior, _Odometry, _Base, _Motion, _Body,
    _InWorld, _Seeded,
):
    confidence: float = setting(
        0.95, "Probability with which the robot should stay within each forecast. A higher one "
        "brakes earlier.", limits=(0.5, 0.9999), live=True)
    bound: str = setting(
        "gaussian", "How confidence becomes standard deviations, before calibration. Cantelli's "
        "bound holds for any distribution, and is far more cautious.",
        choices=("gaussian", "cantelli"))
    calibration: bool = setting(
        True, "Whether to adapt that factor to the errors seen, so that the miss rate is "
        "1 − confidence. Without it, the rate is only as right as the model.")
    max_deviation_factor: float = setting(
        20.0, "Bound on the calibrated factor, unless the bound's own is larger.", limits=(1, 1000))
    reserve: float = setting(
        0.0, "Clearance that the controller keeps on top of margin. A larger one closes narrow "
        "gaps.", "m", (0, 1))
    zeta: float = setting(
        0.0, "ζ, by which each of the paper's conditions must exceed zero. With barriers: braking, "
        "it times reaction_time is added to margin.", "m/s", (-1, 1))
    fallback: str = setting(
        "least_violation", "What the barriers discs and quadratic choose when no command is "
        "safe: the least-violating one, the best that is safe with less of the uncertainty, or the "
        "best that is safe with none. With barriers: braking it is always the stop.",
        choices=("least_violation", "scale_uncertainty", "expectation"))
    dynamics: str = setting(
        "learnt", "Whether to use the learnt model, or to trust, with no uncertainty, that the "
        "robot does as told and brakes after reaction_time at 70% of its acceleration limits.",
        choices=("learnt", "unicycle"))
    guard: bool = setting(
        True, "Whether the safety rule also checks what the barriers discs and quadratic choose in "
        "goal mode. Turn it off only for comparisons. Anywhere else the rule always holds.")
    recovery: bool = setting(
        True, "Whether a wedged robot manoeuvres out.")
    guidance: str = setting(
        "route", "How the goal becomes a wish: by a route round the obstacles, or by the paper's "
        "Lyapunov term, which pulls straight at it and can get stuck.",
        choices=("route", "lyapunov"))
    lyapunov_weight: float = setting(
        100.0, "λ, the weight of that term against the command's size.", limits=(0.01, 1000))
    shadow: bool = setting(
        False, "Whether only to watch: commands go to dadee/shadow_cmd_vel, and cmd_vel is read "
        "instead. With no goal, the wish is the command heard there.")
    press: float = setting(
        0.0, "For testing the filter: routes follow the obstacles, and at full speed the wish is "
        "for a line this much nearer to them than at rest.", "m", (0, 1))
    solver: str = setting(
        "planar", "Our own solver for two variables, or cvxpy as a reference that gives the "
        "same command slowly.", choices=("planar", "cvxpy"))
    measure_delay: bool = setting(
        True, "Whether guidance and the state's reaction_time follow the learnt delay, or keep "
        "to the parameter reaction_time. The safety rule always uses the learnt one.")
    exploration: float = setting(
        0.02, "ε, the share of steps whose wish is random. With none, the model learns little of "
        "what a change of command does.", limits=(0, 1))
    careful_fraction: float = setting(
        0.2, "Share of max_speed allowed before the first model; of max_turn_rate, twice that.",
        limits=(0.01, 1))
    careful_transitions: int = setting(
        40, "Size of the model's training set at which the full bounds are allowed.",
        limits=(1, 1_000_000))
    preferred_clearance: float = setting(
        0.4, "Room beyond the margin that routes keep where they can. With none, the route "
        "presses on the barriers.", "m", (0, 5))
    goal_tolerance: float = setting(
        0.15, "Distance from a goal at which the robot stops. Keep it under checkpoint_radius.",
        "m", (0.02, 5))
    use_goal_heading: bool = setting(
        False, "Whether the robot turns on the spot at a goal, until it faces as the goal does.")
    heading_tolerance: float = setting(
        0.1, "Angle from that heading at which it stops.", "rad", (0.01, 3))
    use_map: str = setting(
        "auto", "Whether the latched topic map gives obstacles. With auto it does in goal mode, "
        "unless the world file has a map. With always, the robot stands until one has come.",
        choices=("auto", "always", "never"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.use_goal_heading and self.min_turning_radius:
            raise SettingsError(
                "parameter 'use_goal_heading' needs a robot that turns on the spot, but "
                f"'min_turning_radius' is {self.min_turning_radius} m"
            )
        if self.reaction_time < 1 / self.rate:
            raise SettingsError(
                f"parameter 'reaction_time' is {self.reaction_time} s, less than one period at "
                f"'rate' {self.rate} Hz; raise either"
            )


@dataclass(frozen=True, kw_only=True)
class WatchdogSettings(Stopping, _CommandType):
    pass


@dataclass(frozen=True, kw_only=True)
class CheckpointSettings(Localized, _InWorld):
    checkpoint_radius: float = setting(
        0.7, "Distance at which a checkpoint counts as reached.", "m", (0.05, 10))


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(_Body, _InWorld):
    laps: int = setting(
        0, "Laps that end the run; 0 for no limit.", limits=(0, 1_000_000))
    steps: int = setting(
        0, "Control steps that end the run; 0 for no limit.", limits=(0, 1_000_000_000))
    out: str = setting(
        "", "Folder for the run's files; none are written if it is empty.")
    give_up_after: float = setting(
        60.0, "A stall this long, or ten times as long without reaching a checkpoint, ends the "
        "run as failed.", "s", (1, 1_000_000))


@dataclass(frozen=True, kw_only=True)
class RecorderSettings(Checked):
    record: str = setting(
        "", "A new folder for the bag. An existing one is never overwritten.")
    topics: str = setting(
        "", "Topics to record, with spaces between them, or * for all. If it is empty: the "
        "stack's own, those that the controller reads, and /clock.")

# fmt: on

_NODES: dict[str, type[Checked]] = {
    "simulator": SimulatorSettings,
    "replay_buffer": BufferSettings,
    "learner": LearnerSettings,
    "controller": ControllerSettings,
    "watchdog": WatchdogSettings,
    "checkpoints": CheckpointSettings,
    "monitor": MonitorSettings,
    "recorder": RecorderSettings,
}
_DECLARED: dict[str, Declaration] = {
    name: declaration
    for node in _NODES.values()
    for name, declaration in declarations(node).items()
}


def _belongs_to_ros(name: str) -> bool:
    return name in ("use_sim_time", "start_type_description_service") or name.startswith(
        "qos_overrides"
    )
