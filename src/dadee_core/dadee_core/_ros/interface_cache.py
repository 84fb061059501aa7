"""Builds dadee_msgs for an install by pip, which cannot know the ROS 2 that it will meet.

A build gets its final name only when it is whole, so a folder of that name can be used at once.
"""

import fcntl
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from dadee_core._base.extras import require
from dadee_core._ros.prefixes import ament_prefixes
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError

_PURPOSE = "building the ROS 2 interfaces"
_FORMAT_VERSION = 1  # of a build's layout
_MOST_JOBS = 4  # each compiler takes some hundred MB


def cache_folder() -> Path:
    if own := os.environ.get("DADEE_CACHE"):
        return user_path(own).absolute()
    home = os.environ.get("XDG_CACHE_HOME", "")
    return Path(home if home.startswith("/") else Path.home() / ".cache", "dadee")


def _installed() -> list[Path]:
    """Without our own builds, which a node inherits from `dadee up`, with their tf2_msgs."""
    return [prefix for prefix in ament_prefixes() if prefix.parent != cache_folder()]


def _key(sources: Path, ros: Path) -> str:
    python = sys.version, sysconfig.get_config_var("SOABI")
    digest = hashlib.sha256(repr((_FORMAT_VERSION, python, str(ros.resolve()))).encode())
    # The manifests hold the versions, which change when ROS is upgraded in place.
    manifests = [(ros, f"share/{name}*/package.xml") for name in ("rcl", "rmw", "rosidl")]
    manifests += [(prefix, "share/tf2_msgs/package.xml") for prefix in _installed()]
    for folder, pattern in ((sources, "**/*"), *manifests):
        for file in filter(Path.is_file, sorted(folder.glob(pattern))):
            digest.update(repr((str(file.relative_to(folder)), file.read_bytes())).encode())
    return digest.hexdigest()[:16]


def _check_tools() -> None:
    tools = {"cmake": ["cmake"], "make": ["make"]}
    for package, variable, usual in (("gcc", "CC", "cc"), ("g++", "CXX", "c++")):
        tools[package] = os.environ.get(variable, "").split()[:1] or [usual, package]
    missing = [package for package, names in tools.items() if not any(map(shutil.which, names))]
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        missing.append(f"python{sysconfig.get_python_version()}-dev")
    if missing:
        raise DadeeError(
            f"{_PURPOSE} needs {', '.join(missing)}; sudo apt-get install {' '.join(missing)}"
        )
    require(_PURPOSE, "catkin_pkg", "em", "lark", "setuptools")


@contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Even in a node, which otherwise only notes a signal, and in a way that clears up."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) != signal.SIG_IGN:
                    before = signal.signal(number, lambda caught, _: sys.exit(128 + caught))
                    stack.callback(signal.signal, number, before)
        yield


def _cmake(arguments: list[str], log: IO[bytes]) -> None:
    ament = os.pathsep.join(map(str, _installed()))
    cmake = os.pathsep.join(filter(None, (ament, os.environ.get("CMAKE_PREFIX_PATH"))))
    with subprocess.Popen(
        ["cmake", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        env=os.environ | {"AMENT_PREFIX_PATH": ament, "CMAKE_PREFIX_PATH": cmake, "DESTDIR": ""},
        process_group=0,
    ) as process:
        try:
            code = process.wait()
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if code:
        lines = Path(log.name).read_text(errors="replace").splitlines()
        cause = next((line.strip() for line in lines if "error" in line.lower()), f"code {code}")
        raise DadeeError(f"{_PURPOSE} failed ({cause}); the whole output is in {log.name}")


def _build(sources: Path, scratch: Path, log: IO[bytes]) -> Path:
    build, prefix = scratch / "build", scratch / "install"
    settings = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": "$ORIGIN",
        "CMAKE_PROJECT_INCLUDE": sources / "foreign_headers.cmake",
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    _cmake(["-S", str(sources), "-B", str(build), "-G", "Unix Makefiles", *options], log)
    jobs = min(len(os.sched_getaffinity(0)), _MOST_JOBS)
    _cmake(["--build", str(build), "--parallel", str(jobs)], log)
    _cmake(["--install", str(build)], log)
    for file in filter(Path.is_file, prefix.rglob("*")):  # a robot's power may go at any time
        with file.open("rb") as written:
            os.fsync(written.fileno())
    return prefix


def _make(sources: Path, prefix: Path) -> None:
    prefix.parent.mkdir(parents=True, exist_ok=True)
    # The log is also the lock. The compilers inherit it, so if this process is killed outright,
    # it is held until the last of them has ended.
    with prefix.with_suffix(".log").open("ab") as log:
        try:
            fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Waiting for another process that is {_PURPOSE}.", file=sys.stderr, flush=True)
            fcntl.flock(log, fcntl.LOCK_EX)
        if prefix.exists():
            return
        notice = f"Building the ROS 2 interfaces in {prefix}. It takes a minute or two, once."
        print(notice, file=sys.stderr, flush=True)
        log.truncate(0)
        scratch = prefix.with_suffix(".unfinished")
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            _build(sources, scratch, log).rename(prefix)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def built_interfaces(sources: Path, ros: Path) -> Path:
    """The prefix that holds dadee_msgs for these sources, this Python and the ROS 2 in `ros`."""
    prefix = cache_folder() / f"interfaces-{_key(sources, ros)}"
    try:
        if not prefix.exists():
            _check_tools()
            with _ended_by_signals():
                _make(sources, prefix)
    except OSError as fault:
        raise DadeeError(
            f"{_PURPOSE} in {prefix.parent} failed ({fault.strerror}); "
            "name another folder in DADEE_CACHE"
        ) from None
    return prefix
