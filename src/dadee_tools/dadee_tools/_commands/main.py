"""The `dadee` command. Each subcommand imports what it needs only when it runs."""

import argparse
import importlib
import importlib.util
import sys

from dadee_core._base.extras import EXTRAS, lack
from dadee_core._base.terminal import printable, tolerate_any_locale
from dadee_core.errors import DadeeError
from dadee_tools._commands.log_options import add_log_commands
from dadee_tools._commands.options import Commands, add_out, positive
from dadee_tools._commands.run_options import add_run_commands

_LAB = ("sim", "study", "bench")  # the subcommands of dadee_lab, which a robot need not have


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dadee", description="Keeps a mobile robot safe while it learns its own dynamics."
    )
    commands = Commands(parser, "commands", "command")
    add_run_commands(commands)
    doctor = commands.add(
        "doctor",
        "look at the running nodes, and name what is wrong",
        "dadee_tools._doctor.command:doctor",
    )
    doctor.add_argument("--namespace", default="", help="of the stack")
    doctor.add_argument(
        "--listen", metavar="S", type=positive, default=3.0, help="seconds to listen for; 3"
    )
    add_out(doctor)
    drive = commands.add(
        "drive", "send the filter commands from the keyboard", "dadee_tools._commands.drive:drive"
    )
    drive.add_argument("--namespace", default="", help="of the stack")
    drive.add_argument("--speed", metavar="N", type=positive, default=0.5, help="m/s; 0.5")
    drive.add_argument("--turn", metavar="N", type=positive, default=0.8, help="rad/s; 0.8")
    add_log_commands(commands)
    if importlib.util.find_spec("dadee_lab"):
        importlib.import_module("dadee_lab.commands").add_commands(commands)
    return parser


def _needs_the_lab(arguments: list[str]) -> bool:
    return bool(arguments) and arguments[0] in _LAB and not importlib.util.find_spec("dadee_lab")


def _cause_of(fault: OSError) -> str:
    if fault.filename:
        return f"{fault.filename}: {fault.strerror}"
    if isinstance(fault, FileNotFoundError):  # from tempfile, which does not say why
        return f"{fault.strerror}: the disk is full or read-only; free it, or set TMPDIR"
    return fault.strerror or str(fault)


def main() -> int:
    tolerate_any_locale()
    if _needs_the_lab(sys.argv[1:]):
        cause = "this needs the package dadee_lab; build it and source the result"
        print(f"dadee {sys.argv[1]}: error: {cause}", file=sys.stderr)
        return 2
    options = _parser().parse_args()
    module, function = options.handler.split(":")
    try:
        return int(getattr(importlib.import_module(module), function)(options))
    except DadeeError as fault:
        cause = str(fault)
    except OSError as fault:
        cause = _cause_of(fault)
    except ModuleNotFoundError as fault:  # as in the small image for robots
        need = fault.name in EXTRAS and lack(fault.name)
        cause = f"this {need or f'needs the Python package {fault.name}, which is not installed'}"
    print(f"dadee {options.command}: error: {printable(cause)}", file=sys.stderr)
    return 2
