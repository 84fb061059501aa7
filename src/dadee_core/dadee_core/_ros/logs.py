"""A node's log, written by another process, so that the node waits for no terminal and no disk.

A thread would not do: rclpy holds Python's lock while it writes a line.
"""

import fcntl
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# ROS would write its own log file from the node's thread, and not start on a full disk.
NO_LOG_FILE = ("--ros-args", "--disable-external-lib-logs")

_STDERR = 2
_BACKLOG = 2**20  # bytes that may wait for the terminal; later lines are dropped
_LAST_LINES = 1.0  # s to wait for them at the end


@contextmanager
def logging_aside(folder: Path, node: str) -> Iterator[None]:
    """Within this, stderr is a pipe that never blocks. `tee` copies it out, and into a file."""
    os.environ["RCUTILS_LOGGING_USE_STDOUT"] = "0"
    with suppress(OSError):  # tee then says that it has no file
        folder.mkdir(parents=True, exist_ok=True)
    file = folder / f"{node}_{os.getpid()}_{time.time_ns() // 10**6}.log"
    terminal = os.dup(_STDERR)
    # In its own session, it outlasts a Ctrl-C, and a crash of the node.
    command = ["tee", "-p", "--", str(file)]
    tee = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=terminal, start_new_session=True)
    assert tee.stdin
    with tee.stdin as pipe:
        with suppress(PermissionError):  # a system may allow less
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _BACKLOG)
        os.set_blocking(pipe.fileno(), False)
        os.dup2(pipe.fileno(), _STDERR)
    try:
        yield
    finally:
        os.dup2(terminal, _STDERR)
        os.close(terminal)
        with suppress(subprocess.TimeoutExpired):
            tee.wait(_LAST_LINES)
