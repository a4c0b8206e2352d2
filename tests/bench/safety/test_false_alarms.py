import random

import pytest

from tests.harness import FIXED, Trial, on_entering, recipe, scenario
from tests.healthy_runs import combinations, false_alarms, run_healthy, would_overheat
from timrig.bench.safety.making_safe import emergency_stop

SHORT = ("bonded-joint", "conditioned-sweep", "quick-sweep", "thickness-series", "thin-layer")


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (3, 4, 5))])
def test_a_healthy_bench_raises_no_alarm(seed):
    """The full count is in benchmarks/false_alarms.py."""
    combination = random.Random(seed).choice([each for each in combinations() if each[2] in SHORT])
    trial = run_healthy(*combination, seed)
    assert (trial.ended.status, false_alarms(trial)) == ("complete", [])


@pytest.mark.parametrize(
    "case",
    [
        ("iron-rtd", "phase-change", "weights", 256),
        ("thin-film", "phase-change", "thin-layer", 350),
        pytest.param(("thin-film", "shimmed-grease", "conditioned-sweep", 280), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_melt_or_a_relaxing_grease_is_no_spike(case):
    trial = run_healthy(*case)
    assert (trial.ended.status, false_alarms(trial)) == ("complete", [])


def test_a_greases_peak_at_the_end_of_a_stroke_is_on_record_but_no_warning():
    trial = run_healthy("thin-film", "shimmed-grease", "thin-layer", 352)
    assert (false_alarms(trial), "N at the end of a stroke" in trial.warnings) == ([], True)


@pytest.mark.parametrize(("impedance", "is_too_hot"), [("50 mm^2 K/W", False), ("2000 mm^2 K/W", True)])
def test_the_simulator_tells_whether_a_stopped_step_would_have_overheated(impedance, is_too_hot):
    """20 W through 2000 mm² K/W on these bars adds 25 K, twice what the limit leaves above the coolant."""
    stop = on_entering("settling", lambda trial: emergency_stop(trial.bench))
    step = recipe({"pressure": "1 MPa", "heater": "20 W"})
    assert would_overheat(Trial(step, scenario(FIXED | {"impedance": impedance}), on_event=stop).run()) == is_too_hot
