"""Collects transitions and learns the robot's dynamics with their uncertainty."""
