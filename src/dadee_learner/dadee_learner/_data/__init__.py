"""A user's arrays, the robot's transitions, and the stored transitions and weights."""
