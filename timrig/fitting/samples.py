"""The points that a fit works on, from run files and tables alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.results import Point
from ..config.files import PathLike
from ..config.quantities import TEMPERATURE
from ..config.rig import Rig
from ..errors import InputError
from ..metrology.uncertainty import COVERAGE_FACTOR, Input
from ..runs.journal import beside
from ..runs.run import Run, contents, open_run
from ..tables.options import TableOptions
from ..tables.reader import Table, read_table
from .drawn import Dice, Drawn

MOST_POINTS = 1000
_UNITS = {
    "impedance": "m^2 K/W",
    "resistance": "K/W",
    "thickness": "m",
    "initial_thickness": "m",
    "pressure": "Pa",
    "force": "N",
    "electrical_resistance": "ohm",
    "specimen_temperature": TEMPERATURE,
}
_TEXTS = ("material", "run", "run_id", "specimen", "direction", "settled", "simulated", "layers")
_PARTS = ("U", "U_offset", "U_scale", "U_run")
_DIRECTIONS = {"": ""} | dict.fromkeys(("loading", "load", "up"), "loading")
_DIRECTIONS |= dict.fromkeys(("unloading", "unload", "down"), "unloading")
# Inputs whose error is drawn afresh for each point, or for each run. All others belong to the rig.
_OF_THE_POINT = ("repeatability", "settling", " rate", "joint voltage", "joint current")
_OF_THE_RUN = ("specimen area", "ambient temperature", "heat capacity")
_SCALING = ("conductivity", "area", "heater power")

Source = PathLike | Run


class Value(NamedTuple):
    """`own` is a standard uncertainty; `shared` holds signed standard contributions, by the name of their cause."""

    value: float
    own: float = 0.0
    shared: Mapping[str, float] = {}

    def times(self, factor: Input, name: str = "") -> "Value":
        shared = {cause: share * factor.value for cause, share in self.shared.items()}
        shared |= {name: self.value * factor.uncertainty} if factor.uncertainty else {}
        return Value(self.value * factor.value, self.own * factor.value, shared)

    def shared_parts(self, whole: float) -> tuple[float, float, float]:
        """Of a `whole` standard uncertainty: what shifts a rig's points alike, what scales them, and the run's own."""
        of_run = math.hypot(*(share for cause, share in self.shared.items() if cause.endswith(_OF_THE_RUN)))
        scaling = [c for c in self.shared if c.endswith(_SCALING) and not c.endswith(_OF_THE_RUN)]
        scale, rest = math.hypot(*(self.shared[c] for c in scaling)), max(whole**2 - self.own**2 - of_run**2, 0.0)
        return math.sqrt(max(rest - scale**2, 0.0)), min(scale, math.sqrt(rest)), of_run


@dataclass(frozen=True)
class Sample:
    """One point. `specimen` tells apart the pieces of one material."""

    values: Mapping[str, Value]
    material: str = ""
    specimen: str = ""
    area: float = math.nan
    layers: int = 1
    direction: str = ""
    is_settled: bool = True
    is_simulated: bool = False
    flags: tuple[str, ...] = ()
    rig: Rig | None = field(default=None, repr=False)
    # The same for a run, its copies, its reanalyses and its exports.
    origin: str = ""
    # Whether the thickness is the bench's own, of everything between the bars.
    is_gauged: bool = False

    def get(self, quantity: str) -> float:
        return self.values[quantity].value if quantity in self.values else math.nan


def column(samples: Sequence[Sample], quantity: str, dice: Dice, label: str = "") -> Drawn:
    """NaN where a point lacks the quantity. `label` keeps the own errors of different sets of points apart."""
    values = [sample.values.get(quantity, Value(math.nan)) for sample in samples]
    errors, shared = np.array([each.own for each in values]), np.zeros((dice.draws, len(values)))
    for cause in sorted({cause for each in values for cause in each.shared}):
        shared += dice.standard(cause) * np.array([each.shared.get(cause, 0.0) for each in values])
    own = errors * dice.standard(f"own {quantity} {label}", len(values))
    return Drawn(np.array([each.value for each in values]), errors, own, shared)


def is_run(source: Source) -> bool:
    if isinstance(source, Run):
        return True
    try:
        with Path(source).open("rb") as file:
            return file.read(4) == b"\x89HDF" or Path(source).suffix in (".h5", ".hdf5")
    except OSError:
        return bool(Path(source).name) and beside(Path(source), "journal").exists()


def as_run(source: Source) -> Run:
    return source if isinstance(source, Run) else open_run(source)


def name_of(source: Source) -> str:
    return str(source.path if isinstance(source, Run) else source)


def read_samples(sources: Sequence[Source], area: Input | None, options: TableOptions) -> list[Sample]:
    """`area` is the specimen's; it replaces the one that a run or table implies."""
    samples: list[Sample] = []
    for source in sources:
        more = of_run(as_run(source), area) if is_run(source) else _of_table(Path(name_of(source)), area, options)
        if {each.origin for each in more} & {each.origin for each in samples}:
            raise InputError(f"{name_of(source)}: holds a run that is given already, whose points would count double")
        samples += more
        if len(samples) > MOST_POINTS:
            raise InputError(f"{name_of(source)}: a fit takes at most {MOST_POINTS:,} points")
    return samples


def origin_of(run: Run) -> str:
    header = contents(run)[0]
    return header.reanalysed_from or header.run_id


def of_run(run: Run, area: Input | None = None) -> list[Sample]:
    header = contents(run)[0]
    rig, specimen = header.load_rig(), header.load_recipe().specimen
    own_area = (specimen.cross_section() or rig.area).value
    samples = []
    for point in run.points:
        values = values_of(point, rig, header.run_id)
        if specimen.thickness:
            values["initial_thickness"] = Value(specimen.thickness)
        samples.append(
            Sample(
                _with_area(values, own_area, area),
                specimen.material,
                str(run.path),
                area.value if area else own_area,
                specimen.layers,
                point.direction or "",
                point.settled,
                run.simulated,
                point.flags,
                rig,
                origin_of(run),
                True,
            )
        )
    return samples


def values_of(point: Point, rig: Rig, run_id: str) -> dict[str, Value]:
    """Each quantity's budget, sorted into the point's own error and what it shares."""
    values = {}
    for quantity in ("impedance", "thickness", "pressure", "electrical_resistance", "specimen_temperature"):
        if (found := point.quantities.get(quantity)) is None:
            continue
        own, shared = 0.0, {}
        for name, share in point.budget.get(quantity, {}).items():
            if name == "thickness":
                # One figure stands for the gauge's zero and its linearity, so each is given half the variance.
                own = shared[_cause(rig, name)] = share / math.sqrt(2)
            elif name.endswith(_OF_THE_POINT):
                own = math.hypot(own, share)
            else:
                shared[f"{run_id} {name}" if name.endswith(_OF_THE_RUN) else _cause(rig, name)] = share
        values[quantity] = Value(found.value, own, shared)
    return values


def _cause(rig: Rig, name: str) -> str:
    """Runs share an error if they are of one rig, and that part has not been calibrated anew between them."""
    calibration = rig.calibration
    parts: dict[str, object] = {"force": calibration.load_cell, "thickness": calibration.gap_gauge}
    parts |= {f"{sensor} temperature": curve.coefficients for sensor, curve in calibration.sensors.items()}
    parts |= {f"{place} conductivity": bar.conductivity for place, bar in rig.bars.by_name().items()}
    return f"{rig.name} {rig.area.value:.4g} {parts.get(name)!r} {name}"


def _with_area(values: dict[str, Value], before: float, area: Input | None) -> dict[str, Value]:
    if area is None:
        return values
    ratio = Input(area.value / before, area.uncertainty / before)
    inverse = Input(1 / ratio.value, -ratio.uncertainty / ratio.value**2)
    factors = {name: factor for name, factor in (("impedance", ratio), ("pressure", inverse)) if name in values}
    return values | {name: values[name].times(factor, "given area") for name, factor in factors.items()}


def _of_table(path: Path, area: Input | None, options: TableOptions) -> list[Sample]:
    optional = [*_TEXTS, *(f"{name}_{part}" for name in _UNITS for part in _PARTS)]
    table = read_table(path, list(_UNITS), options, optional)
    if not table.has("resistance"):
        table.require(["impedance"])
    if len(table.rows) > MOST_POINTS:
        raise InputError(f"{path}: a fit takes at most {MOST_POINTS:,} points")
    # Many people call the impedance a resistance; the unit tells.
    is_misnamed = not table.has("impedance") and table.is_in("resistance", _UNITS["impedance"])
    units = _UNITS | ({"resistance": _UNITS["impedance"]} if is_misnamed else {})
    columns = {name: _values(table, name, unit) for name, unit in units.items() if table.has(name)}
    if is_misnamed:
        columns["impedance"] = columns.pop("resistance")
    if "impedance" not in columns and area is None:
        raise InputError(f"{path}: a resistance in K/W needs the specimen's area; give --area")
    texts = {
        name: [t.removeprefix("'") for t in table.texts(name)] if table.has(name) else [""] * len(table.rows)
        for name in _TEXTS
    }
    samples = []
    for index in range(len(table.rows)):
        values = {name: each[index] for name, each in columns.items() if math.isfinite(each[index].value)}
        text, where = {name: each[index] for name, each in texts.items()}, f"{path}: line {table.line(index)}"
        if text["layers"] and not (text["layers"].isascii() and text["layers"].isdigit() and int(text["layers"])):
            raise InputError(f"{where}: layers must be a whole number above zero")
        if (direction := _DIRECTIONS.get(text["direction"].casefold())) is None:
            raise InputError(f"{where}: the direction must be loading or unloading, not {text['direction']!r}")
        if values and any(texts["material"]) and not text["material"]:
            raise InputError(f"{where}: has no material, although other rows do; fill it in, or unmerge the cells")
        initial = f"{values['initial_thickness'].value * 1e3:g} mm" if "initial_thickness" in values else ""
        piece = ", ".join(filter(None, (text["run"], text["specimen"], initial))).replace("/", "∕")
        own_area = _complete(values, area)
        samples.append(
            Sample(
                values,
                text["material"],
                f"{path} ({piece})" if piece else str(path),
                own_area,
                int(text["layers"] or 1),
                direction,
                text["settled"].casefold() not in ("false", "no", "0"),
                text["simulated"].casefold() in ("true", "yes", "1"),
                origin=text["run_id"] or str(path.resolve()),
                is_gauged=bool(text["run_id"]),
            )
        )
    return samples


def _complete(values: dict[str, Value], area: Input | None) -> float:
    """Adds the impedance and pressure that a resistance and force imply. Returns the area, or NaN."""
    resistance, force = values.pop("resistance", None), values.pop("force", None)
    if area is None:
        return (
            values["impedance"].value / resistance.value
            if resistance and resistance.value and "impedance" in values
            else math.nan
        )
    if resistance and resistance.value and "impedance" in values:
        values |= _with_area(values, values["impedance"].value / resistance.value, area)
    elif resistance:
        values["impedance"] = resistance.times(area, "given area")
    if force and "pressure" not in values:
        values["pressure"] = force.times(Input(1 / area.value, -area.uncertainty / area.value**2), "given area")
    return area.value


def _values(table: Table, name: str, unit: str) -> list[Value]:
    """`NAME_U` is the whole expanded uncertainty, and the other parts are those that rows share."""
    values = table.values(name, unit)
    spread_unit = "K" if unit == TEMPERATURE else unit

    def standard(part: str) -> list[float]:
        heading = f"{name}_{part}"
        if not table.has(heading):
            return [0.0] * len(values)
        if table.unit(heading) == "%":
            expanded = table.numbers(heading) * values / 100
        else:
            expanded = table.values(heading, spread_unit, table.unit(name))
        return list(np.nan_to_num(np.abs(expanded)) / COVERAGE_FACTOR)

    runs = table.texts("run_id") if table.has("run_id") else [str(table.path)] * len(values)
    return [
        Value(
            float(value),
            math.sqrt(max(whole**2 - offset**2 - scale**2 - of_run**2, 0.0)),
            {f"tables' {name} offset": offset, f"tables' {name} conductivity": scale, f"{run} {name}": of_run},
        )
        for value, run, whole, offset, scale, of_run in zip(values, runs, *map(standard, _PARTS), strict=True)
    ]
