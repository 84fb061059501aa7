"""The arithmetic of a control step, in C. arithmetic.pyi describes each function."""
