"""The nodes `learner` and `replay_buffer`."""
