"""Transitions: how they are cut, kept and stored; and the stored weights."""
