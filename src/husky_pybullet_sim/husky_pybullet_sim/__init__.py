"""A Husky in PyBullet, with the limits and the odometry of its base."""
