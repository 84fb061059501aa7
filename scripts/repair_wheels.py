"""Point the ROS 2 wheels' CMake files at this venv's headers.

As shipped they name include folders on the machine that built the wheels, and CMake refuses to
link against a target whose folders do not exist.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

_BUILDER_FOLDER = re.compile(r'/opt/python/cp3[^;"\s]*include[^;"\s]*')


def _local_folder(match: re.Match[str]) -> str:
    return np.get_include() if "numpy" in match[0] else sysconfig.get_path("include")


if __name__ == "__main__":
    for path in Path(sys.prefix, "share").rglob("*.cmake"):
        repaired, count = _BUILDER_FOLDER.subn(_local_folder, path.read_text())
        if count:
            path.write_text(repaired)
