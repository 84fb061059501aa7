"""`dadee drive` in a terminal."""

import os
import pty
import signal
import subprocess

from commands import dadee
from geometry_msgs.msg import Twist


def test_keys_give_commands_that_end_when_the_key_is_let_go(probe):
    heard, (keyboard, terminal) = probe.listen(Twist, "/r/cmd_vel_in"), pty.openpty()
    command = ["dadee", "drive", "--namespace", "r", "--speed", "0.3"]
    with subprocess.Popen(command, stdin=terminal, stdout=subprocess.PIPE) as driver:
        try:
            probe.until(lambda: heard)
            for key, wish in ((b"w", (0.3, 0)), (b"\x1b[B", (-0.3, 0)), (b"E", (0.3, -0.8))):
                heard.clear()
                os.write(keyboard, key)
                probe.until(lambda wish=wish: wish in [(m.linear.x, m.angular.z) for m in heard])
                probe.until(lambda: heard[-1] == Twist())
        finally:
            driver.send_signal(signal.SIGINT)
        _, *lines = driver.communicate()[0].split(b"\r")
    assert driver.returncode == 0
    # No text ever goes over a line that has not been erased.
    assert lines and all(line.startswith(b"\x1b[Kwaiting") for line in lines)


def test_without_a_terminal_it_says_so():
    run = subprocess.run(["dadee", "drive"], input="w", capture_output=True, text=True)
    assert run.returncode == 2 and "terminal" in run.stderr
    assert dadee("drive", "--speed", "-1").returncode == 2
