"""The ROS 2 workspaces that are sourced."""

import os
from pathlib import Path


def ament_prefixes() -> list[Path]:
    return [
        Path(part) for part in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if part
    ]
