"""Step 1, sense: where the robot is, how it moves, and what is round it."""
