"""The settings that say what a robot senses, and those of the simulated sensors."""

from dataclasses import dataclass

from dadee_core._settings.declaration import Checked, Unset, setting
from dadee_core._settings.listings import TOPICS
from dadee_core.errors import SettingsError

# fmt: off


@dataclass(frozen=True, kw_only=True)
class Localized(Checked):
    localization: bool = setting(
        False, "Whether the world file and the goals are in the frame of localization_pose, or "
        "else of map_frame, so that they stay in place while the odometry drifts.")


@dataclass(frozen=True, kw_only=True)
class _Lidar(Checked):
    scan_pose: tuple[float, float, float] = setting(
        Unset((0.0, 0.0, 0.0)), "x, y and yaw of the lidar on the robot. If it is set, it wins "
        "over tf. A wrong one puts every obstacle in the wrong place.", "m or rad", (-7, 7))


@dataclass(frozen=True, kw_only=True)
class Sensing(Localized, _Lidar):
    use_scan: str = setting(
        "auto", "Whether scans and clouds give obstacles. With auto, the node waits for them. "
        "In Python they count from the first that comes, and only a filter with no world waits; "
        "with always, any does.",
        choices=("auto", "always", "never"))
    scan_topics: tuple[str, ...] = setting(
        (), "Topics of LaserScan, in place of scan. The robot stands until each has been heard.",
        listing=TOPICS)
    cloud_topics: tuple[str, ...] = setting(
        (), "Topics of PointCloud2. The robot stands until each has been heard.", listing=TOPICS)
    obstacle_heights: tuple[float, float] = setting(
        (0.05, 2.0), "Heights above the floor between which a point of a cloud, or of a tilted "
        "scan, is an obstacle. If the first is too low, the floor is one.", "m", (-5, 10))
    scan_placement: str = setting(
        "auto", "What places the first lidar while scan_pose is all zeros. auto becomes "
        "scan_pose if that has been set, and otherwise tf.", choices=("auto", "tf", "scan_pose"))
    scan_inverted: bool = setting(
        False, "Whether the lidar at scan_pose is mounted upside down, which mirrors its scan.")
    scan_matching: bool = setting(
        True, "Whether the motion is measured by matching scans. Without it the odometry is "
        "believed, which is safe only if it measures the body, as motion capture does.")
    scan_timeout: float = setting(
        0.5, "A lidar whose last scan is older than this blinds all that it covered. With no "
        "sensor left, the robot stops.", "s", (0.02, 5))
    cloud_timeout: float = setting(
        0.5, "The same for a source of clouds.", "s", (0.02, 5))
    scan_padding: float = setting(
        0.02, "A return this near the footprint may be of the robot's own body: what lies "
        "behind it is unseen, but it is no obstacle. At most half of margin is used.",
        "m", (0, 0.5))
    scan_zero: str = setting(
        "unseen", "What a range of exactly 0 means. Some drivers send it for no return, against "
        "REP 117; with clear, a covered lidar passes for open space.", choices=("unseen", "clear"))
    scan_nan: str = setting(
        "unseen", "The same for a range of NaN.", choices=("unseen", "clear"))
    scan_over_range: str = setting(
        "unseen", "The same for a finite range over range_max. laser_filters masks with such a "
        "range, so with clear a masked sector passes for open space.", choices=("unseen", "clear"))
    hidden_speed: float = setting(
        0.0, "Speed at which someone may step out from behind anything, so that the robot slows "
        "past doorways and shelf ends; 1.6 is a brisk walk. With 0, only those who have been seen "
        "are allowed for.", "m/s", (0, 10), live=True)
    people_time: float = setting(
        60.0, "Longest time for which people who were seen to walk are taken to be still about. "
        "Meanwhile the robot only crawls where it has not just looked; with 0, it does not slow.",
        "s", (0, 600), live=True)
    outline_frame: str = setting(
        "", "The base frame, which the outline is round. If it is empty: base_link or "
        "base_footprint. tf must link it to the odometry's child_frame_id, unless they are one.")
    map_frame: str = setting(
        "map", "With localization, the frame of the world file in tf.")
    localization_distance: float = setting(
        2.0, "Distance driven since the last localisation that stops the robot.",
        "m", (0.05, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.obstacle_heights[0] >= self.obstacle_heights[1]:
            raise SettingsError(
                f"parameter 'obstacle_heights' is {list(self.obstacle_heights)}; give the lower "
                "height first"
            )
        for topic in set(self.scan_topics or ["scan"]) & set(self.cloud_topics):
            raise SettingsError(f"parameter 'cloud_topics' names {topic}, which is read as scans")
        given = self.scan_placement == "auto" and not isinstance(self.scan_pose, Unset)
        if given or any(self.scan_pose) or self.scan_inverted:
            object.__setattr__(self, "scan_placement", "scan_pose")
        elif self.scan_placement == "auto":
            object.__setattr__(self, "scan_placement", "tf")


@dataclass(frozen=True, kw_only=True)
class SimulatedFaults(Checked):
    """What real sensors do. The Husky and the plain robots share these."""

    scan_misses: float = setting(
        0.0, "Share of the beams that give no return although something is there.", limits=(0, 1))
    scan_ghosts: int = setting(
        0, "Beams of each scan that give a false return within 2 m.", limits=(0, 100))
    scan_mask: tuple[float, float] = setting(
        (0.0, 0.0), "The sector, counter-clockwise in the lidar's frame, that is masked with "
        "range_max + 1.", "degrees", (-360, 360))
    scan_driver: str = setting(
        "rep117", "What the driver sends for a beam that is too close or has no return: −∞ and "
        "+∞, or for both 0, or NaN.", choices=("rep117", "zero", "nan"))
    rear_lidar: bool = setting(
        False, "Whether a second lidar, rear_laser, publishes scan too. It is the first one turned "
        "half round about the robot's centre, and upside down.")
    camera_field: float = setting(
        0.0, "Width of the view of a depth camera at the robot's front, which publishes cloud; 0 "
        "for none.", "degrees", (0, 120))


@dataclass(frozen=True, kw_only=True)
class SimulatedLidar(SimulatedFaults, _Lidar):
    scan_rate: float = setting(
        10.0, "Rate of the lidar. It scans only while anyone listens.", "Hz", (1, 50))
    scan_beams: int = setting(
        360, "Beams of the lidar.", limits=(8, 10_000))
    scan_field: float = setting(
        360.0, "The lidar's field of view, centred on its x axis.", "degrees", (10, 360))
    scan_range: tuple[float, float] = setting(
        (0.12, 12.0), "The least and the most range that the lidar measures.", "m", (0, 100))
    scan_noise: float = setting(
        0.01, "Standard deviation of a range.", "m", (0, 0.5))

# fmt: on
