"""The flags of `dadee study gazebo`."""

from pathlib import Path

from dadee_lab._studies.options import add_names, add_study
from dadee_tools._commands.options import Commands, add_assignments, positive


def add_gazebo(studies: Commands) -> None:
    purpose = "drive three robots in Gazebo: in halls with a hostile driver, or through BARN"
    seeds = "8 halls for each robot; 1 for BARN"
    gazebo = add_study(studies, "gazebo", purpose, seeds, "dadee_lab._gazebo.study")
    add_names(gazebo, "--rows", "of ours, control and approach; for BARN ours, or also control")
    add_names(gazebo, "--robots", "of burger, jackal and husky")
    add_names(gazebo, "--floors", "of dry and slippery, for every seed; each third run is slippery")
    gazebo.add_argument(
        "--minutes", metavar="N", type=positive, help="of each run; 1.5. For BARN, the warm-up; 2"
    )
    gazebo.add_argument(
        "--ros", action="store_true", help="ours on ROS 2 in real time, a process for each node"
    )
    gazebo.add_argument(
        "--data", metavar="FILE", type=Path, help="BARN's worlds as a JSON file, in place of halls"
    )
    add_names(gazebo, "--worlds", "of BARN: their numbers, or all; the file's test worlds")
    add_assignments(gazebo, "--set", "any parameter")
