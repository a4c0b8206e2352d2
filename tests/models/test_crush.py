"""The crush's numerics. benchmarks/crush_checks.py has the slower checks."""

import math

import numpy as np
import pytest

import timrig
from tests import crush_cases as cases
from timrig.models import crush
from timrig.models.crush import profiles
from timrig.models.crush.crushing import DENSE
from timrig.models.crush.heat import bar_resistances


def test_a_frictionless_cylinder_follows_the_closed_forms():
    cylinder = cases.frictionless_cylinder()
    assert cases.strains(cylinder)[-1] >= 0.8
    assert cases.cylinder_force_error(cylinder) < 0.01
    assert [cases.pillar_impedance_error(cylinder, strain) for strain in (0, 0.6)] == pytest.approx([0, 0], abs=0.07)


@pytest.mark.parametrize(
    ("shear_factor", "bound", "limit"), [(0, 0.4142, 0.002), (0.1, 0.137, 0.03), (0.2, -0.048, 0.03)]
)
def test_a_rings_bore_follows_avitzurs_bound(shear_factor, bound, limit):
    assert cases.ring_bore_change(shear_factor) == pytest.approx(bound, abs=limit)


def test_a_thin_tube_collapses_on_four_hinges():
    assert abs(cases.thin_tube_load_error()) < 0.08


def test_the_thesis_tubes_contact_splits_and_its_bore_closes_without_crossing():
    tube = cases.thesis_tube(0.72)
    before = tube._replace(shapes=[each for each in tube.shapes if each.thickness > 0.5e-3])
    assert all(0.86e-3 < each < 0.96e-3 for each in cases.split_thicknesses(before))
    last = tube.shapes[-1]
    assert last.thickness < 2 * 175e-6
    assert cases.deepest_crossing(tube) < 0.01
    assert len(last.folds.areas) > 10


def test_the_ideal_cone():
    """One test, since the test workers would each crush a shared one again."""
    cone = cases.crushed(crush.wall_mesh(cases.CONE_B, 38e-6))
    assert (cone.mesh.thickness, 400 * 10490 * cone.mesh.volume()) == pytest.approx((0.988e-3, 0.802e-3), rel=2e-3)
    assert cases.pressure_at(cone, 0.1) == pytest.approx(1.00e6, rel=0.05)
    assert (cases.peak_pressure(cone), cases.mean_pressure(cone)) == pytest.approx((2.25e6, 1.62e6), rel=0.07)
    assert cases.strain_under(cone, 3e6) == pytest.approx(0.75, abs=0.02)
    assert 0.7 < cases.steep_rise(cone) < 0.8
    assert abs(cases.volume_change(cone)) < 1e-3

    assert cases.flat_top(cone, 0.2) > 2 * cases.flat_top(cone, 0)
    inner, outer, lift = cases.base_ring(cone, 0.4)
    assert (lift > 38e-6, outer - inner < 0.2 * outer) == (True, True)
    assert cases.deepest_crossing(cone) < 0.01
    # A separate program of the same method gave these with eight elements, and moved by 6 % with the mesh.
    bulks = [crush.bulk_impedance(cone.mesh, cases.shape_at(cone, at), cases.ON_ALUMINIUM) for at in (0.2, 0.4, 0.6)]
    assert bulks == pytest.approx([169e-6, 124e-6, 114e-6], rel=0.06)


def test_a_thicker_wavy_wall_needs_more_pressure_and_its_folds_touch_without_crossing():
    (thick,), (thin,) = (cases.wavy(cases.CONE_B, wall, 20e-6, 1, 2, 0.45) for wall in (36e-6, 28e-6))
    assert (cases.pressure_at(thick, [0.2, 0.3, 0.4]) > cases.pressure_at(thin, [0.2, 0.3, 0.4])).all()
    assert cases.deepest_crossing(thick) < 0.02
    shape = max(thick.shapes, key=lambda each: each.folds.areas.sum())
    insulated, joined = (crush.bulk_impedance(thick.mesh, shape, crush.Conduction(420, 215, h)) for h in (0, 6e6))
    assert joined < insulated


def test_a_crossing_is_measured():
    mesh = crush.wall_mesh(profiles.tube(1e-3), 1e-4, 2, tube_pitch=3e-3)
    grid = mesh.grid.copy()
    grid[len(grid) // 2, 0, 0] += 1.5e-4
    assert (crush.crossing_depth(mesh, mesh.nodes), crush.crossing_depth(mesh, grid.reshape(-1, 2)) > 1e-5) == (0, True)


def test_a_pillar_stops_before_it_fills_its_cell():
    found = cases.crushed(crush.solid_mesh(1e-3, 1e-3, 1.1e-3, 4), friction=0)
    assert found.ending == DENSE
    assert found.thickness[-1] == pytest.approx(math.pi / 4 * 1e-3 / 1.1**2 / 0.9, rel=0.01)


def test_a_bars_constriction_is_that_of_an_even_flux():
    """A small disc on a half space (Carslaw and Jaeger), and a narrow strip in a channel (Yovanovich)."""
    round_cell = crush.solid_mesh(1e-4, 1e-4, 1.0)
    radius = np.array([0.01 * round_cell.rim])
    disc = 8 / (3 * math.pi**2 * radius) * (1 - 1.4098 * 0.01 / 1.0808)
    assert bar_resistances(round_cell, 0 * radius, radius)[0] == pytest.approx(disc, rel=1e-3)
    channel = crush.wall_mesh(profiles.tube(1e-3), 1e-4, tube_pitch=1.0)
    strip = 2 / math.pi * (1.5 - math.log(2 * math.pi * 0.01))
    assert bar_resistances(channel, np.zeros(1), np.array([0.005]))[0, 0] == pytest.approx(strip, rel=1e-3)


def test_a_power_law_is_continued_and_an_elastic_toe_is_passed_over():
    strains = np.linspace(0, 0.5, 200)
    flow = crush.FlowCurve.through(strains, 300e6 * strains**0.3)
    assert flow.stress(np.array([0, 0.25, 2])) == pytest.approx(
        300e6 * np.array([strains[1], 0.25, 2]) ** 0.3, rel=1e-3
    )
    assert crush.FlowCurve.through([0, 1], [2e8, 1e8]).stress(5.0) == 1e8
    with pytest.raises(timrig.InputError, match="positive"):
        crush.FlowCurve.through(-strains, -3e8 * strains)


def test_waves_have_their_root_mean_square_and_spare_the_tip_and_the_flat():
    waves = np.array([crush.Waviness(1e-5, seed=seed).along(cases.CONE_B) for seed in range(200)])
    half_way = np.argmin(np.abs(cases.CONE_B[:, 1] - 0.5e-3))
    assert waves[:, half_way].std() == pytest.approx(1e-5, rel=0.15)
    assert not waves[:, (cases.CONE_B[:, 0] < 5e-5) | (cases.CONE_B[:, 0] > 6e-4)].any()
    assert (crush.Waviness(1e-5, seed=7).along(cases.CONE_B) == waves[7]).all()


def test_a_sharp_profile_is_rounded_until_the_wall_fits():
    profile, moved = profiles.own_profile([0, 0.5e-3], [1e-3, 0], 2e-3, 20e-6)
    assert moved == pytest.approx(1e-3 - profile[0, 1], rel=0.05)
    assert profile[-1] == pytest.approx([2e-3 / math.sqrt(math.pi), 0], abs=1e-9)
    # The flat and the flank of the sharp cone.
    area = 4e-6 - math.pi * 0.25e-6 + math.pi * 0.5e-3 * math.hypot(0.5e-3, 1e-3)
    assert crush.wall_mesh(profile, 20e-6, 2).volume() == pytest.approx(area * 20e-6, rel=0.03)
