from pathlib import Path

from setuptools import Extension, find_packages, setup

SOURCE = Path("cbf_controller/_kernel")
KERNEL = Extension(
    "cbf_controller._kernel.arithmetic",
    sorted(map(str, SOURCE.glob("*.c"))),
    depends=[str(SOURCE / "kernel.h")],
    extra_compile_args=["-O3", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"],
    py_limited_api=True,
)

setup(
    name="cbf_controller",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    ext_modules=[KERNEL],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/cbf_controller"]),
        ("share/cbf_controller", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "controller = cbf_controller._main:controller",
            "checkpoints = cbf_controller._main:checkpoints",
        ]
    },
)
