"""A grease or molten phase-change material on conical pits of depth `roughness`, after Yuan, Luo and co-workers.

Impedances are both faces' together, in m² K/W, for bars that conduct far better than the fluid. Angles are radians.
"""

from typing import NamedTuple

import numpy as np

from ..metrology.uncertainty import Array
from .ranges import Values, arrays, check_range

ATMOSPHERE = 101_325.0


class Gas(NamedTuple):
    """By default, air at 15 °C. `mean_free_path` is that at 288 K and one atmosphere."""

    conductivity: Values = 0.0262
    mean_free_path: Values = 0.064e-6
    accommodation: Values = 0.9
    temperature: Values = 288.15
    pressure: Values = ATMOSPHERE

    @property
    def jump(self) -> Values:
        """The length that the temperature jumps at two walls add to a gap."""
        walls = 2 * (2 - self.accommodation) / self.accommodation
        return 1.67 * self.mean_free_path * self.temperature / 288 * ATMOSPHERE / self.pressure * walls


def penetration(
    roughness: Values,
    surface_tension: Values,
    contact_angle: Values,
    wall_angle: Values,
    pressure: Values = 0.0,
    gas_pressure: Values = ATMOSPHERE,
    exact: bool = True,
) -> Array:
    """How deep the fluid enters against the trapped gas. `pressure` is the load, on top of the gas's own.

    The approximation holds without a load, and to a tenth of the pit's depth.
    """
    check_range("The pit model", "a wall angle, in degrees,", np.degrees(wall_angle), 0.1, 89)
    pull, push = arrays(
        2 * surface_tension * np.sin(contact_angle + wall_angle) * np.tan(wall_angle) / (roughness * gas_pressure),
        1 + pressure / gas_pressure,
    )
    if not exact:
        check_range("The approximate penetration", "a share of the depth", pull / 3, 0, 0.1)
        check_range("The approximate penetration", "load over gas pressure", push - 1, 0, 0.01)
        return np.asarray(roughness * np.clip(pull / 3 + 0 * push, 0, 1))
    # u = r0 / r solves u³ = pull u + push. From above, Newton's method cannot miss the root.
    narrowing = np.sqrt(np.maximum(pull, 0)) + np.cbrt(push)
    for _ in range(40):
        narrowing = narrowing - (narrowing**3 - pull * narrowing - push) / (3 * narrowing**2 - pull)
    return np.asarray(roughness * np.maximum(1 - 1 / narrowing, 0))


def fluid_contact(roughness: Values, conductivity: Values, depth: Values) -> Array:
    """Prasher's model: through the wetted part of the walls alone. The wall angle cancels."""
    (share,) = arrays(depth / roughness)
    check_range("The pit model", "a wetted share of the depth", share, 1e-6, 1)
    with np.errstate(divide="ignore"):
        return roughness / conductivity / (share * (2 - share))


def trapped_gas(roughness: Values, depth: Values, gas: Gas | None = None) -> Array:
    """In series with the contact. It does not fall to zero as the pit fills, but to 2 jump / (3 k)."""
    gas = gas or Gas()
    (height,) = arrays((roughness - depth) / gas.jump)
    # The closed form loses its digits for a cone much lower than the jump.
    safe = np.maximum(height, 1e-4)
    shape = np.where(height < 1e-4, 2 / (1 - height / 3), safe**2 / ((1 + safe) * np.log1p(safe) - safe))
    return np.asarray(shape * gas.jump / (3 * gas.conductivity))


def wetted_contact(roughness: Values, conductivity: Values) -> Array:
    """The limit of a fluid that fills the pits."""
    return np.asarray(roughness / conductivity)
