"""Plain robots, which share no geometry with the controller, and their halls."""
