from pathlib import Path

from pybind11.setup_helpers import Pybind11Extension
from setuptools import find_packages, setup


def extension(folder: str, name: str) -> Pybind11Extension:
    """Of all the C++ files in one of the package's folders."""
    source = Path("cbf_controller", folder)
    return Pybind11Extension(
        f"cbf_controller.{folder}.{name}",
        sorted(map(str, source.glob("*.cpp"))),
        depends=sorted(map(str, source.glob("*.h"))),
        extra_compile_args=["-O3", "-fno-math-errno", "-fno-trapping-math", "-fcx-limited-range"],
        cxx_std=17,
    )


setup(
    name="cbf_controller",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    ext_modules=[extension("_kernel", "arithmetic"), extension("_navigation", "grid")],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/cbf_controller"]),
        ("share/cbf_controller", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "controller = cbf_controller._main:controller",
            "watchdog = cbf_controller._main:watchdog",
            "checkpoints = cbf_controller._main:checkpoints",
        ]
    },
)
