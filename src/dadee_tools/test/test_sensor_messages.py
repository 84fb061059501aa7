"""tf and PointCloud2, as real messages."""

import math
from array import array

import numpy as np
import pytest
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2, PointField

from cbf_controller._ros.mounts import Mounts
from dadee_core._geometry.base_frame import base_pose
from dadee_core._geometry.frames import Frames
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount
from dadee_core.settings import ControllerSettings
from husky_pybullet_sim._ros.sensor_publishers import tf_message

TYPES = {"i2": PointField.INT16, "u4": PointField.UINT32, "f4": 7, "f8": PointField.FLOAT64}


def matrix(mount):
    turn = Rotation.from_euler("xyz", mount[3:]).as_matrix()
    return np.vstack([np.column_stack([turn, mount[:3]]), (0, 0, 0, 1)])


def frames_of(*links):
    frames = Frames()
    for parent, child, mount in links:
        frames.add(tf_message(parent, {child: mount}), is_static=True)
    return frames


@pytest.mark.parametrize("seed", range(10))
def test_a_lookup_goes_through_a_common_parent(seed):
    a, b, c = (Mount(*row) for row in np.random.default_rng(seed).uniform(-3, 3, (3, 6)).tolist())
    c = c._replace(pitch=math.pi / 2) if seed % 2 else c
    frames = frames_of(("top", "base", a), ("/top", "mast", b), ("mast", "/laser", c))
    found = frames.lookup("base", "laser").matrix
    assert found == pytest.approx(np.linalg.solve(matrix(a), matrix(b) @ matrix(c)))
    for exact in (found, frames.lookup("mast", "laser").matrix):
        assert Mount._from_matrix(exact)._matrix() == pytest.approx(exact[:3])


def test_a_loop_and_a_transform_that_is_no_motion_link_nothing():
    frames = frames_of(("a", "b", Mount()), ("b", "a", Mount()), ("base", "c", Mount(x=math.nan)))
    assert frames.lookup("base", "a") is frames.lookup("base", "c") is None


def test_the_namespaces_link_wins_over_the_global_one():
    frames = Frames()
    for x, rank in ((1.0, 0), (2.0, 1), (3.0, 0)):
        frames.add(tf_message("base", {"laser": Mount(x=x)}), True, rank)
    assert frames.lookup("base", "laser").matrix[0, 3] == 2


def test_a_mount_that_moves_is_taken_at_the_stamp_and_refused_when_tf_is_stale():
    frames = Frames()
    for time in (10.0, 10.1, 10.2):
        frames.add(tf_message("base", {"head": Mount(yaw=time - 10)}, time), is_static=False)
    mounts = Mounts(ControllerSettings(), frames)
    assert mounts.of_cloud("head", "base", 10.11).yaw == pytest.approx(0.1)
    with pytest.raises(DataError, match="'head' moves"):
        mounts.of_cloud("head", "base", 11.0)


def test_heights_count_from_base_footprint():
    frames = frames_of(("base", "base_footprint", Mount(z=-0.13)), ("base", "eye", Mount(z=0.2)))
    assert Mounts(ControllerSettings(), frames).of_cloud("eye", "base", 0).z == pytest.approx(0.33)


def test_scan_pose_wins_for_one_lidar_and_tf_for_two_and_none_is_guessed():
    frames = frames_of(("base", "a", Mount(x=0.2)), ("base", "b", Mount(x=-0.2)))
    mounts = Mounts(ControllerSettings(scan_pose=(0, 0, 0)), frames)
    assert mounts.of_scan("scan", "a", "base", 0) is None
    assert "tf disagrees with scan_pose: it has 'a' at [0.200," in mounts.remark
    assert [mounts.of_scan("scan", frame, "base", 0).x for frame in "ba"] == [-0.2, 0.2]
    mounts = Mounts(ControllerSettings(), Frames())
    assert mounts.of_scan("scan", "base", "base", 0) == Mount()
    for frame in ("b", "a", ""):
        with pytest.raises(DataError, match=f"tf does not link its frame '{frame}'"):
            mounts.of_scan("scan", frame, "base", 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_odometry_of_a_sensor_on_any_mount_gives_the_pose_of_its_own_robot(seed):
    random = np.random.default_rng(seed)
    x, y, yaw = random.uniform(-3, 3, 3)
    mount = Mount(*random.uniform(-1.5, 1.5, 6))
    links = [("odom", "a/base_link", Mount(x, y, yaw=yaw)), ("a/base_link", "eye", mount)]
    frames = frames_of(("odom", "b/base_link", Mount()), *links)
    seen = tf_message("odom", {"eye": Mount._from_matrix(frames.lookup("odom", "eye").matrix)})
    odometry, transform = Odometry(child_frame_id="eye"), seen.transforms[0].transform
    odometry.pose.pose.orientation, place = transform.rotation, transform.translation
    odometry.pose.pose.position = Point(x=place.x, y=place.y, z=place.z)
    assert base_pose(odometry, frames, "") == ("a/base_link", pytest.approx((x, y, yaw)))
    assert base_pose(odometry, Frames(), "eye")[0] == "eye"
    with pytest.raises(DataError, match="set outline_frame to 'eye'"):
        base_pose(odometry, Frames(), "")


def cloud_of(points, kinds, offsets, step, spare=0, big=False):
    """Of four rows, with spare bytes after each."""
    formats = ["<>"[big] + kind for kind in kinds]
    layout = np.dtype(
        {"names": list("xyz"), "formats": formats, "offsets": offsets, "itemsize": step}
    )
    table = np.zeros(len(points), layout)
    table["x"], table["y"], table["z"] = points.T
    data = b"".join(row.tobytes() + bytes(spare) for row in table.reshape(4, -1))
    fields = [
        PointField(name=name, offset=offset, datatype=TYPES[kind], count=1)
        for name, offset, kind in zip("xyz", offsets, kinds, strict=True)
    ]
    sizes = {"height": 4, "width": len(points) // 4, "point_step": step, "row_step": len(data) // 4}
    return PointCloud2(fields=fields[::-1], is_bigendian=big, data=array("B", data), **sizes)


@pytest.mark.parametrize(
    "layout",
    [
        (("f4",) * 3, (0, 4, 8), 12),
        (("f4",) * 3, (1, 5, 9), 22),
        (("f4",) * 3, (8, 0, 4), 32, 5),
        (("f8", "i2", "u4"), (0, 8, 10), 15, 0, True),
    ],
    ids=["plain", "unaligned", "shuffled and padded", "mixed and big-endian"],
)
def test_a_cloud_of_any_layout_is_read(layout):
    points = np.arange(60.0).reshape(20, 3)
    assert (Cloud._from_message(cloud_of(points, *layout)).points == points).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 6}, "do not hold"),
        ({"row_step": 7}, "do not hold"),
        ({"point_step": 10}, "field z ends after"),
        ({"fields": []}, "no field x"),
        ({"fields": [PointField(name="x", datatype=99)]}, "unknown datatype"),
        ({"width": 2**32 - 1, "height": 2**32 - 1}, "the most is 2,500,000"),
    ],
)
def test_a_malformed_cloud_is_refused_with_its_cause(change, cause):
    message = cloud_of(np.ones((20, 3)), ("f4",) * 3, (0, 4, 8), 12)
    for name, value in change.items():
        setattr(message, name, value)
    with pytest.raises(DataError, match=cause):
        Cloud._from_message(message)
