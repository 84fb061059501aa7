"""Drivers that test the filter, and the score of a drive."""
