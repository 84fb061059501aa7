from setuptools import Extension, find_packages, setup

setup(
    name="dadee_core",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    ext_modules=[
        Extension(
            "dadee_core._dynamics.stretches",
            ["dadee_core/_dynamics/stretches.c"],
            extra_compile_args=["-O3", "-fno-trapping-math", "-fvisibility=hidden"],
            py_limited_api=True,
        )
    ],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dadee_core"]),
        ("share/dadee_core", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
