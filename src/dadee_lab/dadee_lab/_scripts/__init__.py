"""Long measurements, which are run by hand with `python -m`."""
