"""Finding ROS 2 and our interfaces, however either was installed. It imports neither."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

from dadee_core._ros.interface_cache import built_interfaces
from dadee_core._ros.prefixes import ament_prefixes
from dadee_core.errors import DadeeError


def _add_prefix(prefix: Path) -> None:
    prefixes = dict.fromkeys([prefix, *ament_prefixes()])
    os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(map(str, prefixes))


def _origin(package: str) -> Path | None:
    """None also for a mere folder of that name, which Python takes for a namespace package."""
    spec = importlib.util.find_spec(package)
    return Path(spec.origin) if spec and spec.origin else None


def _has_ros(prefix: Path) -> bool:
    return (prefix / "share/ament_index/resource_index/packages/rclpy").exists()


def _interface_sources() -> Path:
    spec = importlib.util.find_spec("_dadee_msgs_source")
    for folder in map(Path, (spec and spec.submodule_search_locations) or ()):
        if (folder / "package.xml").exists():
            return folder
    raise DadeeError("the package dadee_msgs is not built; build it and source the result")


def _load(prefix: Path) -> None:
    """What sourcing a prefix does. LD_LIBRARY_PATH is read only when a process starts."""
    for library in sorted(prefix.glob("lib/*.so")):
        try:
            ctypes.CDLL(str(library))
        except OSError as fault:
            raise DadeeError(
                f"the interfaces do not load ({fault}); remove {prefix} to have them built again"
            ) from None
    sys.path.insert(0, str(prefix / "python"))
    _add_prefix(prefix)


def find_ros() -> None:
    """Make rclpy and dadee_msgs importable. After a pip install, the first call builds those."""
    if not (rclpy := _origin("rclpy")):
        raise DadeeError(
            "this needs ROS 2; source an installed Jazzy, or pip install 'dadee[ros]'. "
            "In a checkout, start it through scripts/run"
        )
    wheels = Path(sys.prefix)
    in_use = _has_ros(wheels) and rclpy.resolve().is_relative_to(wheels.resolve())
    if in_use and wheels not in ament_prefixes():
        _add_prefix(wheels)
    if _origin("dadee_msgs"):
        return
    if _has_ros(wheels) and not in_use:
        raise DadeeError(
            f"the ROS 2 of {rclpy.parent} is sourced, and {wheels} has the ROS 2 wheels, so their "
            "libraries would mix; use a shell without the one, or a venv without dadee[ros]"
        )
    if not (ros := next(filter(_has_ros, ament_prefixes()), None)):
        raise DadeeError(f"the ROS 2 of {rclpy.parent} is not sourced; source its setup.bash")
    _load(built_interfaces(_interface_sources(), ros))
