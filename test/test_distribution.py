"""What pip installs, and what works without the extras. scripts/check_installs tries it whole."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

from dadee_core._base.extras import EXTRAS
from dadee_core.errors import DadeeError
from dadee_learner import make_estimator
from dadee_tools._launch.stack import PACKAGES

ROOT = Path(__file__).resolve().parents[1]


def build(hook, source, folder):
    program = f"from build_backend import backend; backend.{hook}({str(folder)!r})"
    environment = os.environ | {"PYTHONPATH": "scripts"}
    subprocess.run([sys.executable, "-c", program], cwd=source, env=environment, check=True)
    return next(folder.iterdir())


def test_a_wheel_by_way_of_an_sdist_has_every_file_and_node(tmp_path):
    copy, litter = tmp_path / "copy", shutil.ignore_patterns("__pycache__", "*.so", "*.egg-info")
    for folder in ("launch", "requirements", "scripts", "src"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=litter)
    for file in ("LICENSE", "MANIFEST.in", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / file, copy)
    (added := copy / "src/dadee_core/dadee_core/_added").mkdir()
    (added / "__init__.py").touch()
    shutil.unpack_archive(build("build_sdist", copy, tmp_path / "sdist"), tmp_path / "unpacked")
    wheel = zipfile.ZipFile(build("build_wheel", *tmp_path.glob("unpacked/*"), tmp_path / "wheel"))

    def files(folder, pattern, under=""):
        found = filter(Path.is_file, folder.glob(pattern))
        return {str(under / file.relative_to(folder)) for file in found}

    expected = files(copy / "launch", "*/**/*", "dadee_bringup")
    expected |= files(copy / "src/dadee_msgs", "**/*", "_dadee_msgs_source")
    for folder in copy.glob("src/*"):
        expected |= files(folder, f"{folder.name}/**/*.py")
    assert "dadee_core/_added/__init__.py" in expected
    assert not expected - set(wheel.namelist())
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    assert b"PyInit_arithmetic" in wheel.read(f"cbf_controller/_kernel/arithmetic{suffix}")
    assert b"PyInit_stretches" in wheel.read("dadee_core/_dynamics/stretches.abi3.so")
    assert b"PyInit_grid" in wheel.read(f"cbf_controller/_navigation/grid{suffix}")
    about = next(one for one in zipfile.Path(wheel).iterdir() if one.name.endswith(".dist-info"))
    assert (about / "licenses" / "LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
    described = (about / "METADATA").read_text().splitlines()
    assert {"Requires-Dist: torch>=2.4", "Provides-Extra: torch"} <= set(described)
    scripts = {line.split()[0] for line in (about / "entry_points.txt").open() if "=" in line}
    assert scripts >= {"dadee", *(f"dadee-{node}" for node in PACKAGES)}


def requirements(*files):
    lines = [line for file in files for line in (ROOT / file).read_text().splitlines()]
    return [Requirement(line) for line in lines if line and not line.startswith("#")]


def test_the_package_asks_only_for_lower_bounds_and_the_locks_meet_them():
    """A pin or an upper bound would make pip replace a user's build. ROS's wheels are one set."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = project["tool"]["setuptools"]["dynamic"]["optional-dependencies"]
    files = {file for extra in extras.values() for file in extra["file"]}
    asked = list(map(Requirement, project["project"]["dependencies"]))
    asked += requirements(*files - {"requirements/ros-wheels.txt"})
    locks = requirements(
        *(f"requirements/{name}.txt" for name in ("python", "ros-wheels", "bench"))
    )
    locked = {one.name: str(one.specifier).removeprefix("==") for one in locks}
    assert {one.name for one in asked} > {"cbfpy", "setuptools", "torch"}
    for one in asked:
        assert [bound.operator for bound in one.specifier] == [">="], one
        assert locked[one.name] in one.specifier


@pytest.fixture
def lacking(monkeypatch, tmp_path):
    """Gives a function that runs `dadee` where the named modules cannot be imported."""

    def lacking(*absent):
        (tmp_path / "sitecustomize.py").write_text(
            f"import sys\nsys.modules.update(dict.fromkeys({absent}))\n"
        )
        monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}")
        return lambda words: subprocess.run(
            ["dadee", *words.split()], capture_output=True, text=True, cwd=tmp_path
        )

    return lacking


@pytest.fixture
def plain(lacking):
    """Runs `dadee` where neither an extra nor ROS can be imported."""
    return lacking(*EXTRAS, "rclpy", "dadee_msgs")


@pytest.mark.parametrize(
    ("words", "extra"),
    [
        ("sim --set solver=cvxpy", "solvers"),
        ("up --robot husky --set solver=cvxpy", "solvers"),
        ("study regression --estimators dadee,gp", "torch"),
        ("study regression --estimators dadee --quick --scheduler inproc://none", "cluster"),
        ("bench", "solvers"),
        ("up", "ros"),
        ("run controller", "ros"),
        ("doctor", "ros"),
    ],
)
def test_a_missing_extra_is_named(plain, words, extra):
    result = plain(words)
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    assert f"dadee[{extra}]" in result.stderr


def test_the_regression_study_leaves_out_what_it_cannot_run_and_says_so(plain, tmp_path):
    x = np.linspace(0, 3, 40)
    np.savetxt(tmp_path / "table.csv", np.c_[x, np.sin(x)], delimiter=",")
    result = plain("study regression --data table.csv --quick --seed 71 --workers 1 --out study")
    assert result.returncode == 0, result.stderr
    for text in (result.stdout, (tmp_path / "study" / "report.html").read_text()):
        assert text.count("is left out: it needs gpytorch") == text.count("dadee[torch]") == 2
    assert "dadee," in (tmp_path / "study" / "table.csv").read_text()


def test_an_estimator_names_its_extra_in_python_too(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpytorch", None)
    with pytest.raises(DadeeError, match=r"'gp' needs gpytorch; .*dadee\[torch\]"):
        make_estimator("gp")


@pytest.mark.parametrize("words", ["sim", "train log.csv", "study regression --quick"])
def test_what_learns_says_how_to_get_torch(lacking, words):
    result = lacking("torch")(words)
    assert result.returncode == 2
    assert re.fullmatch("dadee .*: error: .* needs torch; pip install torch.*\n", result.stderr)


def test_the_buffer_the_metrics_and_the_tools_that_do_not_learn_load_without_torch(lacking):
    assert lacking("torch")("--help").returncode == 0
    learner = ("replay_buffer", "_ros.replay_buffer_node", "metrics", "estimators")
    tools = ("_doctor.command", "_bags.commands", "_logs.commands", "_reports.page")
    modules = [
        *(f"dadee_learner.{one}" for one in learner),
        *(f"dadee_tools.{one}" for one in tools),
    ]
    program = f"import {', '.join(modules)}; dadee_learner.make_estimator('dadee')"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "the estimator 'dadee' needs torch; pip install torch" in result.stderr.splitlines()[-1]


def test_without_the_lab_its_commands_name_it_and_the_others_are_offered(lacking):
    run = lacking("dadee_lab", "husky_pybullet_sim")
    assert "doctor" in run("--help").stdout and "study" not in run("--help").stdout
    result = run("study fleet --quick")
    assert (result.returncode, "needs the package dadee_lab" in result.stderr) == (2, True)
