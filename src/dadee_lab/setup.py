from setuptools import find_packages, setup

setup(
    name="dadee_lab",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"dadee_lab._gazebo": ["*.jinja"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dadee_lab"]),
        ("share/dadee_lab", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
