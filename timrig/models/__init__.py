"""Predictive models."""
