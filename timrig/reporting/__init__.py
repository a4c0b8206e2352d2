"""Runs and fits as documents and spreadsheets."""
