"""The start of a simulated run's folder. Another process may write the rest, at the run's end."""

from pathlib import Path

from dadee_core._storage.input import user_path
from dadee_tools._commands.output import set_aside, write_result

_FILES = (
    *("summary.json", "trajectory.csv", "steps.csv", "movers.csv", "run.png", "model.npz"),
    *("world_used.yaml", "report.html", "report.gif"),
)


def begin_run_folder(folder: Path, parameters: str, *inputs: str) -> None:
    """An earlier run is set aside whole, so that none of its files is taken for this run's.

    The `inputs` stay until they are written over, since the nodes have yet to read them.
    """
    if (folder / "steps.csv").is_file():
        needed = {user_path(name).resolve() for name in inputs if name}
        for path in (folder / name for name in _FILES):
            if path.resolve() not in needed:
                set_aside(path)
    write_result(folder / "parameters_used.yaml", parameters.encode())
