"""A table's columns as a rig's readings. `reduce`, `import` and `calibrate` share this."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..analysis.conditions import Conditions, ambient_input, force_input, thickness_input
from ..config.files import PathLike
from ..config.quantities import TEMPERATURE, converts
from ..config.rig import Rig
from ..errors import InputError
from ..metrology.uncertainty import Array
from .options import TableOptions
from .reader import Table, read_table

_OTHERS = {
    "force": "N",
    "pressure": "Pa",
    "thickness": "m",
    "heater_power": "W",
    "heater_voltage": "V",
    "heater_current": "A",
    "coolant": TEMPERATURE,
}


@dataclass(frozen=True)
class TableReadings:
    """`sensors` are in `sensor_unit`: kelvin, or ohms still to be calibrated. `others` are by channel name."""

    table: Table
    rig: Rig
    sensors: dict[str, Array]
    sensor_unit: str
    others: dict[str, Array]

    def conditions(self, index: int) -> Conditions:
        """Of one row of steady readings."""
        kelvin = {name: float(column[index]) for name, column in self.sensors.items()}
        if self.sensor_unit == "ohm":
            kelvin = {name: self.rig.calibration.sensors[name].temperature(ohms) for name, ohms in kelvin.items()}
        kelvin = {name: value for name, value in kelvin.items() if np.isfinite(value)}
        given = {name: float(column[index]) for name, column in self.others.items() if np.isfinite(column[index])}
        makers = {"force": force_input, "thickness": thickness_input}
        inputs = {name: make(self.rig, given[name]) for name, make in makers.items() if name in given}
        if self.rig.side_conductance and self.rig.ambient and self.rig.ambient.name in kelvin:
            inputs["ambient temperature"] = ambient_input(kelvin[self.rig.ambient.name])
        return Conditions(np.nan, kelvin, inputs, given.get("heater_power", np.nan))


def is_resistance(unit: str) -> bool:
    return converts(unit, "ohm")


def read_readings(
    path: PathLike, rig: Rig, options: TableOptions, area: float, also: Collection[str] = ()
) -> TableReadings:
    """`area` turns a pressure into a force. `also` names further columns that the caller needs."""
    if options.unit and not (is_resistance(options.unit) or converts(options.unit, TEMPERATURE)):
        raise InputError(f"--unit {options.unit!r} is neither a temperature's nor a resistance's")
    needed = [sensor.name for bar in rig.bars.by_name().values() for sensor in bar.sensors]
    ambient = [rig.ambient.name] if rig.ambient else []
    table = read_table(path, [*needed, *also], options, [*ambient, *_OTHERS, "label", "date"])
    table.require([*needed, *also])
    names = [name for name in (*needed, *ambient) if table.has(name)]
    in_ohms = is_resistance(table.unit(names[0]) or options.unit or "K")
    if in_ohms:
        rig.require_sensor_calibrations()
    sensors = {name: table.values(name, "ohm" if in_ohms else TEMPERATURE, options.unit or "") for name in names}
    for name, column in sensors.items():
        if not in_ohms and (column <= 0).any():
            raise InputError(f"{path}: line {table.line(int((column <= 0).argmax()))}: {name} is below absolute zero")
    others = {name: table.values(name, unit) for name, unit in _OTHERS.items() if name not in names and table.has(name)}
    if "pressure" in others:
        others.setdefault("force", others.pop("pressure") * area)
    if {"heater_voltage", "heater_current"} <= others.keys():
        others.setdefault("heater_power", others["heater_voltage"] * others["heater_current"])
    if rig.heat_flow == "electrical" and "heater_power" not in others:
        table.require(["heater_power"])
    return TableReadings(table, rig, sensors, "ohm" if in_ohms else "K", others)
