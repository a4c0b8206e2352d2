"""Propagation of uncertainty through any model: linear (JCGM 100) and Monte Carlo (JCGM 101)."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Model = Callable[[Mapping[str, Array]], dict[str, Array]]

COVERAGE_FACTOR = 2.0
_BLOCK = 16384
# Derivatives are central differences over this share of each input's uncertainty.
_STEP = 0.01


class Input(NamedTuple):
    """An independent input with its standard uncertainty; normal unless `is_flat`."""

    value: float
    uncertainty: float = 0.0
    is_flat: bool = False

    @classmethod
    def flat(cls, value: float, half_width: float) -> "Input":
        return cls(value, half_width / math.sqrt(3), True)


@dataclass(frozen=True)
class Measured:
    """A value with `U`, two standard deviations, and its 95 % coverage `interval`."""

    value: float
    U: float
    interval: tuple[float, float]


class Linear(NamedTuple):
    """A value, its expanded uncertainty, and each input's signed standard contribution, in the inputs' order."""

    value: float
    U: float
    contributions: Array


def linear(model: Model, inputs: Mapping[str, Input]) -> dict[str, Linear]:
    """The law of propagation of uncertainty (JCGM 100, 5.1.2), from one vectorised call of the model."""
    count = len(inputs)
    table = np.array([given[:2] for given in inputs.values()])
    steps = np.diag(_STEP * table[:, 1])
    trials = table[:, :1] + np.hstack([np.zeros((count, 1)), steps, -steps])
    with np.errstate(all="ignore"):
        outputs = model(dict(zip(inputs, trials, strict=True)))
        values = np.array(list(outputs.values()))
        contributions = (values[:, 1 : count + 1] - values[:, count + 1 :]) / (2 * _STEP)
        expanded = COVERAGE_FACTOR * np.sqrt((contributions**2).sum(axis=1))
    rows = zip(values[:, 0].tolist(), expanded.tolist(), contributions, strict=True)
    return dict(zip(outputs, map(Linear._make, rows), strict=True))


def monte_carlo(model: Model, inputs: Mapping[str, Input], draws: int, seed: int) -> dict[str, Measured]:
    """Carry every draw through the whole model. The value is the model's at the best estimates.

    Each input has a stream of its own, so one seed gives a rig's shared errors the same draws in every point.
    """
    streams = {name: np.random.default_rng([seed, zlib.crc32(name.encode())]) for name in inputs}
    with np.errstate(all="ignore"):
        best = model({name: np.array([given.value]) for name, given in inputs.items()})
        samples = {name: np.empty(draws) for name in best}
        for start in range(0, draws, _BLOCK):
            size = min(_BLOCK, draws - start)
            drawn = {name: _draw(given, streams[name], size) for name, given in inputs.items()}
            for name, block in model(drawn).items():
                samples[name][start : start + size] = block
        return {name: _summarise(float(best[name][0]), sample) for name, sample in samples.items()}


def _draw(given: Input, stream: np.random.Generator, size: int) -> Array:
    if not given.uncertainty:
        return np.full(size, given.value)
    if given.is_flat:
        half_width = given.uncertainty * math.sqrt(3)
        return stream.uniform(given.value - half_width, given.value + half_width, size)
    return stream.normal(given.value, given.uncertainty, size)


def _summarise(value: float, sample: Array) -> Measured:
    deviation = float(sample.std(ddof=1))
    # The probabilistically symmetric interval of JCGM 101, 7.7.2.
    outside = round(0.025 * len(sample))
    sample.sort()
    return Measured(value, COVERAGE_FACTOR * deviation, (float(sample[outside - 1]), float(sample[-outside - 1])))
