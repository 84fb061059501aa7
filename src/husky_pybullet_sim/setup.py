from setuptools import find_packages, setup

setup(
    name="husky_pybullet_sim",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/husky_pybullet_sim"]),
        ("share/husky_pybullet_sim", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["simulator = husky_pybullet_sim._main:simulator"]},
)
