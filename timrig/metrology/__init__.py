"""Sensor curves, the bar fit and its uncertainty. Arrays in, results out, SI throughout."""
