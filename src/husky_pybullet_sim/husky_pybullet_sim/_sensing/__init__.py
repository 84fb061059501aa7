"""Simulated lidars and depth cameras."""
