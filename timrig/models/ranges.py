"""Where a model holds."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..errors import RangeWarning
from ..metrology.uncertainty import Array

# Every model takes floats or arrays, which broadcast, in SI units.
Values = float | Array


def arrays(*values: ArrayLike) -> tuple[Array, ...]:
    return tuple(np.asarray(each, float) for each in values)


def check_range(model: str, name: str, values: Values, low: float, high: float) -> None:
    given = np.asarray(values)
    if (outside := given[(given < low) | (given > high)]).size:
        worst = outside.min() if outside.min() < low else outside.max()
        text = f"{model} holds for {name} from {low:g} to {high:g}, but it reaches {worst:.3g}"
        warnings.warn(text, RangeWarning, stacklevel=3)
