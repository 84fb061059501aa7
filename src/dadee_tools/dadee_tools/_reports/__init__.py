"""A run's log, its verdict, and its plots and pages."""
