"""`dadee drive`: commands from the keyboard, for the filter's input."""

import argparse
import os
import re
import select
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dadee_core._base.terminal import printable
from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core.errors import DadeeError
from dadee_tools._bags.session import ros_session
from dadee_tools._commands.output import redraw, say
from dadee_tools._launch.stack import absolute_name

_PERIOD = 0.1  # s
_HELD = 0.7  # s for which a key counts; keyboards begin to repeat one sooner
_KEY = re.compile(r"\x1b[\[O].|.", re.DOTALL)
_WAYS = {"w": (1, 0), "s": (-1, 0), "a": (0, 1), "d": (0, -1), "q": (1, 1), "e": (1, -1)}
_ARROWS = {"A": "w", "B": "s", "C": "d", "D": "a"}
_HELP = "Hold w, s, a, d or an arrow to drive, q or e for a bend. Any other key stops. Ctrl-C ends."


@contextmanager
def _single_keys() -> Iterator[int]:
    if not sys.stdin.isatty():
        raise DadeeError("it reads the keyboard, so run it in a terminal")
    before = termios.tcgetattr(keyboard := sys.stdin.fileno())
    tty.setcbreak(keyboard)
    try:
        yield keyboard
    finally:
        with suppress(termios.error):  # the terminal may be gone
            termios.tcsetattr(keyboard, termios.TCSANOW, before)


def _last_key(keyboard: int) -> str:
    if not select.select([keyboard], [], [], 0)[0]:
        return ""
    if not (keys := _KEY.findall(os.read(keyboard, 4096).decode(errors="replace"))):
        raise KeyboardInterrupt  # the terminal has closed
    return _ARROWS.get(keys[-1][-1], " ") if len(keys[-1]) > 1 else keys[-1].lower()


def _line(wish: Command, states: list) -> str:
    if not states:
        return "waiting for the controller; is it running in this ROS_DOMAIN_ID and namespace?"
    state = states[-1]
    asked, sent = (f"{v:+.2f} m/s {w:+.2f} rad/s" for v, w in (wish, state.command))
    return f"asked {asked} | sent {sent} | {printable(state.reason)}"


def drive(options: argparse.Namespace) -> int:
    topic, state = (
        absolute_name(name, options.namespace) for name in ("cmd_vel_in", "dadee/safety_state")
    )
    with _single_keys() as keyboard, ros_session(f"_dadee_drive_{os.getpid()}") as session:
        from geometry_msgs.msg import Twist

        from dadee_core._ros.messages import command_message
        from dadee_msgs.msg import SafetyState

        states: list[SafetyState] = []
        publisher = session.node.create_publisher(Twist, topic, 1)
        session.node.create_subscription(SafetyState, state, states.append, 1)
        say(_HELP)
        wish, pressed = ZERO_COMMAND, 0.0
        with suppress(KeyboardInterrupt, OSError):
            while True:
                if key := _last_key(keyboard):
                    forward, left = _WAYS.get(key, (0, 0))
                    wish, pressed = (forward * options.speed, left * options.turn), time.monotonic()
                elif time.monotonic() - pressed > _HELD:
                    wish = ZERO_COMMAND
                publisher.publish(command_message(wish, 0.0, "", False))
                del states[:-1]
                redraw(_line(wish, states))
                session.wait(_PERIOD)
        publisher.publish(command_message(ZERO_COMMAND, 0.0, "", False))
    say("")
    return 0
