"""Measured columns with their Monte Carlo draws, in which errors that points share stay correlated."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtrit

from ..metrology.lines import weighted_line, york_line
from ..metrology.uncertainty import COVERAGE_FACTOR, Array, Input, Measured

# Scatter that the stated errors would leave less often than this is taken to be real.
_BY_CHANCE = 0.05
_MOST_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 50_000, 2_000, 600_000


@dataclass(frozen=True)
class Drawn:
    """`error` is each point's own standard uncertainty. `own` and `shared` are deviations, a row for each draw."""

    value: Array
    error: Array
    own: Array
    shared: Array

    def __getitem__(self, points: Any) -> "Drawn":
        return Drawn(self.value[points], self.error[points], self.own[:, points], self.shared[:, points])

    @property
    def U(self) -> Array:
        return np.asarray(COVERAGE_FACTOR * np.hypot(self.error, self.shared.std(axis=0)))

    def rows(self, widening: float = 1.0) -> Array:
        """The best estimates, and below them the draws; so that one expression gives a result and its spread."""
        return np.vstack([self.value, self.value + self.shared + widening * self.own])


def combine(function: Callable[..., Array], *columns: Drawn) -> Drawn:
    """Point by point."""
    values = [column.value for column in columns]
    with np.errstate(all="ignore"):
        value = function(*values)
        moved = [
            function(*(each + 1e-3 * column.error * (j == i) for j, each in enumerate(values))) - value
            for i, column in enumerate(columns)
        ]
        own, shared = (function(*(c.value + getattr(c, part) for c in columns)) - value for part in ("own", "shared"))
    return Drawn(value, 1e3 * np.sqrt(np.sum(np.square(moved), axis=0)), own, shared)


class Dice:
    """One name always gives the same draws, so that whoever names an error shares it."""

    def __init__(self, points: int, seed: int) -> None:
        self.draws = int(np.clip(_MOST_NUMBERS // max(points, 1), _FEWEST_DRAWS, _MOST_DRAWS))
        self._seed = seed

    def standard(self, name: str, columns: int = 1) -> Array:
        rng, shape = np.random.default_rng([self._seed, zlib.crc32(name.encode())]), (self.draws, columns)
        is_flat = name.endswith(" depth")
        return rng.uniform(-math.sqrt(3), math.sqrt(3), shape) if is_flat else rng.standard_normal(shape)

    def constant(self, name: str, given: Input) -> Drawn:
        """One value for all the points."""
        shared = given.uncertainty * self.standard(name)
        return Drawn(np.array([given.value]), np.zeros(1), np.zeros_like(shared), shared)


def measured(rows: Array) -> Measured | None:
    """From a best estimate and its draws, as `Drawn.rows` lays them out. `None` if it is not known."""
    best, draws = float(rows.flat[0]), rows.ravel()[1:]
    draws = draws[np.isfinite(draws)]
    if not math.isfinite(best) or len(draws) < 0.95 * rows.size:
        return None
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    expanded = COVERAGE_FACTOR * float(draws.std(ddof=1))
    # Less is only rounding.
    return Measured(best, expanded, (low, high)) if expanded > 1e-9 * abs(best) else Measured(best, 0.0, (best, best))


def student(freedom: int) -> float:
    """Makes k = 2 cover 95 % although a scatter comes from few points."""
    return max(float(stdtrit(freedom, 0.975)) / COVERAGE_FACTOR, 1.0)


class Goodness(NamedTuple):
    """`chance` is that of so large a chi-squared; `widening` is what the points' own errors were multiplied by."""

    chi_squared: float
    degrees_of_freedom: int
    chance: float
    widening: float

    @classmethod
    def of(cls, normalised: Array, parameters: int) -> "Goodness":
        chi_squared, freedom = float(normalised @ normalised), len(normalised) - parameters
        if freedom <= 0:
            return cls(chi_squared, 0, math.nan, 1.0)
        chance = float(chdtrc(freedom, chi_squared))
        widening = math.sqrt(chi_squared / freedom) * student(freedom) if chance < _BY_CHANCE else 1.0
        return cls(chi_squared, freedom, chance, widening)


class Line(NamedTuple):
    """`intercept` and `slope` are columns, laid out as `Drawn.rows`. Without stated errors there is no `goodness`."""

    intercept: Array
    slope: Array
    method: str
    residuals: Array
    errors: Array
    r_squared: float
    goodness: Goodness | None

    def at(self, x: Array) -> Array:
        return self.intercept + self.slope * x

    def to_json(self) -> dict[str, Any]:
        return {"r_squared": self.r_squared} | (self.goodness._asdict() if self.goodness else {})


def fit_line(x: Drawn, y: Drawn, method: str = "wtls") -> Line:
    """Weighted by the points' own errors; those that they share move the line without telling how well it fits."""
    ones = np.ones(len(x.value))
    is_stated = bool(((x.error > 0) | (y.error > 0)).all())
    method = method if is_stated else "ols"

    def solve(across: Array, up: Array, tolerance: float) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return (
                weighted_line(across, up, ones)
                if method == "ols"
                else york_line(across, up, x.error, y.error, tolerance)
            )

    intercept, slope = solve(x.value, y.value, 1e-12)
    residuals, freedom = y.value - intercept - slope * x.value, len(ones) - 2
    errors = np.hypot(y.error, slope * x.error)
    if is_stated and errors.all():
        goodness = Goodness.of(residuals / errors, 2)
        across, up = x.rows(goodness.widening), y.rows(goodness.widening)
    else:
        goodness = None
        errors = ones * (math.sqrt(residuals @ residuals / freedom) * student(freedom) if freedom else math.nan)
        across, up = x.rows(), y.rows()
        up[1:] += errors * np.random.default_rng(len(ones)).standard_normal(y.own.shape)
    intercepts, slopes = solve(across, up, 1e-4)
    intercepts[0], slopes[0] = intercept, slope
    spread = float(np.var(y.value))
    r_squared = 1 - float(np.mean(residuals**2)) / spread if spread else math.nan
    return Line(intercepts, slopes, method, residuals, errors, r_squared, goodness)


def distinct(values: Sequence[float] | Array, share: float = 0.02) -> int:
    """How many values differ by more than a share of the largest."""
    count, last, step = 0, -math.inf, share * np.max(np.abs(values))
    for value in np.sort(values):
        count, last = (count + 1, value) if value - last > step else (count, last)
    return count
