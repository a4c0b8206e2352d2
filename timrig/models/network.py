"""The resistor network of Park and Taya (doi:10.1115/1.2159008): isothermal top and bottom, adiabatic sides."""

import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, TimrigError
from ..metrology.uncertainty import Array
from .fillers import MOST_CELLS, Cells, Filler, check_fillers, check_grid, random_cells

_MOST_ITERATIONS = 300
_LARGEST_CONTRAST = 1e9


class Solution(NamedTuple):
    """`imbalance` is the heat in less the heat out, as a share. `temperatures` run from 1 down to 0."""

    conductivity: float
    imbalance: float
    iterations: int
    temperatures: Array


class Equations(NamedTuple):
    """`inlet` and `outlet` are the conductances from the first and last layers to their plates."""

    matrix: Any
    inlet: Array
    outlet: Array


def equations(conductivity: Array, spacing: Sequence[ArrayLike], barrier: Callable[[Any, Any], Any]) -> Equations:
    """`barrier` gives the extra impedance between two slices' cells. Only the last spacing may vary."""
    from scipy import sparse

    shape = conductivity.shape
    steps = [np.broadcast_to(np.asarray(step, float), shape) for step in spacing]
    total, bands, offsets = np.zeros(shape), [], []
    for axis, stride in enumerate((shape[1] * shape[2], shape[2], 1)):
        if shape[axis] == 1:
            continue
        low, high = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        half, area = steps[axis] / (2 * conductivity), steps[axis - 1] * steps[axis - 2]
        links = np.zeros(shape)
        links[low] = area[low] / (half[low] + half[high] + barrier(low, high))
        total += links
        total[high] += links[low]
        bands += [-links.ravel()[:-stride]] * 2
        offsets += [stride, -stride]
    inlet, outlet = (2 * (conductivity * steps[0] * steps[1] / steps[2])[..., end] for end in (0, -1))
    total[..., 0] += inlet
    total[..., -1] += outlet
    return Equations(sparse.diags_array([total.ravel(), *bands], offsets=[0, *offsets], format="csr"), inlet, outlet)


def solve(
    conductivity: Array,
    spacing: Sequence[ArrayLike] = (1.0, 1.0, 1.0),
    barrier: Callable[[Any, Any], Any] = lambda *_: 0.0,
    tolerance: float = 1e-6,
) -> Solution:
    """Ruge-Stüben multigrid with conjugate gradients, until the heat balances and the flow has stopped changing."""
    import pyamg

    check_grid(conductivity.shape)
    if not (conductivity.min() > 0 and conductivity.max() <= _LARGEST_CONTRAST * conductivity.min() < np.inf):
        raise InputError(
            f"conductivities must be above zero, and within a factor of {_LARGEST_CONTRAST:g} of each other"
        )
    matrix, inlet, outlet = equations(conductivity, spacing, barrier)
    cycle = pyamg.ruge_stuben_solver(
        matrix,
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=300,
        coarse_solver="splu",
    ).aspreconditioner()
    temperatures, heat = np.zeros((2, *conductivity.shape))
    heat[..., 0] = inlet
    # Our own loop, since the libraries' stop on the residual, which says little at a high contrast.
    x, residual = temperatures.reshape(-1), heat.reshape(-1)
    direction, product, before = np.zeros(x.size), 1.0, np.inf
    for iteration in range(1, _MOST_ITERATIONS + 1):
        smoothed = cycle @ residual
        previous, product = product, float(residual @ smoothed)
        if product > 0:
            direction = smoothed + product / previous * direction
            pushed = matrix @ direction
            x += product / (direction @ pushed) * direction
            residual -= product / (direction @ pushed) * pushed
        heat_in, heat_out = (
            float((inlet * (1 - temperatures[..., 0])).sum()),
            float((outlet * temperatures[..., -1]).sum()),
        )
        if max(abs(heat_in - heat_out), abs(heat_out - before)) <= tolerance * heat_out:
            sizes = [
                np.broadcast_to(step, count).sum() for step, count in zip(spacing, conductivity.shape, strict=True)
            ]
            return Solution(
                float(heat_in * sizes[2] / (sizes[0] * sizes[1])), heat_in / heat_out - 1, iteration, temperatures
            )
        before = heat_out
    raise TimrigError(f"the network did not converge in {_MOST_ITERATIONS} iterations; try a lower contrast")


def network_conductivity(
    cells: Cells,
    conductivities: ArrayLike,
    cell_size: float = 1.0,
    surface_resistance: float = 0.0,
    tolerance: float = 1e-6,
) -> Solution:
    """`cells` number the phases from 0. `surface_resistance`, in m² K/W, lies wherever two phases meet."""
    cells, by_phase = np.asarray(cells), np.asarray(conductivities, float)
    check_grid(cells.shape)
    if cells.dtype.kind not in "biu" or cells.min() < 0 or cells.max() >= len(by_phase):
        raise InputError(f"the cells must be whole numbers from 0 to {len(by_phase) - 1}, one for each conductivity")

    def barrier(low: Any, high: Any) -> Any:
        return surface_resistance / cell_size * (cells[low] != cells[high])

    return solve(by_phase[cells.astype(np.intp)], barrier=barrier, tolerance=tolerance)


class Realisations(NamedTuple):
    """Each one's conductivity, and the largest imbalance among them."""

    conductivities: Array
    imbalance: float


def random_networks(
    shape: Sequence[int],
    fillers: Sequence[Filler],
    conductivities: ArrayLike,
    *,
    cell_size: float = 1.0,
    surface_resistance: float = 0.0,
    realisations: int = 1,
    seed: int = 0,
    workers: int = 1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Realisations:
    """The seeds count up from `seed`. With more than one worker, a script needs `if __name__ == "__main__":`."""
    check_fillers(shape, fillers)
    one = partial(_realisation, shape, fillers, conductivities, cell_size, surface_resistance)
    # Together they take no more memory than the largest grid alone.
    workers = max(min(workers, realisations, MOST_CELLS // int(np.prod(shape))), 1)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) if workers > 1 else None
    results = []
    try:
        progress(0, realisations)
        for result in (pool.map if pool else map)(one, range(seed, seed + realisations)):
            results.append(result)
            progress(len(results), realisations)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    found, imbalances = np.array(results).T
    return Realisations(found, float(np.abs(imbalances).max()))


def _realisation(
    shape: Sequence[int],
    fillers: Sequence[Filler],
    conductivities: ArrayLike,
    size: float,
    resistance: float,
    seed: int,
) -> tuple[float, float]:
    return network_conductivity(random_cells(shape, fillers, seed), conductivities, size, resistance)[:2]
