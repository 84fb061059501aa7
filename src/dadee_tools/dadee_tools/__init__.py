"""The `dadee` command, and what a robot's owner runs with it."""
