from setuptools import find_packages, setup

setup(
    name="dadee_learner",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dadee_learner"]),
        ("share/dadee_learner", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "replay_buffer = dadee_learner._main:replay_buffer",
            "learner = dadee_learner._main:learner",
        ]
    },
)
