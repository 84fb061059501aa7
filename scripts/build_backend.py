"""Builds the distribution `dadee`, from what each ROS package's setup.py declares.

It stands in for a setup.py in the root, which would hide the packages below it from colcon.
"""

import runpy
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any
from unittest.mock import patch

import setuptools
from setuptools.build_meta import _BuildMetaBackend

# Folders without Python packages, each under the name by which the code finds it.
_DATA = {
    "dadee_bringup": ("launch", ["*/**/*.yaml", "rviz/*"]),
    "_dadee_msgs_source": ("src/dadee_msgs", ["**/*"]),
}


def _declared(folder: Path) -> dict[str, Any]:
    with chdir(folder), patch("setuptools.setup") as setup:
        runpy.run_path("setup.py")
    return dict(setup.call_args.kwargs)


def _arguments() -> dict[str, Any]:
    folders = {name: folder for name, (folder, _) in _DATA.items()}
    data = {name: patterns for name, (_, patterns) in _DATA.items()}
    extensions, scripts = [], []
    for folder in sorted(file.parent for file in Path("src").glob("*/setup.py")):
        declared = _declared(folder)
        folders |= {name: str(folder.joinpath(*name.split("."))) for name in declared["packages"]}
        data |= declared.get("package_data", {})
        for extension in declared.get("ext_modules", ()):
            for paths in (extension.sources, extension.depends, extension.include_dirs):
                paths[:] = [str(folder / path) for path in paths]
            extensions.append(extension)
        for script in declared.get("entry_points", {}).get("console_scripts", ()):
            # These go on the PATH, where `controller` would be too common a name.
            scripts.append(script if script.startswith("dadee") else f"dadee-{script}")
    return {
        "packages": list(folders),
        "package_dir": folders,
        "package_data": data,
        "ext_modules": extensions,
        "entry_points": {"console_scripts": scripts},
    }


class _Backend(_BuildMetaBackend):
    def run_setup(self, setup_script: str = "") -> None:
        # build/ is colcon's, and would carry files that have since been removed into the wheel.
        with tempfile.TemporaryDirectory() as scratch:
            setuptools.setup(**_arguments(), options={"build": {"build_base": scratch}})


backend = _Backend()
