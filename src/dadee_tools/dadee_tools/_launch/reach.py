"""How far a simulation or a replay is heard."""

import os

# These reach other machines in spite of ROS_AUTOMATIC_DISCOVERY_RANGE.
FAR_PEERS = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


def limit_reach(discovery: str = "LOCALHOST") -> None:
    """For this process, and for those that it starts. LOCALHOST really is this machine alone."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery.upper()
    if discovery.upper() == "LOCALHOST":
        for name in FAR_PEERS:
            os.environ.pop(name, None)
