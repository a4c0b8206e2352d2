"""From raw readings to physical quantities."""

import math
from collections.abc import Sequence

REVERSAL_POLARITIES = (1, -1, 1)


def thermistor_temperature(ohms: float, coefficients: Sequence[float]) -> float:
    """Kelvin from 1/T = A + B L + C L² + D L³ with L = ln(ohms); NaN where that has no meaning."""
    if not ohms > 0:
        return math.nan
    log = math.log(ohms)
    inverse = sum(coefficient * log**power for power, coefficient in enumerate(coefficients))
    return 1 / inverse if inverse > 0 else math.nan


def reversal_voltage(first: float, second: float, third: float) -> float:
    """The drop from evenly spaced readings at +, -, + current; a thermal EMF and its drift cancel."""
    return (first - 2 * second + third) / 4
