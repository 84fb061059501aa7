from setuptools import find_packages, setup

setup(
    name="cbf_controller",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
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
