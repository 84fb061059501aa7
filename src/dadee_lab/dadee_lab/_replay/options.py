"""The flags of `dadee study replay`."""

from dadee_tools._commands.options import Commands


def add_replay(studies: Commands) -> None:
    studies.add("replay", "play logs to a filter", "dadee_lab._replay.study:study_replay")
