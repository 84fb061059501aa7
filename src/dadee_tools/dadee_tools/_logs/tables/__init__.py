"""Reading tables of numbers, for the logs, the reports and the regression study."""
