import math

import pytest

from tests.bundled_recipes import FITS, fitted_conductivity, run_bundled
from tests.healthy_runs import false_alarms
from timrig.config.files import bundled

# Each recipe's points, when shortened. benchmarks/recipes.py runs them whole.
POINTS = {
    "ageing": 1,
    "bonded-joint": 1,
    "conditioned-sweep": 4,
    "gap-cycling": 2,
    "grease-gaps": 4,
    "load-cycling": 4,
    "load-sweep": 10,
    "quick-sweep": 10,
    "temperature-cycling": 1,
    "temperature-sweep": 3,
    "thickness-series": 4,
    "thin-layer": 1,
    "weights": 3,
}
# Eight kelvin above the room, the bars' sides really lose enough heat to bend their profiles.
WARM = {"ageing", "temperature-cycling", "temperature-sweep"}
# Each of these has a quicker recipe of its kind.
LONG = {"load-sweep", "temperature-cycling", "temperature-sweep", "thickness-series"}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name in LONG else name for name in sorted(bundled("recipe"))]
)
def test_a_bundled_recipe_gives_the_truth_on_its_scenario(name):
    trial = run_bundled(name, is_shortened=True)
    assert (trial.ended.status, false_alarms(trial), len(trial.points)) == ("complete", [], POINTS[name])
    harmless = {"predictive", *["curved-profile"] * (name in WARM)}
    assert all(point.settled and set(point.flags) <= harmless for point in trial.points)
    assert max(map(abs, trial.errors_in_u())) < 1
    # No recipe can narrow the uncertainty of the interface that its rig subtracts.
    of_interface = 2 * trial.bench.rig.interface_impedance.uncertainty
    widths = [math.sqrt(point.impedance.U**2 - of_interface**2) for point in trial.points]
    assert all(width < 0.15 * truth.impedance for width, truth in zip(widths, trial.truths, strict=True))
    if name in FITS:
        found, true = fitted_conductivity(trial, FITS[name]), trial.plant.specimen.conductivity
        assert abs(found.value - true) < found.U < 0.1 * true
    if name == "grease-gaps":
        # Against the closed form, since the simulator's truth would include any air.
        expected = [gap * 1e-3 / 3.5 + 3e-6 for gap in (0.18, 0.14, 0.10, 0.06)]
        assert [point.impedance.value for point in trial.points] == pytest.approx(expected, abs=0.8e-6)
    if name == "thin-layer":
        assert abs(trial.points[0].conductivity.value - 2.96) < trial.points[0].conductivity.U
