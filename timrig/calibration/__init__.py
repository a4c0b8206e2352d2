"""Calibrating sensors, bars, the load cell and the gap gauge, on the bench or from a table."""
