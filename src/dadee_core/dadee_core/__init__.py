"""Geometry, worlds, settings, transitions and the published dynamics model."""
