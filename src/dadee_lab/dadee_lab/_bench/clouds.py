"""Taking in a depth camera's cloud, beside a bare transform of it in NumPy."""

from typing import Any

import numpy as np

from cbf_controller.controller import Controller
from dadee_core._base.threads import one_thread
from dadee_core._base.types import Array
from dadee_core.scan import Cloud, Mount
from dadee_core.settings import ControllerSettings
from dadee_core.world import World
from dadee_lab._bench.timing import median_seconds

COLUMNS, ROWS = 640, 480
MOUNT = Mount(0.4, 0.0, 0.4, -np.pi / 2, 0.0, -np.pi / 2)  # an optical frame


def depth_image(seed: int) -> Array:
    """Of the floor and an uneven wall, with holes. A row is a point of the usual 16 bytes."""
    random = np.random.default_rng(seed)
    right, down = np.meshgrid(np.linspace(-0.55, 0.55, COLUMNS), np.linspace(-0.4, 0.4, ROWS))
    depths = np.minimum(3 + np.sin(9 * right), MOUNT.z / down.clip(1e-3))
    depths += random.normal(0, 0.01, depths.shape)
    depths[random.random(depths.shape) < 0.05] = np.nan
    fields = right * depths, down * depths, depths, depths
    return np.stack(fields, axis=-1).astype(np.float32).reshape(-1, 4)


def measure_clouds(seed: int, quick: bool) -> dict[str, Any]:
    points, matrix = depth_image(seed)[:, :3], MOUNT._matrix().astype(np.float32)
    packed, turn, shift = points.copy(), matrix[:, :3].T.copy(), matrix[:, 3].copy()
    controller = Controller(ControllerSettings(mode="filter"), World())
    for stamp in (0.0, 0.1, 0.2):
        controller.observe(stamp, (0.0, 0.0, 0.0))
    calls = {
        "cloud_us": lambda: controller.observe_cloud(stamp, Cloud(points), MOUNT),
        "cloud_transform_us": lambda: packed @ turn + shift,
    }
    with one_thread():
        times = median_seconds(calls, 5 if quick else 200)
    over = times["cloud_us"] / times["cloud_transform_us"]
    return {name: 1e6 * time for name, time in times.items()} | {"cloud_over_transform": over}
