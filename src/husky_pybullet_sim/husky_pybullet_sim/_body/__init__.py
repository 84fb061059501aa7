"""The Husky and its world in PyBullet."""
