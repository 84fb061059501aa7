from setuptools import find_packages, setup

setup(
    name="dadee_tools",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dadee_tools"]),
        ("share/dadee_tools", ["package.xml"]),
        ("bin", ["bin/dadee"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "dadee = dadee_tools._main:dadee",
            "monitor = dadee_tools._main:monitor",
            "recorder = dadee_tools._main:recorder",
        ]
    },
)
