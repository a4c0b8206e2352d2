import math

import numpy as np
import pytest
from scipy import stats

from tests.harness import main_rig
from timrig.config.calibration import standard_curve
from timrig.metrology.meter_bars import fit_line
from timrig.metrology.monte_carlo import BLOCK, monte_carlo
from timrig.metrology.rounding import with_uncertainty
from timrig.metrology.sensors import fit_curve, reversal_voltage, thermistor_temperature
from timrig.metrology.trend import remainder
from timrig.metrology.uncertainty import Input, linear
from timrig_sim.design import RESPONSES


@pytest.mark.parametrize(
    ("sensor", "ohms", "celsius"), [("T1", 33909.156, 15), ("T5", 20437.621, 25), ("ambient", 4285.211, 40)]
)
def test_thermistors_give_the_tabulated_temperatures(sensor, ohms, celsius):
    coefficients = main_rig().calibration.sensors[sensor].coefficients
    assert thermistor_temperature(ohms, coefficients) == pytest.approx(celsius + 273.15, abs=1e-5)


@pytest.mark.parametrize("ohms", [0.0, -5.0, math.nan, 1e-9])
def test_an_impossible_resistance_has_no_temperature(ohms):
    assert math.isnan(thermistor_temperature(ohms, main_rig().calibration.sensors["T1"].coefficients))


def test_reversal_cancels_an_offset_and_its_drift():
    assert reversal_voltage(3 + 10, -3 + 11, 3 + 12) == 3


def test_the_line_fit_is_numpys():
    x, y = np.random.default_rng(0).normal(size=(2, 5, 3))
    intercepts, slopes = fit_line(list(x), list(y))
    for column in range(3):
        assert (slopes[column], intercepts[column]) == pytest.approx(np.polyfit(x[:, column], y[:, column], 1))


def test_four_flat_inputs_as_in_jcgm_101_section_9_2_3():
    inputs = {name: Input(0.0, 1.0, is_flat=True) for name in "abcd"}
    result = monte_carlo(lambda x: {"y": x["a"] + x["b"] + x["c"] + x["d"]}, inputs, 1, 400_000).results["y"]
    assert (result.U, *result.interval) == pytest.approx((4.0, -3.88, 3.88), abs=0.02)


def test_a_square_at_zero_defeats_the_linear_law_but_not_monte_carlo():
    def square(x):
        return {"y": x["a"] ** 2}

    inputs = {"a": Input(0.0, 1.0)}
    result = monte_carlo(square, inputs, 1, 400_000).results["y"]
    assert linear(square, inputs)["y"].U == 0
    # Chi-squared with one degree of freedom.
    assert (result.U, result.interval[1]) == pytest.approx((2 * math.sqrt(2), 5.024), rel=0.01)


def test_the_seed_decides_the_draws():
    results = [monte_carlo(dict, {"a": Input(1.0, 1.0)}, seed, 1000) for seed in (1, 1, 2)]
    assert results[0] == results[1] != results[2]


@pytest.mark.parametrize("time_constant", [300.0, 600.0, 2000.0])
def test_the_remainder_bounds_a_decay_even_one_slower_than_expected(time_constant):
    times = np.arange(0, 3 * time_constant, 40)
    values = np.exp(-times / time_constant)
    noisy = values + np.random.default_rng(0).normal(0, 2e-4, len(times))
    assert values[-1] < remainder(times, noisy, 600.0, fewest=6).bound < 4 * values[-1]


def test_two_equal_readings_in_noise_are_not_taken_for_settled():
    values = np.array([0.9, -1.1, 1.2, -0.8, 0.1, 0.1])
    assert remainder(np.arange(6) * 40.0, values, 600.0, fewest=6).bound > 5


@pytest.mark.parametrize(
    ("value", "expanded", "text"),
    [
        (27.1234, 0.534, "27.12 ± 0.53"),
        (27.1234, 0.0996, "27.12 ± 0.10"),
        (12183.3, 870, "12180 ± 870"),
        (-0.004, 1.0, "0.0 ± 1.0"),
        (4.0, 0.0, "4"),
    ],
)
def test_rounding(value, expanded, text):
    assert with_uncertainty(value, expanded) == text


@pytest.mark.parametrize(
    ("given", "distribution"), [(Input(3.0, 2.0), stats.norm(3, 2)), (Input.flat(3.0, 2.0), stats.uniform(1, 4))]
)
def test_the_draws_follow_their_distribution_and_are_independent(given, distribution):
    blocks = []
    monte_carlo(lambda x: blocks.append((x["a"].copy(), x["b"].copy())) or x, {"a": given, "b": given}, 1, 200_000)
    a, b = np.concatenate(blocks[1:], axis=1)
    assert stats.kstest(a, distribution.cdf).pvalue > 0.01
    assert stats.kurtosis(a) == pytest.approx(distribution.stats("k"), abs=0.03)
    # The two halves of a block come from the same pairs of random numbers.
    halves = a.reshape(-1, 2, BLOCK // 2).transpose(1, 0, 2).reshape(2, -1)
    for pair in ((a, b), halves, (halves - 3) ** 2):
        assert abs(np.corrcoef(pair)[0, 1]) < 0.01


def test_the_number_of_draws_follows_the_tolerance():
    inputs = {"a": Input(0.0, 1.0)}
    for tolerance in (0.02, 0.005):
        runs = [monte_carlo(dict, inputs, seed, tolerance=tolerance) for seed in range(20)]
        misses = [abs(run.results["a"].interval[1] - 1.95996) > tolerance for run in runs]
        assert sum(misses) <= 2
        # A normal's 97.5 % point scatters by 2.67 / √n.
        assert np.mean([run.draws for run in runs]) == pytest.approx((2 * 2.67 / tolerance) ** 2, rel=0.4)


@pytest.mark.parametrize(
    ("celsius", "ohms"),
    [(-200, 18.52), (-100, 60.26), (-50, 80.31), (0, 100.0), (25, 109.73), (100, 138.51), (400, 247.09), (850, 390.48)],
)
def test_a_pt100_follows_the_table_of_iec_60751(celsius, ohms):
    """The table has two decimals, which is up to 17 mK."""
    assert standard_curve("pt100").temperature(ohms) == pytest.approx(celsius + 273.15, abs=0.017)


@pytest.mark.parametrize("ohms", [0.0, 1.0, 500.0, 1e6, math.nan])
def test_a_shorted_or_broken_rtd_has_no_temperature(ohms):
    assert math.isnan(standard_curve("pt100").temperature(ohms))


@pytest.mark.parametrize(
    ("curve", "coefficients"),
    [
        ("rtd", (100.1, 3.92e-3, -6e-7, -4.183e-12)),
        ("linear", (7.4, 2.86)),
        ("thermistor", (6e-4, 2.7e-4, -1.4e-6, 1.7e-7)),
    ],
)
def test_a_fit_gives_back_its_curve(curve, coefficients):
    kelvin = np.linspace(260, 370, 8)
    readings = np.array([RESPONSES[curve](coefficients, each) for each in kelvin])
    assert fit_curve(curve, readings, kelvin)[0] == pytest.approx(coefficients, rel=1e-6, abs=0)


def test_a_gauge_that_repeats_one_reading_has_nothing_left_to_change():
    assert remainder(np.arange(30.0), np.zeros(30), 600.0, fewest=6).bound == 0
