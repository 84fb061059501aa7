"""The flags of `dadee study gazebo`."""

from dadee_lab._studies.options import add_study
from dadee_tools._commands.options import Commands


def add_gazebo(studies: Commands) -> None:
    add_study(studies, "gazebo", "drive robots in Gazebo", "4", "dadee_lab._gazebo.study")
