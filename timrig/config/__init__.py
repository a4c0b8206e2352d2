"""Rig, recipe, scenario and calibration files, read into validated, frozen models."""
