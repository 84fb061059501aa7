"""The dadee command: runs, their reports and benchmarks."""
