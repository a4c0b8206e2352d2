"""Points from a table of steady temperatures."""

import dataclasses
import math
from pathlib import Path

from ..analysis.conditions import Conditions, force_input, thickness_input
from ..analysis.reducer import Reducer
from ..analysis.results import Point
from ..config.files import PathLike
from ..config.quantities import TEMPERATURE
from ..config.recipe import DEFAULT_SEED, Uncertainty
from ..config.rig import load_rig
from ..errors import InputError
from .reader import Table, read_table

_OPTIONAL = {"force": "N", "pressure": "Pa", "thickness": "m", "heater_power": "W"}
_LABELS = ("label", "name", "case", "specimen", "sample", "material")


def reduce(
    table: PathLike,
    rig: PathLike,
    *,
    unit: str | None = None,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
) -> list[Point]:
    """One point a row. Columns are named as the rig's sensors; `unit` is for those whose heading has none.

    Columns of force or pressure, thickness and heater power are used if they are there.
    """
    loaded = load_rig(rig)
    reducer = Reducer(loaded, Uncertainty.checked({"draws": draws, "seed": seed}, "reduce"))
    sensors = [sensor.name for bar in loaded.bars.by_name().values() for sensor in bar.sensors]
    found = read_table(Path(table), dict.fromkeys(sensors, TEMPERATURE))
    if missing := [name for name in sensors if not found.has(name)]:
        raise InputError(f"{table}: no column for the sensor{'s' * (len(missing) > 1)} {', '.join(missing)}")
    temperatures = {name: found.values(name, TEMPERATURE, unit, "--unit") for name in sensors}
    others = {name: found.values(name, si_unit) for name, si_unit in _OPTIONAL.items() if found.has(name)}
    rows = []
    for index, (line, _) in enumerate(found.rows):
        kelvin = {name: column[index] for name, column in temperatures.items() if not math.isnan(column[index])}
        if any(value <= 0 for value in kelvin.values()):
            raise InputError(f"{table}: line {line} has a temperature below absolute zero")
        if len(reducer.fitted_sensors(kelvin)) < len(loaded.bars.by_name()):
            raise InputError(f"{table}: line {line} has fewer than two temperatures in a bar")
        given = {name: column[index] for name, column in others.items() if not math.isnan(column[index])}
        force = given.get("force", given.get("pressure", math.nan) * loaded.area.value)
        inputs = {} if math.isnan(force) else {"force": force_input(loaded, force)}
        inputs |= {"thickness": thickness_input(loaded, given["thickness"])} if "thickness" in given else {}
        rows.append(Conditions(math.nan, kelvin, inputs, given.get("heater_power", math.nan)))
    return [
        dataclasses.replace(reducer.point(conditions), label=label)
        for conditions, label in zip(rows, _labels(found), strict=True)
    ]


def _labels(table: Table) -> list[str]:
    index = next((table.names.index(name) for name in _LABELS if name in table.names), None)
    return [""] * len(table.rows) if index is None else table.texts(index)
