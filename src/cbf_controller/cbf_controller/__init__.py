"""The chance-constrained control-barrier controller and its source of goals."""
