"""Behaving well in a terminal."""

import io
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def catch_signals() -> list[int]:
    """From now on, a request to end only adds its number to the returned list."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGHUP and signal.getsignal(number) is signal.SIG_IGN:
            continue  # under nohup
        signal.signal(number, lambda received, _: signals.append(received))
    return signals


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in text)


def tolerate_any_locale() -> None:
    """Print a question mark for a character that the terminal lacks, rather than crash."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this, a request to end exits at once. For long work whose result can be dropped."""
    handlers = {
        number: signal.signal(number, lambda *_: sys.exit(0))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
