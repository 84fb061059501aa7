"""Fast DDS settings for a link that loses frames, such as Wi-Fi.

By default it sends datagrams of up to 64 kB, each lost with any one of its 45 frames, and asks
every 3 s what is missing. A model then never arrives before the next replaces it. And when
the link is too slow for a remote reader, publishing waits, for seconds.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import NamedTemporaryFile

# A node that misses a newcomer's greeting, as on a busy machine, is found at its next announcement.
# Fast DDS makes one every 3 s, so a graph that has stood still for less need not be whole.
DISCOVERY_ROUND = 3.5  # s

_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_WORKING_FOLDER_FILE = "DEFAULT_FASTRTPS_PROFILES.xml"
_TRANSPORTS = ("DEFAULT", "DEFAULTv6", "SHM", "UDPv4", "UDPv6", "LARGE_DATA", "LARGE_DATAv6")
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="dadee" is_default_profile="true">
    <rtps>
      {transports}
      <propertiesPolicy><properties><property>
        <name>fastdds.max_message_size</name><value>1400</value>
      </property></properties></propertiesPolicy>
    </rtps>
  </participant>
  <data_writer profile_name="dadee_writer" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>100000000</nanosec></heartbeatPeriod></times>
  </data_writer>
</profiles>
"""


def profiles() -> str:
    """A profile's transports hide FASTDDS_BUILTIN_TRANSPORTS, so they repeat it or are left out."""
    chosen = os.environ.get("FASTDDS_BUILTIN_TRANSPORTS") or "DEFAULT"
    element = f'<builtinTransports non_blocking="true">{chosen}</builtinTransports>'
    return _PROFILES.format(transports=element if chosen in _TRANSPORTS else "")


def _is_wanted() -> bool:
    """Not on one machine alone, nor where the user has profiles."""
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if local and not os.environ.get("ROS_STATIC_PEERS"):
        return False
    return not (any(map(os.environ.get, _VARIABLES)) or os.access(_WORKING_FOLDER_FILE, os.R_OK))


@contextmanager
def ready_for_loss() -> Iterator[None]:
    """For the nodes that are made within. Fast DDS takes such settings only from a real file."""
    with ExitStack() as stack:
        for folder in (None, "/dev/shm") if _is_wanted() else ():  # the disk may be read-only
            with suppress(OSError):
                file = stack.enter_context(NamedTemporaryFile(buffering=0, dir=folder))
                file.write(profiles().encode())
                os.environ[_VARIABLES[0]] = file.name
                stack.callback(os.environ.pop, _VARIABLES[0])
                break
        yield
