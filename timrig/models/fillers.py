"""Filled materials as arrays of phase numbers, and bounds on their conductivity. Heat flows along the last axis."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..metrology.uncertainty import Array

Cells = NDArray[np.integer]
SHAPES = ("rod", "flake", "sphere")
# About 8 GB of memory to solve.
MOST_CELLS = 10_000_000
# Overlapping particles fill the last gaps only after countless tries.
_MOST_FRACTION = 0.95
_CELLS_A_BATCH = 2_000_000


class Filler(NamedTuple):
    """Sizes are in cells. A flake is `width` thick; a sphere is `length` across. `aligned` lie along the heat flow."""

    fraction: float
    shape: str = "rod"
    length: int = 10
    width: int = 1
    aligned: float = 1 / 3


def check_grid(shape: Sequence[int]) -> None:
    if len(shape) != 3 or min(shape) < 1:
        raise InputError(f"a grid has three sizes of at least one cell, not {tuple(shape)}")
    if math.prod(shape) > MOST_CELLS:
        raise InputError(f"a grid of {math.prod(shape):,} cells is over the limit of {MOST_CELLS:,}")


def check_fillers(shape: Sequence[int], fillers: Sequence[Filler]) -> None:
    check_grid(shape)
    total = sum(filler.fraction for filler in fillers)
    if not total <= _MOST_FRACTION or len(fillers) > 255 or any(filler.fraction < 0 for filler in fillers):
        raise InputError(f"the fillers take {total:.1%} of the volume; each must be 0 or more, and all at most 95 %")
    for filler in fillers:
        if filler.shape not in SHAPES or not 0 <= filler.aligned <= 1:
            raise InputError(f"a filler is a {' or '.join(SHAPES)}, with 0 to 100 % aligned")
        if not 1 <= filler.width <= filler.length <= min(shape):
            raise InputError(
                f"a filler of {filler.length} by {filler.width} cells must be at least one cell wide, "
                f"no wider than long, and no longer than the grid's {min(shape)}"
            )


def random_cells(shape: Sequence[int], fillers: Sequence[Filler], seed: int = 0) -> Cells:
    """0 is the matrix, and the fillers count from 1. Particles may overlap, and wrap round at the sides.

    They are added until each filler has its fraction, so overlaps cost none of it.
    """
    check_fillers(shape, fillers)
    rng, cells = np.random.default_rng(seed), np.zeros(math.prod(shape), np.uint8)
    for phase, filler in enumerate(fillers, 1):
        bodies, missing = _bodies(filler), round(filler.fraction * cells.size)
        size = bodies.shape[1]
        sideways = (1 - filler.aligned) / 2
        while missing > size / 2:
            count = int(np.clip(missing // size, 1, max(_CELLS_A_BATCH // size, 1)))
            turns = rng.choice(3, count, p=(sideways, sideways, filler.aligned))
            places = (rng.integers(0, shape, (count, 1, 3)) + bodies[turns]).reshape(-1, 3)
            flat = np.ravel_multi_index(tuple(places.T), shape, mode="wrap")
            if not (cells == 0).any():
                break
            free = np.unique(flat[cells[flat] == 0])
            cells[free] = phase
            missing -= len(free)
    return cells.reshape(shape)


def _bodies(filler: Filler) -> Cells:
    """A particle's cells, turned in three ways; the last lies along the heat flow."""
    long, thin = filler.length, filler.width
    sizes = {"rod": (thin, thin, long), "flake": (thin, long, long), "sphere": (long, long, long)}[filler.shape]
    body = np.indices(sizes).reshape(3, -1).T
    if filler.shape == "sphere":
        body = body[((body - (long - 1) / 2) ** 2).sum(axis=1) <= (long / 2) ** 2]
    # Flakes across the flow all face it; those along it stand on edge.
    orders = ([1, 2, 0], [2, 1, 0], [0, 1, 2]) if filler.shape == "flake" else ([2, 0, 1], [0, 2, 1], [0, 1, 2])
    return np.stack([body[:, order] for order in orders])


def volume_fractions(masses: ArrayLike, densities: ArrayLike) -> Array:
    """The last axis runs over the phases, here and in the bounds."""
    volumes = np.asarray(masses, float) / np.asarray(densities, float)
    return np.asarray(volumes / volumes.sum(axis=-1, keepdims=True))


def wiener_bounds(fractions: ArrayLike, conductivities: ArrayLike) -> tuple[Array, Array]:
    """Layers in series and in parallel. They hold for any arrangement without surface resistance."""
    share, k = np.asarray(fractions, float), np.asarray(conductivities, float)
    return 1 / (share / k).sum(axis=-1), (share * k).sum(axis=-1)


def hashin_shtrikman_bounds(fractions: ArrayLike, conductivities: ArrayLike) -> tuple[Array, Array]:
    """Tighter, but only for a mixture without a preferred direction. The lower is Maxwell's value."""
    share, k = np.broadcast_arrays(np.asarray(fractions, float), np.asarray(conductivities, float))
    present = np.where(share > 0, k, np.nan)
    low, high = (
        1 / (share / (k + 2 * extreme[..., None])).sum(axis=-1) - 2 * extreme
        for extreme in (np.asarray(np.nanmin(present, axis=-1)), np.asarray(np.nanmax(present, axis=-1)))
    )
    return low, high
