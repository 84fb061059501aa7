"""The link's profile, in the words of the Fast DDS that will read it."""

import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dadee_core._ros.link import ready_for_loss

OLD, NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
NODE = """
import rclpy
from dadee_core._ros import link

{change}
rclpy.init()
with link.ready_for_loss():
    rclpy.create_node("linked").destroy_node()
rclpy.shutdown()
"""


@pytest.fixture(autouse=True)
def with_a_peer(monkeypatch, tmp_path):
    """A static peer calls for the profile. This one is the machine itself."""
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    monkeypatch.delenv(OLD, raising=False)
    monkeypatch.delenv(NEW, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def built_on(monkeypatch, tmp_path):
    def built_on(package):
        (folder := tmp_path / "ros/share/rmw_fastrtps_cpp").mkdir(parents=True)
        manifest = f"<package><build_depend>{package}</build_depend></package>"
        (folder / "package.xml").write_text(manifest)
        monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}/overlay:{tmp_path}/ros")

    return built_on


@pytest.mark.parametrize(
    ("package", "variable", "heartbeat"),
    [("fastrtps", OLD, "heartbeatPeriod"), ("fastdds", NEW, "heartbeat_period")],
)
def test_each_version_gets_its_own_variable_and_spelling(built_on, package, variable, heartbeat):
    built_on(package)
    with ready_for_loss():
        assert os.environ.keys() & {OLD, NEW} == {variable}
        profile = ElementTree.parse(os.environ[variable])
    assert [one.tag for one in profile.find("data_writer/times")] == [heartbeat]
    assert variable not in os.environ


@pytest.mark.parametrize("package", ["fastrtps", "fastdds"])
def test_a_users_profile_in_the_working_folder_is_left_alone(built_on, package):
    built_on(package)
    Path(f"DEFAULT_{package.upper()}_PROFILES.xml").touch()
    with ready_for_loss():
        assert not os.environ.keys() & {OLD, NEW}


def test_the_installed_fast_dds_reads_the_profile_and_finds_no_fault(start):
    spoil = "link._PROFILES = link._PROFILES.replace('times>', 'tides>')"
    ours, spoilt = (start(sys.executable, "-c", NODE.format(change=one)) for one in ("", spoil))
    assert (ours.end(), spoilt.end()) == (0, 0)
    assert "XMLPARSER" in spoilt.output()
    assert "XMLPARSER" not in ours.output()
