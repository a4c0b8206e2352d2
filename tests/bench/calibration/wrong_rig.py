"""The main rig with wrong calibrations, put right on a simulated bench."""

import numpy as np

import timrig
from tests.harness import edited_rig_text, main_rig, scenario_text
from tests.running import write
from timrig.bench.instruments.simulation import build_simulator
from timrig.config.rig import load_rig
from timrig.config.scenario import load_scenario


def misstate_conductivities(rig):
    rig["bars"]["hot"]["conductivity"], rig["bars"]["cold"]["conductivity"] = "230 W/(m K)", "200 W/(m K)"


def wrong_rig(*calibrations):
    """Sensors up to 0.3 K off, conductivities 8 % off, and a load cell 3 % and 20 N off."""

    def edit(rig):
        misstate_conductivities(rig)
        rig["calibrations"] += ["wrong.toml", *map(str, calibrations)]

    text = '[load_cell]\nsensitivity = "7.7 uV/N"\noffset = "66 N"\nuncertainty = "10 N"\n'
    text += '[gap_gauge]\nzero = "7 um"\nuncertainty = "1 um"\n'
    for number in range(1, 9):
        a, *others = main_rig().calibration.sensors[f"T{number}"].coefficients
        text += f'[sensors.T{number}]\ncurve = "thermistor"\ncoefficients = {[a + 8e-7 * (number % 5 - 1), *others]}\n'
        text += 'range = ["15 degC", "40 degC"]\n'
    write("wrong.toml", text)
    return write("rig.toml", edited_rig_text(edit))


def calibrate_everything(seed, only=None):
    """Returns the calibrated rig and the true bench."""
    write("truth.toml", scenario_text("dry-contact", true_rig="cuw-thermistor", seed=seed))
    files = []
    for subject, answers, settings in (
        ("sensors", [], {"reference": "ambient"}),
        ("load-cell", ["", "100 kg", "nonsense", "4 kN"], {}),
        ("thickness", [], {}),
        ("conductivity", [], {}),
    ):
        if only and subject not in only:
            continue
        replies = iter(answers)
        done = timrig.calibrate(
            subject, wrong_rig(*files), sim="truth.toml", ask=lambda _, r=replies: next(r, ""), **settings
        )
        files.append(done.path)
    rig = load_rig(wrong_rig(*files))
    return rig, build_simulator(rig, load_scenario("truth.toml")).plant.built


def errors_in_u(rig, built):
    """Of the sensors against each other and as a whole, the conductivities, the force and the zero."""
    sensors = [(bar, true) for name, bar in rig.bars.by_name().items() for true in getattr(built, name).sensors]
    kelvin = np.array(
        [rig.calibration.sensors[s.name].temperature(s.response(298.0 + s.offset)) - 298 for _, s in sensors]
    )
    stated = np.array([rig.calibration.sensors[s.name].uncertainty for _, s in sensors])
    return {
        "sensors": (kelvin - kelvin.mean()) / stated,
        "all sensors": abs(kelvin.mean()) / rig.common_temperature_uncertainty,
        **{
            n: abs(b.conductivity.value - getattr(built, n).conductivity) / (2 * b.conductivity.uncertainty)
            for n, b in rig.bars.by_name().items()
        },
        **mechanical_errors_in_u(rig, built),
    }


def mechanical_errors_in_u(rig, built):
    cell, gauge = rig.calibration.load_cell, rig.calibration.gap_gauge
    volts = (2000 + built.load_cell_error + built.load_cell_offset) * built.load_cell_sensitivity
    return {
        "force": abs(cell.force(volts) - 2000) / cell.uncertainty,
        "zero": abs(gauge.zero - built.gap_offset) / gauge.uncertainty,
    }
