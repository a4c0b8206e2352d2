import numpy as np
import pytest

import timrig
from tests.running import UNDER_WINE, strict_json
from tests.running import timrig as command
from timrig import models

PASTE = {"matrix_conductivity": "0.11 W/(m K)", "filler_conductivity": "1.2 W/(m K)"}


def test_layers_are_exact_in_series_and_in_parallel():
    layers, conductivities = np.broadcast_to(np.arange(12) % 3, (12, 12, 12)), [0.2, 3.0, 1000.0]
    series = 3 / (1 / 0.2 + 1 / 3 + 1 / 1000)
    assert models.network_conductivity(layers, conductivities, tolerance=1e-10).conductivity == pytest.approx(
        series, 1e-8
    )
    assert models.network_conductivity(layers.T, conductivities).conductivity == pytest.approx(1003.2 / 3)
    with_surfaces = models.network_conductivity(layers, conductivities, 1e-6, 2e-6).conductivity
    assert with_surfaces == pytest.approx(12e-6 / (12e-6 / series + 11 * 2e-6))


@pytest.mark.parametrize("shape", ["rod", "flake", "sphere"])
def test_random_cases_have_their_fractions_and_lie_within_the_bounds(shape):
    fillers, conductivities = [models.Filler(0.2, shape, 6), models.Filler(0.1, "rod", 4)], [0.2, 1000.0, 20.0]
    cells = models.random_cells((30, 30, 24), fillers, seed=3)
    assert np.array_equal(cells, models.random_cells((30, 30, 24), fillers, seed=3))
    assert np.bincount(cells.ravel()) / cells.size == pytest.approx([0.7, 0.2, 0.1], abs=0.004)
    found = models.network_conductivity(cells, conductivities)
    (lowest, highest), (low, high) = (
        bounds([0.7, 0.2, 0.1], conductivities) for bounds in (models.wiener_bounds, models.hashin_shtrikman_bounds)
    )
    assert lowest < low < found.conductivity < high < highest
    assert abs(found.imbalance) < 1e-6


@pytest.mark.parametrize("shape", ["rod", "flake"])
def test_aligned_particles_lie_along_the_heat_flow(shape):
    def continues_upward(aligned):
        cells = models.random_cells((40, 40, 40), [models.Filler(0.05, shape, 10, 1, aligned)])
        return (cells[..., 1:] & cells[..., :-1]).sum() / cells.sum()

    assert continues_upward(0.0) < 0.1 < 0.85 < continues_upward(1.0)


def test_dilute_spheres_are_close_to_maxwell():
    cells = models.random_cells((48, 48, 48), [models.Filler(0.03, "sphere", 10)], seed=1)
    polarised = cells.mean() * (5 - 1) / (5 + 2)
    maxwell = (1 + 2 * polarised) / (1 - polarised)
    assert models.hashin_shtrikman_bounds([1 - cells.mean(), cells.mean()], [1, 5])[0] == pytest.approx(maxwell)
    assert models.network_conductivity(cells, [1, 5]).conductivity - 1 == pytest.approx(maxwell - 1, rel=0.1)


@pytest.mark.skipif(UNDER_WINE, reason="any process pool hangs under Wine 8")
def test_the_papers_first_case_across_cores():
    """Recomputed independently, it is 0.20 to 0.22. The paper's 0.3879 is above the Wiener bound of 0.365."""
    words = [f"{name}={text}" for name, text in (PASTE | {"fraction": "23.4 %", "grid": "30, 30, 60"}).items()]
    (fit,) = strict_json(command("model", "network", *words, "--workers", "2", "--json", "--plot", "n.png").stdout)[
        "fits"
    ]
    assert 0.195 < fit["conductivity"]["value"] < 0.225
    assert 0 < fit["spread"]["value"] < 0.005
    assert fit["wiener_high"]["value"] == pytest.approx(0.365, abs=5e-4)


@pytest.mark.parametrize("inputs", [{"width": "2 nm"}, {"shape": "sphere", "length": "0.9 um"}])
def test_particles_that_the_grid_cannot_hold_get_a_warning(inputs):
    case = PASTE | {"fraction": "10 %", "grid": "20, 20, 20", "realisations": 1}
    assert (
        bool(timrig.predict("network", case)[0].warnings),
        bool(timrig.predict("network", case | inputs)[0].warnings),
    ) == (False, True)


def test_masses_and_voxels():
    weighed = {"masses": "3 g, 2 g", "densities": "1 g/cm^3, 2 g/cm^3", "grid": "12, 12, 12", "realisations": 1}
    assert timrig.predict("network", PASTE | weighed)[0].filled.value == pytest.approx(0.25, abs=0.004)
    np.save("v.npy", np.broadcast_to([False, True], (3, 3, 2)))
    (fit,) = timrig.predict("network", PASTE | {"voxels": "v.npy", "thickness": "2 mm"})
    assert fit.impedance.value == pytest.approx(1e-3 / 0.11 + 1e-3 / 1.2)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"fraction": "120 %"}, "120.0% of the volume"),
        ({"fraction": "10 %", "grid": "9000, 9000, 9000"}, "over the limit"),
        ({"fraction": "10 %", "length": "1 mm"}, "no longer than the grid"),
        ({"fraction": "10 %, 5 %"}, "one for each"),
        ({"voxels": __file__}, "not an array"),
        ({}, "give one of"),
    ],
)
def test_the_impossible_is_refused(inputs, message):
    with pytest.raises(timrig.InputError, match=message):
        timrig.predict("network", PASTE | inputs)
