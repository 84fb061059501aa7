"""What processes take of the machine, as Linux counts it."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from subprocess import Popen


def _cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # utime and stime


def _peak_resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


class Usage:
    """CPU time counts from when it is made; memory is the most since each process began."""

    def __init__(self, processes: Mapping[str, "Popen[bytes]"]) -> None:
        self._began = time.monotonic()
        self._before = {name: (p.pid, _cpu_seconds(p.pid)) for name, p in processes.items()}

    def figures(self) -> dict[str, dict[str, float]]:
        elapsed = time.monotonic() - self._began
        return {
            name: {
                "cpu_share": (_cpu_seconds(pid) - before) / elapsed,  # of one core
                "memory_mb": _peak_resident_mb(pid),
            }
            for name, (pid, before) in self._before.items()
        }
