"""The container's first process: init.py COMMAND...

When the first process ends, Linux kills all the others at once. The usual init ends with its
command. So if `dadee up` were killed, no node could send a last zero to the robot. This one waits
for the processes that the command has left behind.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress

_PASSED_ON = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
_PATIENCE = 10  # s for what is left behind, since a daemon would never end


def run(command: list[str]) -> int:
    """The command's exit code, as a shell gives it."""
    # In a group of its own, which gets the terminal, so that a Ctrl-C reaches it only once.
    child = subprocess.Popen(command, process_group=0)
    with suppress(OSError):  # there may be no terminal
        os.tcsetpgrp(0, child.pid)

    def pass_on(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child.pid, number)

    for number in _PASSED_ON:
        signal.signal(number, pass_on)
    ended = status = 0
    while ended != child.pid:
        ended, status = os.wait()
    code = os.waitstatus_to_exitcode(status)
    return code if code >= 0 else 128 - code


def wait_for_the_rest(code: int) -> None:
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(code))
    signal.alarm(_PATIENCE)
    with suppress(ChildProcessError):
        while True:
            os.wait()


if __name__ == "__main__":
    exit_code = run(sys.argv[1:])
    wait_for_the_rest(exit_code)
    sys.exit(exit_code)
