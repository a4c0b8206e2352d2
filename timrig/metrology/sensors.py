"""From raw readings to physical quantities, and fitting the curves that do it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .uncertainty import Array

REVERSAL_POLARITIES = (1, -1, 1)
_ZERO_CELSIUS = 273.15
# IEC 60751's A, B and C for industrial platinum thermometers.
IEC_60751 = (3.9083e-3, -5.775e-7, -4.183e-12)


def thermistor_temperature(ohms: float, coefficients: Sequence[float]) -> float:
    """Kelvin from 1/T = A + B L + C L² + D L³ with L = ln(ohms); NaN where that has no meaning."""
    if not ohms > 0:
        return math.nan
    log = math.log(ohms)
    inverse = sum(coefficient * log**power for power, coefficient in enumerate(coefficients))
    return 1 / inverse if inverse > 0 else math.nan


def rtd_temperature(ohms: float, coefficients: Sequence[float]) -> float:
    """Kelvin from Callendar-Van Dusen, R = R0 (1 + A t + B t² + C (t - 100) t³), with C only below 0 °C.

    NaN outside IEC 60751's -200 to 850 °C, which is where a shorted or broken sensor lands.
    """
    r0, a, b, c = coefficients
    excess = ohms / r0 - 1
    root = a * a + 4 * b * excess
    if not root >= 0:
        return math.nan
    t = 2 * excess / (a + math.sqrt(root))
    for _ in range(4 if t < 0 else 0):
        t -= (a * t + b * t * t + c * (t - 100) * t**3 - excess) / (a + 2 * b * t + c * (4 * t - 300) * t * t)
    return t + _ZERO_CELSIUS if -200.5 <= t <= 850.5 else math.nan


def linear_temperature(reading: float, coefficients: Sequence[float]) -> float:
    """Kelvin = a + b × reading."""
    kelvin = coefficients[0] + coefficients[1] * reading
    return kelvin if reading > 0 and kelvin > 0 else math.nan


# A `direct` sensor is read in kelvin, and the others in ohms.
CURVES: dict[str, Callable[[float, Sequence[float]], float]] = {
    "thermistor": thermistor_temperature,
    "rtd": rtd_temperature,
    "linear": linear_temperature,
    "direct": linear_temperature,
}
COEFFICIENT_COUNTS = {"thermistor": 4, "rtd": 4, "linear": 2, "direct": 2}
FEWEST_CALIBRATION_POINTS = {"thermistor": 4, "rtd": 3, "linear": 3, "direct": 3}


def fit_curve(curve: str, readings: Array, kelvin: Array) -> tuple[tuple[float, ...], int]:
    """Coefficients by least squares in temperature, and how many were free: always fewer than the temperatures."""
    distinct = len(np.unique(np.round(kelvin, 1)))
    if curve == "thermistor":
        return _fit_thermistor(np.log(readings), kelvin, (0, 1, 2, 3) if distinct > 4 else (0, 1, 3))
    if curve != "rtd":
        slope, intercept = np.polyfit(readings, kelvin, 1)
        return (float(intercept), float(slope)), 2
    t, (_, b, c) = kelvin - _ZERO_CELSIUS, IEC_60751
    # B needs a wide span to be told from noise; C needs a cryostat.
    fits_b = distinct > 3 and np.ptp(t) >= 50
    known = 1 + c * (t - 100) * t**3 * (t < 0) + (0 if fits_b else b * t**2)
    solution = np.linalg.lstsq(np.column_stack([known, t, t**2][: 2 + fits_b]), readings)[0].tolist()
    r0 = solution[0]
    return (r0, solution[1] / r0, solution[2] / r0 if fits_b else b, c), len(solution)


def _fit_thermistor(log: Array, kelvin: Array, powers: tuple[int, ...]) -> tuple[tuple[float, ...], int]:
    """Gauss-Newton, from the fit in 1/T."""
    basis = log[:, None] ** np.array(powers)
    scale = np.linalg.norm(basis, axis=0)
    basis = basis / scale
    solution = np.linalg.lstsq(basis, 1 / kelvin)[0]
    for _ in range(5):
        fitted = 1 / (basis @ solution)
        solution -= np.linalg.lstsq(basis * fitted[:, None] ** 2, kelvin - fitted)[0]
    by_power = dict(zip(powers, (solution / scale).tolist(), strict=True))
    return tuple(by_power.get(power, 0.0) for power in range(4)), len(powers)


def reversal_voltage(first: float, second: float, third: float) -> float:
    """The drop from evenly spaced readings at +, -, + current; a thermal EMF and its drift cancel."""
    return (first - 2 * second + third) / 4
