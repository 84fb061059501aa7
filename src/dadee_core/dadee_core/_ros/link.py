"""Fast DDS settings for a link that loses frames, such as Wi-Fi.

By default it sends datagrams of up to 64 kB, each lost with any one of its 45 frames, and asks
every 3 s what is missing. A model then never arrives before the next replaces it. And when
the link is too slow for a remote reader, publishing waits, for seconds.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from dadee_core._ros.prefixes import ament_prefixes

# A node that misses a newcomer's greeting, as on a busy machine, is found at its next announcement.
# Fast DDS makes one every 3 s, so a graph that has stood still for less need not be whole.
DISCOVERY_ROUND = 3.5  # s


class _Names(NamedTuple):
    """What Fast DDS renamed between its versions 2, of Jazzy, and 3, of Kilted."""

    variable: str
    working_folder_file: str
    heartbeat: str


_VERSION_2 = _Names(
    "FASTRTPS_DEFAULT_PROFILES_FILE", "DEFAULT_FASTRTPS_PROFILES.xml", "heartbeatPeriod"
)
_VERSION_3 = _Names(
    "FASTDDS_DEFAULT_PROFILES_FILE", "DEFAULT_FASTDDS_PROFILES.xml", "heartbeat_period"
)
_TRANSPORTS = ("DEFAULT", "DEFAULTv6", "SHM", "UDPv4", "UDPv6", "LARGE_DATA", "LARGE_DATAv6")
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<profiles>
  <participant profile_name="dadee" is_default_profile="true">
    <rtps>
      {transports}
      <propertiesPolicy><properties><property>
        <name>fastdds.max_message_size</name><value>1400</value>
      </property></properties></propertiesPolicy>
    </rtps>
  </participant>
  <data_writer profile_name="dadee_writer" is_default_profile="true">
    <times><{heartbeat}><sec>0</sec><nanosec>100000000</nanosec></{heartbeat}></times>
  </data_writer>
</profiles>
"""


def _names() -> _Names:
    """Of the Fast DDS that ROS was built on. From version 3 on, its package is named fastdds."""
    for prefix in ament_prefixes():
        with suppress(OSError):
            manifest = (prefix / "share/rmw_fastrtps_cpp/package.xml").read_bytes()
            return _VERSION_3 if b">fastdds<" in manifest else _VERSION_2
    return _VERSION_2


def profiles() -> str:
    """A profile's transports hide FASTDDS_BUILTIN_TRANSPORTS, so they repeat it or are left out."""
    chosen = os.environ.get("FASTDDS_BUILTIN_TRANSPORTS") or "DEFAULT"
    element = f'<builtinTransports non_blocking="true">{chosen}</builtinTransports>'
    transports = element if chosen in _TRANSPORTS else ""
    return _PROFILES.format(transports=transports, heartbeat=_names().heartbeat)


def _is_wanted() -> bool:
    """Not on one machine alone, nor where the user has profiles."""
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if local and not os.environ.get("ROS_STATIC_PEERS"):
        return False
    if os.environ.get(_VERSION_2.variable) or os.environ.get(_VERSION_3.variable):
        return False
    return not os.access(_names().working_folder_file, os.R_OK)


@contextmanager
def ready_for_loss() -> Iterator[None]:
    """For the nodes that are made within. Fast DDS takes such settings only from a real file."""
    variable = _names().variable
    with ExitStack() as stack:
        for folder in (None, "/dev/shm") if _is_wanted() else ():  # the disk may be read-only
            with suppress(OSError):
                file = stack.enter_context(NamedTemporaryFile(buffering=0, dir=folder))
                file.write(profiles().encode())
                os.environ[variable] = file.name
                stack.callback(os.environ.pop, variable)
                break
        yield
