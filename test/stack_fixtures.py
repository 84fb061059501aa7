"""Fixtures for tests that run real nodes, each test in a ROS domain of its own."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
PATIENCE = 120  # s; only a failing test waits this long
# A shell's background job ignores SIGINT, and the processes that tests interrupt inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "domain" in item.fixturenames:
            item.add_marker(pytest.mark.ros)


@pytest.fixture
def outside_data():
    folder = Path(os.environ.get("DADEE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("other people's data is not here; DADEE_DATA names its folder")
    return folder


@pytest.fixture
def domain(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    with socket.socket(socket.AF_UNIX) as claim:
        for number in range(60, 100):
            with suppress(OSError):
                claim.bind(f"\0dadee-test-{number}")
                break
        else:
            pytest.fail("every ROS domain for tests is taken")
        monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
        yield number


class Process(subprocess.Popen):
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as output:
            super().__init__(
                list(map(str, command)), stdout=output, stderr=output, start_new_session=True
            )

    def output(self):
        return self._log.read_text()

    def end(self):
        return self.wait(PATIENCE)

    def interrupt(self):
        """Like Ctrl-C in a terminal, this reaches the whole process group."""
        os.killpg(self.pid, signal.SIGINT)
        return self.end()


@pytest.fixture
def start(domain, tmp_path):
    started = []

    def start_process(*command):
        started.append(Process(command, tmp_path / f"process_{len(started)}.log"))
        return started[-1]

    yield start_process
    for process in started:
        if process.poll() is None:
            try:
                process.interrupt()
            finally:
                process.kill()
        print(process.args, process.output(), sep="\n")


@pytest.fixture
def start_node(start):
    def run(node, **parameters):
        options = [part for item in parameters.items() for part in ("-p", "{}:={}".format(*item))]
        return start("dadee", "run", node, "--ros-args", *options)

    return run


class Probe:
    """The test's own node in the graph."""

    def __init__(self, node, executor):
        self.node, self._executor = node, executor

    def add(self, node):
        """Serve another node of the test's too."""
        self._executor.add_node(node)

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "the awaited event never came"
            self._executor.spin_once(timeout_sec=0.05)

    def drain(self):
        """Take in what has already arrived."""
        for _ in range(10):
            self._executor.spin_once(timeout_sec=0)

    def names(self, ends, topic):
        """Of the nodes at a topic's ends, once there is one and discovery has named them all."""

        def found():
            return [end.node_name for end in ends(topic)]

        self.until(lambda: found() and "_NODE_NAME_UNKNOWN_" not in found())
        return found()

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        # A reply is lost if the server has not yet discovered this client, so ask until one comes.
        futures = [client.call_async(kind.Request(**request))]
        retry = self.node.create_timer(
            3, lambda: futures.append(client.call_async(kind.Request(**request)))
        )
        self.until(lambda: any(future.done() for future in futures))
        self.node.destroy_timer(retry)
        return next(future.result() for future in futures if future.done())

    def change_state(self, *transitions):
        """Of the controller, by names such as "activate". Returns whether all were made."""
        from lifecycle_msgs.msg import Transition
        from lifecycle_msgs.srv import ChangeState

        return all(
            self.call(
                ChangeState, "controller/change_state", transition=Transition(label=name)
            ).success
            for name in transitions
        )


@pytest.fixture
def probe(domain):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    rclpy.init(args=[], context=context, domain_id=domain)
    node, executor = (
        rclpy.create_node("probe", context=context),
        SingleThreadedExecutor(context=context),
    )
    executor.add_node(node)
    yield Probe(node, executor)
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown(context=context)
