"""Straight lines through points that are uncertain in both axes. The last axis runs over the points."""

import numpy as np

from .uncertainty import Array

_MOST_ITERATIONS = 100


def weighted_line(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Intercept and slope, each keeping a last axis of length one."""
    mean_x, mean_y = _mean(x, weights), _mean(y, weights)
    slope = _mean((x - mean_x) * (y - mean_y), weights) / _mean((x - mean_x) ** 2, weights)
    return mean_y - slope * mean_x, slope


def york_line(x: Array, y: Array, x_error: Array, y_error: Array, tolerance: float = 1e-12) -> tuple[Array, Array]:
    """Weighted total least squares (York et al., Am. J. Phys. 72, 367, 2004)."""
    slope = weighted_line(x, y, np.ones_like(x_error))[1]
    for _ in range(_MOST_ITERATIONS):
        weights = 1 / (y_error**2 + (slope * x_error) ** 2)
        mean_x, mean_y = _mean(x, weights), _mean(y, weights)
        adjusted = weights * ((x - mean_x) * y_error**2 + slope * (y - mean_y) * x_error**2)
        before = slope
        slope = _mean(adjusted * (y - mean_y), weights) / _mean(adjusted * (x - mean_x), weights)
        if not (np.abs(slope - before) > tolerance * np.abs(slope)).any():
            break
    return mean_y - slope * mean_x, slope


def _mean(values: Array, weights: Array) -> Array:
    return np.asarray((values * weights).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True))
