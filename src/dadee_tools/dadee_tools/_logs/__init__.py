"""Learning from recorded logs: `dadee train` and `dadee evaluate`."""
