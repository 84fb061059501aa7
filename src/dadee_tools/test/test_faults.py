"""Nodes that are killed, restarted and reset, and their state: real rclpy, a process each."""

import fcntl
import os
import resource
import signal
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from dadee_core._ros.messages import command_message, to_seconds, to_stamp
from dadee_core._ros.node import LATCHED
from dadee_core.model import _from_message, load_model
from dadee_msgs.msg import DynamicsModel, GroundTruth, Progress, SafetyState
from dadee_msgs.srv import GetModel, GetTransitions, LoadModel, SaveModel
from dadee_tools._launch.bundled import find_world

SMALL = {"hidden_layers": 2, "hidden_units": 12, "adaptation": False, "train_always": True}
SIMULATED = {"world": find_world("couch"), "use_sim_time": True, "real_time_factor": 2, "seed": 31}


def kill_in_mid_save(process, folder):
    """The kernel sends the SIGKILL, as soon as the first bytes of a file are written there."""
    watch = os.open(folder, os.O_RDONLY)
    try:
        fcntl.fcntl(watch, fcntl.F_SETOWN, process.pid)
        fcntl.fcntl(watch, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(watch, fcntl.F_NOTIFY, fcntl.DN_MODIFY)
        assert process.end() == -signal.SIGKILL
    finally:
        os.close(watch)
    assert list(folder.glob(".*.partial"))


def saved(path, name):
    with np.load(path) as archive:
        return archive[name]


def test_each_node_in_turn_is_killed_and_learning_resumes(start_node, probe, tmp_path):
    """Those that save are killed in the act. Each has a folder, so that no other's write counts."""
    processes, outputs = {}, []

    def launch(node):
        processes[node] = start_node(node, **SIMULATED, **SMALL, state_dir=tmp_path / node)
        outputs.append(processes[node].output)

    def until_two_more_models_drive():
        version = models[-1].version if models else 0
        probe.until(lambda: models and states and states[-1].model_version >= version + 2)
        probe.until(lambda: states[-1].command.any())

    models = probe.listen(DynamicsModel, "dadee/model", LATCHED)
    states = probe.listen(SafetyState, "dadee/safety_state")
    truths = probe.listen(GroundTruth, "dadee/ground_truth")
    for node in ("learner", "replay_buffer", "controller", "checkpoints", "simulator"):
        launch(node)
    until_two_more_models_drive()

    probe.until((tmp_path / "learner/learner_transitions.npz").exists)
    kill_in_mid_save(processes["learner"], tmp_path / "learner")
    last = load_model(tmp_path / "learner/learner_model.npz")
    age = states[-1].model_age
    probe.until(lambda: states[-1].model_age > age + 1 and states[-1].command.any())
    assert last.version >= models[-1].version
    launch("learner")
    until_two_more_models_drive()

    file = tmp_path / "replay_buffer/replay_buffer.npz"
    probe.until(file.exists)
    kill_in_mid_save(processes["replay_buffer"], file.parent)
    stamps = saved(file, "stamps").tolist()
    launch("replay_buffer")
    until_two_more_models_drive()
    assert (
        probe.call(GetTransitions, "dadee/get_transitions").stamps[: len(stamps)].tolist() == stamps
    )

    kill_in_mid_save(processes["controller"], tmp_path / "controller")
    assert load_model(tmp_path / "controller/controller_model.npz").version
    launch("controller")
    until_two_more_models_drive()

    processes["checkpoints"].kill()
    launch("checkpoints")
    progress = probe.listen(Progress, "dadee/progress")
    probe.until(lambda: progress and progress[-1].reached)

    processes["simulator"].kill()
    launch("simulator")
    ended = truths[-1].header.stamp.sec
    probe.until(lambda: truths[-1].header.stamp.sec < ended)
    until_two_more_models_drive()

    assert not any(truth.contacts for truth in truths)
    versions = [model.version for model in models]
    assert versions == sorted(versions)
    assert [process.interrupt() for process in processes.values()] == [0] * 5
    assert not any(word in output() for output in outputs for word in ("Traceback", "aside"))
    for node in ("learner", "replay_buffer", "controller"):
        assert not list((tmp_path / node).glob(".*"))
    rows = saved(tmp_path / "learner/learner_transitions.npz", "features")
    assert len(np.unique(rows, axis=0)) == len(rows) > len(stamps)


class Cart:
    """Drives straight at ten times the wall clock's pace, and says so on a topic of commands."""

    def __init__(self, probe, speed, namespace="", topic="cmd_vel"):
        self.speed, self.silent, self._time, self._x = speed, False, 1.0, 0.0
        node = probe.node
        self._odometry = node.create_publisher(Odometry, f"{namespace}/odom", 100)
        # Each publisher, and the speed that it claims if that is not the true one.
        self.says = {node.create_publisher(TwistStamped, f"{namespace}/{topic}", 100): None}
        node.create_timer(0.01, self._step)

    def _step(self):
        if self.silent:
            return
        self._time, self._x = self._time + 0.1, self._x + 0.1 * self.speed
        odometry = Odometry()
        odometry.header.stamp, odometry.pose.pose.position.x = to_stamp(self._time), self._x
        for publisher, other in self.says.items():
            publisher.publish(command_message((other or self.speed, 0.0), self._time, "", True))
        self._odometry.publish(odometry)


def speed_predicted(message, speed):
    features = [[speed, 0, 0] * 2 + [speed, 0] * 4]
    return _from_message(message).predict(features, [[speed, 0]]).mean[0, 0]


def test_two_robots_in_one_state_dir_do_not_mix(start, start_node, probe, tmp_path):
    def launch(node, namespace):
        options = {**SMALL, "state_dir": tmp_path / "state", "applied_topic": "applied"}
        options = [part for item in options.items() for part in ("-p", "{}:={}".format(*item))]
        return start("dadee", "run", node, "--ros-args", "-r", f"__ns:={namespace}", *options)

    speeds, processes = {"/a": 0.3, "/a/b": -0.6}, []
    for namespace, speed in speeds.items():
        processes += [launch(node, namespace) for node in ("replay_buffer", "learner")]
        cart = Cart(probe, speed, namespace, "applied")
        overridden = probe.node.create_publisher(TwistStamped, f"{namespace}/cmd_vel", 100)
        cart.says[overridden] = 0.9
    for namespace, speed in speeds.items():
        models = probe.listen(DynamicsModel, f"{namespace}/dadee/model", LATCHED)
        probe.until(lambda models=models: models and models[-1].version > 4)
        assert speed_predicted(models[-1], speed) == pytest.approx(speed, abs=0.05)

    second = launch("replay_buffer", "/a")
    assert second.end() == 2
    assert f"another replay_buffer is using {tmp_path}/state/a;" in second.output()
    assert [process.interrupt() for process in processes] == [0] * 4
    for namespace, speed in speeds.items():
        for name in ("replay_buffer.npz", "learner_transitions.npz"):
            path = tmp_path / f"state{namespace}" / name
            assert saved(path, "commands")[:, 0] == pytest.approx(speed)
            assert saved(path, "velocities")[:, 0] == pytest.approx(speed)


def test_models_are_saved_loaded_and_forgotten_and_a_full_disk_is_survived(
    start_node, probe, tmp_path
):
    state = tmp_path / "state"
    buffer, learner = (
        start_node(n, **SMALL, state_dir=state) for n in ("replay_buffer", "learner")
    )
    cart, models = Cart(probe, 0.3), probe.listen(DynamicsModel, "dadee/model", LATCHED)
    diagnostics = probe.listen(DiagnosticArray, "diagnostics")
    probe.until(lambda: models and (state / "replay_buffer.npz").exists())
    assert probe.call(SaveModel, "dadee/save_model", name="dry", overwrite=True).success
    dry = load_model(state / "saved-models/dry.npz")
    refusal = probe.call(LoadModel, "dadee/load_model", name="../learner_model")
    assert (refusal.success, "is not a model's name" in refusal.message) == (False, True)

    def all_say(words):
        last = {array.status[0].name: array.status[0].message for array in diagnostics}
        return len(last) == 2 and all(map(words, last.values()))

    def limit_files(size):
        for process in (buffer, learner):
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit_files(3000)
    probe.until(lambda: all_say(lambda message: "the state is not saved" in message))
    version = models[-1].version
    probe.until(lambda: models[-1].version > version)
    cart.silent = True
    limit_files(resource.RLIM_INFINITY)
    probe.until(lambda: all_say(lambda message: message in ("collecting", "learning")))

    assert probe.call(Trigger, "dadee/reset").success
    assert not probe.call(GetModel, "dadee/get_model").available
    assert probe.call(GetTransitions, "dadee/get_transitions").next == 0
    assert [path.name for path in state.glob("*.npz")] == ["learner_weights.npz"]
    late = probe.listen(DynamicsModel, "dadee/model", LATCHED)
    loaded = probe.call(LoadModel, "dadee/load_model", name="dry")
    probe.until(lambda: late and late[-1].version == loaded.version)
    assert late[0].version > version + 1
    assert np.array_equal(late[0].members.parameters, dry.members.parameters)

    learner.kill(), learner.end()
    heard = len(late)
    start_node("learner", **SMALL, state_dir=state)
    probe.until(lambda: len(late) > heard)
    assert (late[-1].version, late[-1].members) == (loaded.version, late[0].members)


def test_a_reset_takes_the_model_from_a_controller_that_is_up_or_comes_later(
    start_node, probe, tmp_path
):
    def launch(node):
        return start_node(node, **SMALL, state_dir=tmp_path, mode="filter", footprint_radius=0.3)

    def until_driven_by(version):
        probe.until(lambda: states and states[-1].model_version > version and copy.exists())
        cart.silent = True
        return states[-1].model_version

    def until_forgotten():
        states.clear()
        probe.until(lambda: states and not states[-1].model_version and not copy.exists())

    def said(node, key):
        reports = [array.status[0] for array in diagnostics if array.status[0].name == f"/{node}"]
        return next((e.value for r in reports[-1:] for e in r.values if e.key == key), "")

    copy = tmp_path / "controller_model.npz"
    _, learner, controller = map(launch, ("replay_buffer", "learner", "controller"))
    cart, states = Cart(probe, 0.3), probe.listen(SafetyState, "dadee/safety_state")
    diagnostics = probe.listen(DiagnosticArray, "diagnostics")
    version = until_driven_by(0)
    probe.until(
        lambda: all(said(n, "learnt").startswith("answers") for n in ("learner", "controller"))
    )
    assert said("learner", "false alarms") == "0"
    assert probe.call(Trigger, "dadee/reset").success
    until_forgotten()
    probe.until(lambda: said("controller", "learnt").startswith("no model yet"))

    cart.silent = False
    version = until_driven_by(version)
    assert controller.interrupt() == 0 and copy.exists()
    assert probe.call(Trigger, "dadee/reset").success
    learner.kill(), learner.end()
    launch("learner")
    controller = launch("controller")
    until_forgotten()

    # The next model ends the reset, so a controller that comes after it keeps its copy.
    cart.silent = False
    until_driven_by(version)
    assert controller.interrupt() == 0 and "Traceback" not in controller.output()
    controller, began = launch("controller"), time.time()
    probe.until(lambda: sum(to_seconds(state.header.stamp) > began for state in states) > 40)
    probe.until(lambda: not said("controller", "model"))  # it has found the learner
    assert states[-1].model_version > version and "forgotten" not in controller.output()


def test_a_model_that_overtakes_the_news_of_a_reset_is_not_lost(start_node, probe):
    controller = start_node("controller", mode="filter", footprint_radius=0.3)
    states = probe.listen(SafetyState, "dadee/safety_state")
    model = DynamicsModel(
        format_version=1, features="history", version=7, period=0.1, velocity_history=1
    )
    model.members.count, model.members.sizes, model.members.parameters = 1, [3, 9], [0.0] * 36
    probe.node.create_publisher(DynamicsModel, "dadee/model", LATCHED).publish(model)
    probe.until(lambda: states and states[-1].model_version == 7)
    probe.node.create_publisher(Empty, "dadee/model_reset", LATCHED).publish(Empty())
    probe.until(lambda: "its model is forgotten" in controller.output())
    states.clear()
    probe.until(lambda: len(states) > 10 and states[-1].model_version == 7)
    assert "Traceback" not in controller.output()
