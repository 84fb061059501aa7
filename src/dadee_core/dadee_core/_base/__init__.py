"""Types, optional packages and the terminal."""
