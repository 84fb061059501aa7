"""Feed the controller wild scans and clouds. It fails on any exception, warning or unsound command.

With --sanitize, the kernel is first built again, with gcc's address and undefined-behaviour checks.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import cbf_controller
from cbf_controller.controller import Controller
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

_WILD = (0.0, -0.0, -1.0, 1e-300, 1e-8, 1e9, 3e38, 1e308, -1e308, math.inf, -math.inf, math.nan)
_OUTLINES: tuple[dict[str, Any], ...] = (
    {},
    {"footprint_radius": 0.2, "scan_zero": "clear", "scan_nan": "clear"},
    {"footprint_points": (0.5, 0.1, -0.2, -0.3, 0.0, 0.0, -0.2, 0.3)},
    {"footprint": (0.05, 0.05), "margin": 0.0, "scan_over_range": "clear"},
)


class Fuzzer:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def _mostly(self, usual: float) -> float:
        return float(self._random.choice(_WILD) if self._random.random() < 0.04 else usual)

    def _count(self, usual: int) -> int:
        wild = self._random.choice([0, 1, usual + 1, 255, 2**16, 2**32 - 1])
        return int(wild if self._random.random() < 0.06 else usual)

    def _spoilt(self, values: Any) -> Any:
        spoilt = self._random.random(values.shape) < self._random.choice([0, 0.02, 0.5, 1])
        return np.where(spoilt, self._random.choice(_WILD, values.shape), values)

    def mount(self) -> Mount:
        tilts = self._random.choice([0, 0, 1])
        usual = self._random.uniform(-1, 1, 6) * (0.6, 0.6, 1, 3 * tilts, 2 * tilts, 7)
        return Mount(*map(self._mostly, usual))

    def scan(self) -> Scan:
        random = self._random
        beams = int(random.choice([0, 2, 3, 7, 360, 361, 1440, 1441, 5000]))
        step = random.choice([-1, 1]) * random.choice([0.01, 1, math.tau, 9]) / max(beams, 1)
        usual = random.uniform(-7, 7), step, random.uniform(0, 0.6), random.uniform(0.5, 9)
        first, step, least, most = map(self._mostly, usual)
        ranges = random.uniform(0, 4) + random.choice([0.01, 2]) * random.random(beams)
        return Scan(first, step, least, most, self._spoilt(ranges))

    def cloud(self) -> Cloud:
        """Through the reader of PointCloud2, which may refuse it."""
        random, count = self._random, self._count
        rows, columns, step = (int(random.choice(n)) for n in ([1, 9], [1, 257], [12, 13, 32]))
        data = bytearray(random.bytes(rows * columns * step))
        points = np.ndarray((rows * columns, 3), np.float32, data, 0, (step, 4))
        if random.random() < 0.8:
            with np.errstate(all="ignore"):
                points[:] = self._spoilt(random.normal(0, 1.5, points.shape))
        fields = [
            SimpleNamespace(name=name, offset=count(4 * axis), datatype=count(7))
            for axis, name in enumerate("xyz")
        ]
        sizes = {"height": rows, "width": columns, "point_step": step, "row_step": columns * step}
        message = SimpleNamespace(
            fields=fields,
            is_bigendian=random.random() < 0.1,
            data=np.frombuffer(data, np.uint8)[: count(len(data))].copy(),
            **{name: count(size) for name, size in sizes.items()},
        )
        return Cloud._from_message(message)

    def drive(self, outline: dict[str, Any], steps: int) -> Counter[str]:
        settings = ControllerSettings(mode="filter", **outline)
        controller, random, seen = Controller(settings, World()), self._random, Counter[str]()
        far = random.choice([0, 0, 1e6, 1e300])
        for step in range(steps):
            now, frame = 0.1 * step, str(random.integers(random.choice([1, 1, 1, 1, 40])))
            controller.observe(now, (far + math.sin(now), 0.3 * now, now))
            try:
                if random.random() < 0.5:
                    controller.observe_scan(now, self.scan(), self.mount(), "scan", frame)
                else:
                    controller.observe_cloud(now, self.cloud(), self.mount(), "cloud", frame)
            except DataError:
                seen["refused by the reader"] += 1
            controller.set_wish(now, tuple(random.uniform(-1, 1, 2)))
            decision = controller.step(now)
            assert all(abs(part) <= 1 for part in decision.command), decision
            seen[decision.status.name] += 1
        return seen


def sanitized(arguments: list[str]) -> int:
    """Run this script again, on a copy of the package with its own kernel."""
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "cbf_controller")
        source = Path(cbf_controller.__file__).resolve().parent
        shutil.copytree(source, package, ignore=shutil.ignore_patterns("arithmetic*.so"))
        checks = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
        headers = subprocess.check_output(
            [sys.executable, "-m", "pybind11", "--includes"], text=True
        ).split()
        command = (
            "g++",
            "-std=c++17",
            "-shared",
            "-fPIC",
            "-D_GLIBCXX_ASSERTIONS",
            *checks,
            *headers,
        )
        kernel = package / "_kernel"
        subprocess.run(
            [*command, *kernel.glob("*.cpp"), "-o", kernel / "arithmetic.so"], check=True
        )
        libraries = (
            subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
            for name in ("libasan.so", "libstdc++.so")
        )
        environment = os.environ | {
            "LD_PRELOAD": " ".join(libraries),
            "ASAN_OPTIONS": "detect_leaks=0",  # Python leaks at its end
            "PYTHONMALLOC": "malloc",
            "PYTHONPATH": os.pathsep.join([scratch, os.environ.get("PYTHONPATH", "")]),
        }
        return subprocess.run([sys.executable, __file__, *arguments], env=environment).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sanitize", action="store_true")
    parser.add_argument("--seeds", type=int, default=2000, help="drives of 30 steps each")
    options = parser.parse_args()
    if options.sanitize:
        return sanitized(["--seeds", str(options.seeds)])
    warnings.simplefilter("error")
    seen = Counter[str]()
    for seed in range(options.seeds):
        seen += Fuzzer(seed).drive(_OUTLINES[seed % len(_OUTLINES)], 30)
    print(f"No fault in {Path(cbf_controller.__file__).parent}: {dict(seen)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
