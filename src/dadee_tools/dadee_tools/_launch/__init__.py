"""What runs, with which settings, and what happens when a node ends."""
