"""The topics map and dadee/route, with the controller in a process of its own."""

import math
from array import array

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from standing_robot import HUSKY, PATIENT

from dadee_core._ros.messages import write_pose
from dadee_core._ros.node import LATCHED
from dadee_msgs.msg import SafetyState
from tf2_msgs.msg import TFMessage


def grid(cells, frame="map"):
    message = OccupancyGrid(data=array("b", cells.tobytes()))
    message.header.frame_id, message.info.resolution = frame, 0.1
    message.info.height, message.info.width = cells.shape
    return message


def test_a_latched_map_gives_a_route_in_its_frame_and_a_bad_one_is_refused(start_node, probe):
    """The robot stands at its odometry's origin, which tf puts at (2, 2) on the map."""
    cells = np.zeros((60, 100), np.int8)
    cells[:40, 50] = 100
    maps = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(grid(cells, "elsewhere"))
    settings = {"dynamics": "unicycle", "use_goal_heading": True, "recovery": False}
    settings |= HUSKY | {"use_scan": "never"}
    node = start_node("controller", use_map="always", localization=True, **settings, **PATIENT)
    odom, tf, goals = (
        probe.node.create_publisher(kind, topic, 10)
        for kind, topic in ((Odometry, "odom"), (TFMessage, "/tf"), (PoseStamped, "goal_pose"))
    )
    goal = PoseStamped()
    write_pose(goal.pose, (8.0, 2.0, 0.0))

    def publish():
        message, link = (
            Odometry(child_frame_id="base_link"),
            TransformStamped(child_frame_id="odom"),
        )
        message.header.stamp = link.header.stamp = probe.node.get_clock().now().to_msg()
        message.header.frame_id, link.header.frame_id = "odom", "map"
        link.transform.translation.x = link.transform.translation.y = 2.0
        tf.publish(TFMessage(transforms=[link])), odom.publish(message), goals.publish(goal)

    probe.node.create_timer(0.05, publish)
    states, paths = (
        probe.listen(SafetyState, "dadee/safety_state"),
        probe.listen(Path, "dadee/route"),
    )
    probe.until(lambda: states and states[-1].reason == "no map yet")
    probe.until(lambda: "map refused: it is in frame 'elsewhere'" in node.output())
    maps.publish(grid(cells))
    probe.until(lambda: paths and paths[-1].poses)
    points = np.array([(one.pose.position.x, one.pose.position.y) for one in paths[-1].poses])
    assert paths[-1].header.frame_id == "map" and points[:, 1].max() > 4.5
    assert points[[0, -1]] == pytest.approx(np.array([(2, 2), (8, 2)]), abs=0.05)

    short = grid(cells)
    short.info.width += 1
    maps.publish(short)
    probe.until(lambda: "map refused: it has 6000 cells" in node.output())
    write_pose(goal.pose, (2.0, 2.0, -math.pi / 2))
    probe.until(lambda: states[-1].command[0] == 0 and states[-1].command[1] < -0.3)
    probe.until(lambda: not paths[-1].poses)
