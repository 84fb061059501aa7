"""The cache, on a small CMake project. scripts/check_installs has it build the real interfaces."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from dadee_core._ros.interface_cache import built_interfaces, cache_folder
from dadee_core.errors import DadeeError

# Each build leaves a line in `builds`, and stands still while there is a file `hold`.
PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(sample NONE)
file(APPEND ${CMAKE_SOURCE_DIR}/../builds "one\\n")
while(EXISTS ${CMAKE_SOURCE_DIR}/../hold)
  execute_process(COMMAND sleep 0.05)
endwhile()
install(FILES Sample.msg DESTINATION share)
"""
PROGRAM = """
from pathlib import Path
from dadee_core._ros.interface_cache import built_interfaces
print(built_interfaces(Path("sources").absolute(), Path("ros")))
"""


@pytest.fixture
def sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DADEE_CACHE", "a cache")
    (folder := tmp_path / "sources").mkdir()
    (folder / "CMakeLists.txt").write_text(PROJECT)
    (folder / "foreign_headers.cmake").touch()
    (folder / "Sample.msg").write_text("bool first")
    return folder


def builds():
    return len(Path("builds").read_text().split()) if Path("builds").exists() else 0


def start():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", PROGRAM], text=True, **pipes)


def held_build():
    Path("hold").touch()
    process = start()
    while not builds():
        assert process.poll() is None
        time.sleep(0.02)
    return process


def test_only_other_sources_or_another_ros_call_for_a_new_build(sources):
    first = built_interfaces(sources, Path("ros"))
    assert (built_interfaces(sources, Path("ros")), builds()) == (first, 1)
    (sources / "Sample.msg").write_text("bool second")
    second = built_interfaces(sources, Path("ros"))
    assert [(one / "share/Sample.msg").read_text() for one in (first, second)] == [
        "bool first",
        "bool second",
    ]
    moved = built_interfaces(sources, Path("other"))
    Path("ros/share/rclpy").mkdir(parents=True)
    Path("ros/share/rclpy/package.xml").write_text("<version>8</version>")
    assert len({first, second, moved, built_interfaces(sources, Path("ros"))}) == builds() == 4


def test_two_starts_at_once_share_one_build(sources):
    with held_build() as first, start() as second:
        said = second.stderr.readline()
        Path("hold").unlink()
        assert said.startswith("Waiting for another process")
        assert first.communicate()[0] == second.communicate()[0]
    assert (first.returncode, second.returncode, builds()) == (0, 0, 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_build_is_not_used(sources, number):
    with held_build() as process:
        process.send_signal(number)
        errors = process.communicate()[1]
    Path("hold").unlink()
    assert "Traceback" not in errors
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    prefix = built_interfaces(sources, Path("ros"))
    assert ((prefix / "share/Sample.msg").read_text(), builds()) == ("bool first", 2)
    assert set(cache_folder().iterdir()) == {prefix, prefix.with_suffix(".log")}


def test_only_a_tf2_msgs_that_is_not_our_own_calls_for_another_build(sources, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    own = built_interfaces(sources, Path("ros"))
    for prefix, is_same in ((own, True), (Path("workspace").absolute(), False)):
        (prefix / "share/tf2_msgs").mkdir(parents=True)
        (prefix / "share/tf2_msgs/package.xml").touch()
        monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
        assert (built_interfaces(sources, Path("ros")) == own) == is_same


def test_a_failed_build_leaves_only_its_log(sources):
    (sources / "Sample.msg").unlink()
    with pytest.raises(DadeeError, match=r"failed \(CMake Error.*output is in .*\.log"):
        built_interfaces(sources, Path("ros"))
    (log,) = cache_folder().iterdir()
    assert "Sample.msg" in log.read_text()


def test_missing_tools_are_named(sources, monkeypatch):
    for tool in ("make", "gcc"):
        Path(tool).symlink_to(shutil.which(tool))
    monkeypatch.setattr(os, "environ", {"PATH": str(Path.cwd()), "DADEE_CACHE": "cache"})
    with pytest.raises(DadeeError, match=r"apt-get install cmake g\+\+$"):
        built_interfaces(sources, Path("ros"))


def test_a_cache_that_cannot_be_written_names_the_variable(sources):
    Path("a cache").touch()
    with pytest.raises(DadeeError, match="name another folder in DADEE_CACHE"):
        built_interfaces(sources, Path("ros"))


def test_the_cache_is_the_users(monkeypatch):
    monkeypatch.delenv("DADEE_CACHE", raising=False)
    monkeypatch.setenv("HOME", "/home/a")
    for given, folder in (("/var/b", "/var/b"), ("", "/home/a/.cache"), ("c", "/home/a/.cache")):
        monkeypatch.setenv("XDG_CACHE_HOME", given)
        assert cache_folder() == Path(folder, "dadee")
