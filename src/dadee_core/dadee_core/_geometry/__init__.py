"""Shapes, distances, frames and point clouds."""
