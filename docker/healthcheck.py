"""Exit with 0 if the container's node is running, and otherwise with 1, as Docker wants it.

DADEE_NODE (controller) and DADEE_NAMESPACE say which. A robot that is stopped, or wired wrongly,
is no fault of the container's: `dadee doctor` tells of that.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def fault(node: str, namespace: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = ["dadee", "doctor", f"--namespace={namespace}", "--listen=0.5", f"--out={folder}"]
        environment = os.environ | {"ROS_LOG_DIR": folder}  # or each check would leave a file
        doctor = subprocess.run(command, capture_output=True, text=True, env=environment)
        if not (file := Path(folder, "summary.json")).exists():
            return doctor.stderr.strip() or f"the doctor ended with code {doctor.returncode}"
        summary = json.loads(file.read_bytes())
    if node not in summary["nodes"]:
        return f"there is no {node} in {summary['namespace']}"
    mute = ("unresponsive", summary["nodes"][node])
    return "".join(
        one["problem"] for one in summary["findings"] if (one["code"], one["subject"]) == mute
    )


if __name__ == "__main__":
    node = os.environ.get("DADEE_NODE") or "controller"
    sys.exit(fault(node, os.environ.get("DADEE_NAMESPACE", "")) or 0)
