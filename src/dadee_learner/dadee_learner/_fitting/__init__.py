"""Fitting the response of a robot, and how far its forecasts can be trusted."""
