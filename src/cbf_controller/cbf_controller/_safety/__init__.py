"""Steps 4 and 5, make safe and explain: the one rule, its forecasts and their calibration."""
