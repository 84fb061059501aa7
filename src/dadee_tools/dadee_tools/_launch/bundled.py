"""The files of the package dadee_bringup: worlds, robots, presets and scenarios."""

import importlib.util
from contextlib import suppress
from pathlib import Path

from dadee_core._ros.prefixes import ament_prefixes
from dadee_core._storage.input import suggest, user_path
from dadee_core.errors import DadeeError, SettingsError

PLAIN = {"preset": "default", "scenario": "nominal"}  # these have no file


def bundled(name: str) -> Path:
    """A file or folder of the package dadee_bringup, from a ROS workspace or from pip."""
    prefixes = ament_prefixes()
    # It depends on this package, so `colcon test` leaves it off the path; look beside us.
    prefixes += [
        prefix.with_name("dadee_bringup") for prefix in prefixes if prefix.name == "dadee_tools"
    ]
    folders = [prefix / "share" / "dadee_bringup" for prefix in prefixes]
    if spec := importlib.util.find_spec("dadee_bringup"):
        folders += map(Path, spec.submodule_search_locations or ())
    for folder in folders:
        if (folder / name).exists():
            return folder / name
    raise DadeeError(f"cannot find {name} of the package dadee_bringup; build and source it")


def find_world(name: str) -> str:
    """The absolute path of a world, given as a path or as the name of a bundled one."""
    path = user_path(name, SettingsError)
    if path.exists() or path.suffix or len(path.parts) != 1:
        return str(path.absolute())
    worlds = {world.stem: world for world in bundled("worlds").glob("*.yaml")}
    if name not in worlds:
        raise SettingsError(
            f"'{name}' is neither a file nor a bundled world; {suggest(name, worlds)}"
        )
    return str(worlds[name])


def bundled_parameters(kind: str, name: str) -> Path:
    """The file of a preset, a scenario or a robot."""
    files = {path.stem: path for path in bundled(f"config/{kind}s").glob("*.yaml")}
    if name not in files:
        names = [*files, PLAIN[kind]] if kind in PLAIN else files
        raise SettingsError(f"there is no {kind} '{name}'; {suggest(name, names)}")
    return files[name]


def scenarios() -> list[str]:
    with suppress(DadeeError):
        files = bundled("config/scenarios").glob("*.yaml")
        return [PLAIN["scenario"], *sorted(path.stem for path in files)]
    return [PLAIN["scenario"]]
