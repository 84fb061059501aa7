"""The walkers of a world: where they go, how their legs swing, and whom the robot strikes."""
