"""Starting Gazebo. Its discovery multicasts, so it always gets a network namespace of its own."""

import os
import subprocess
from pathlib import Path
from typing import IO

from dadee_core.errors import DadeeError

_CHECKOUT = Path(__file__).resolve().parents[4]
_LOOPBACK_ALONE = 'ip link set lo up && ip route add 224.0.0.0/4 dev lo && exec "$@"'
_ISOLATED = ("unshare", "--map-root-user", "--net", "sh", "-c", _LOOPBACK_ALONE, "sh")


def _prefix() -> Path:
    return Path(os.environ.get("DADEE_GAZEBO") or _CHECKOUT / ".gazebo").absolute()


def program() -> Path:
    """Where scripts/setup_gazebo puts the build of stepper.cpp."""
    return _prefix() / "bin" / "dadee-gazebo"


def _search_path() -> dict[str, str]:
    """Gazebo embeds Python, and must find its own before ours."""
    return {"PATH": f"{_prefix()}/bin:{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"}


def require_gazebo() -> None:
    if not program().is_file():
        raise DadeeError(
            f"Gazebo is not installed in {_prefix()}; run `make gazebo` in a checkout of dadee, "
            "or name the folder that it made in DADEE_GAZEBO"
        )
    try:
        trial = subprocess.run(
            [*_ISOLATED, "true"], env=_search_path(), capture_output=True, text=True, check=False
        )
        fault = trial.stderr.strip() or f"code {trial.returncode}" if trial.returncode else ""
    except OSError as error:
        fault = str(error)
    if fault:
        raise DadeeError(
            "Gazebo is only started in a network namespace with loopback alone, and none can be "
            f"made here ({fault}); it takes `unshare`, `ip` and the right to make user namespaces"
        )


def start_gazebo(arguments: list[str], home: Path, log: IO[str]) -> "subprocess.Popen[str]":
    """It ends when its input is closed. It inherits no setting of the user's Gazebo or ROS."""
    require_gazebo()
    environment = _search_path() | {
        "HOME": str(home),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": "dadee",
        "OGRE2_RESOURCE_PATH": str(_prefix() / "lib" / "OGRE-Next"),
        "__EGL_VENDOR_LIBRARY_FILENAMES": "/usr/share/glvnd/egl_vendor.d/50_mesa.json",
        "LP_NUM_THREADS": "0",  # Mesa draws in the calling thread; the study has a run on each core
        "MESA_SHADER_CACHE_DIR": str(_prefix() / "shaders"),
    }
    return subprocess.Popen(
        [*_ISOLATED, str(program()), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        cwd=home,
        env=environment,
        text=True,
        start_new_session=True,  # Ctrl-C is ours to handle
    )
