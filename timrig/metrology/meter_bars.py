"""The measurement model of ASTM D5470: from the bars' temperatures to the specimen's impedance."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from .uncertainty import Array, Input

# Heat flows toward the hot bar's face and away from the cold bar's.
_FLOW_SIGN = {"hot": 1.0, "cold": -1.0}


def fit_line(depths: Sequence[Array], temperatures: Sequence[Array]) -> tuple[Array, Array]:
    """Least-squares intercept and slope, in closed form, for each column of draws."""
    x, y = np.array(depths), np.array(temperatures)
    mean_x, mean_y = x.sum(axis=0) / len(x), y.sum(axis=0) / len(y)
    x -= mean_x
    y -= mean_y
    slope = np.einsum("i...,i...->...", x, y) / np.einsum("i...,i...->...", x, x)
    return mean_y - slope * mean_x, slope


def evaluate(bars: Mapping[str, Sequence[str]], inputs: Mapping[str, Array]) -> dict[str, Array]:
    """Every quantity that the inputs allow. `bars` names the sensors to fit in `hot` and in `cold`.

    Gradients and heat flows are positive from hot to cold.
    """
    area = inputs["area"]
    out: dict[str, Array] = {}
    for bar, sensors in bars.items():
        face, slope = fit_line(
            [inputs[f"{sensor} depth"] for sensor in sensors],
            [inputs[f"{sensor} temperature"] for sensor in sensors],
        )
        out[f"{bar}_face_temperature"] = face + inputs["common temperature"]
        out[f"{bar}_gradient"] = _FLOW_SIGN[bar] * slope
        out[f"{bar}_heat_flow"] = inputs[f"{bar} conductivity"] * area * out[f"{bar}_gradient"]
        out["heat_flow"] = out[f"{bar}_heat_flow"]
    if len(bars) == 2:
        hot_face, cold_face = out["hot_face_temperature"], out["cold_face_temperature"]
        out["heat_flow"] = heat_flow = (out["hot_heat_flow"] + out["cold_heat_flow"]) / 2
        out["energy_balance"] = (out["hot_heat_flow"] - out["cold_heat_flow"]) / heat_flow
        out["specimen_temperature"] = (hot_face + cold_face) / 2
        out["delta_t"] = hot_face - cold_face
        out["impedance"] = out["delta_t"] * area / heat_flow + inputs["repeatability"] + inputs["settling"]
        out["resistance"] = out["impedance"] / area
    if "thickness" in inputs:
        out["thickness"] = inputs["thickness"]
        if "impedance" in out:
            out["conductivity"] = inputs["thickness"] / out["impedance"]
    if "force" in inputs:
        out["force"] = inputs["force"]
        out["pressure"] = inputs["force"] / area
    if "joint voltage" in inputs:
        # The magnitude, since the taps may be wired either way round.
        ohms = np.abs(inputs["joint voltage"]) / inputs["joint current"]
        out["electrical_resistance"] = ohms - inputs["bar resistance"]
    return out


def residuals(depths: Sequence[Input], temperatures: Sequence[Input]) -> tuple[list[float], float]:
    """Each sensor's distance from the line, and the chance that stated errors alone would leave so much."""
    x, y = np.array([d.value for d in depths]), np.array([t.value for t in temperatures])
    face, slope = fit_line(list(x), list(y))
    left = y - (face + slope * x)
    variances = np.array(
        [t.uncertainty**2 + (slope * d.uncertainty) ** 2 for d, t in zip(depths, temperatures, strict=True)]
    )
    if len(x) < 3 or not variances.all():
        return left.tolist(), 1.0
    return left.tolist(), float(chdtrc(len(x) - 2, (left**2 / variances).sum()))
