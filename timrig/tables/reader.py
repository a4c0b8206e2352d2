"""Users' tables, into columns of SI values. What is ambiguous is refused, naming the flag that settles it."""

import functools
import itertools
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..config.files import PathLike
from ..config.quantities import conversion, converts
from ..errors import InputError, nearest
from ..metrology.uncertainty import Array
from .grids import ROWS_SEARCHED, Grid, grids_of
from .options import TableOptions

_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", "--", "---"}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
# One mark before exactly three digits: a decimal in one country, a thousand in the next.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HEADING = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|(?:/|,|\sin\s)\s*(.*)|[\s_](°\s*[CF]|deg\s*[CF]|K))")
# What meters write for an overload.
_OVERLOAD = 9.9e37
_UNIT_WORDS = {"celsius": "C", "kelvin": "K", "fahrenheit": "F", "volts": "V", "amps": "A", "watts": "W"}
_UNIT_WORDS |= {unit.casefold(): unit for unit in ("N", "kN", "kPa", "psi", "V", "A", "W", "ohm", "kohm", "um", "min")}
_UNIT_WORDS |= {"mm": "mm", "k/w": "K/W", "c/w": "K/W"}
ALIASES = {
    "time": ("time", "x_value", "timestamp", "datetime", "date/time", "elapsed", "elapsed time", "t"),
    "heater_voltage": ("heater_voltage", "voltage", "v"),
    "heater_current": ("heater_current", "current", "i"),
    "heater_power": ("heater_power", "power", "heater"),
    "label": ("label", "name", "case", "specimen", "sample", "material"),
}


def key_of(text: str) -> str:
    return re.sub(r"[\s_]+", "", text).casefold()


def split_heading(cell: str, names: Collection[str] = ()) -> tuple[str, str]:
    """A heading's name and unit, as from 'T1 (degC)'. One of `names` is taken whole."""
    match = None if key_of(cell) in names or len(cell) > 200 else _HEADING.fullmatch(cell.strip())
    if match is None:
        return key_of(cell), ""
    return key_of(match[1]), next(unit for unit in match.groups()[1:] if unit is not None).strip()


@dataclass(frozen=True)
class Table:
    """`rows` are the data rows, each with its line number. Columns are found by name, alias or `options.map`."""

    path: Path
    headings: list[str]
    names: list[str]
    units: list[str]
    rows: list[tuple[int, list[str]]]
    options: TableOptions
    stated_decimal: str | None

    def has(self, name: str) -> bool:
        return self._find(name) is not None

    def require(self, names: Collection[str]) -> None:
        if missing := [name for name in names if not self.has(name)]:
            known = ", ".join(filter(None, self.headings[:40])) or "no headings"
            raise InputError(
                f"{self.path}: no column for {', '.join(missing)}; it has {known}. "
                f"Pair them with --map {missing[0]}=COLUMN"
            )

    def unit(self, name: str) -> str:
        """As the file or the map gives it; '' if neither does."""
        index, mapped_unit = self._found(name)
        return _usual_spelling(mapped_unit or self.units[index])

    def is_in(self, name: str, si_unit: str) -> bool:
        return converts(self.unit(name), si_unit)

    def texts(self, name: str) -> list[str]:
        index = self._found(name)[0]
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def values(self, name: str, si_unit: str, default_unit: str | None = None) -> Array:
        """NaN for an empty cell. `default_unit` is `--unit`, where that applies."""
        unit = self.unit(name) or _usual_spelling(default_unit or "")
        if not unit:
            flag = (
                "--unit"
                if default_unit == ""
                else f"--map '{name}={self.headings[self._found(name)[0]] or 'COLUMN'} (UNIT)'"
            )
            raise InputError(f"{self.path}: column {name!r} has no unit; head it '{name} ({si_unit})', or give {flag}")
        try:
            scale, offset = conversion(unit, si_unit)
        except ValueError as error:
            hint = "" if unit.isascii() else "; if it looks garbled, name the file's encoding with --encoding"
            raise InputError(f"{self.path}: column {name!r}: {error}{hint}") from None
        return self.numbers(name) * scale + offset

    def numbers(self, name: str) -> Array:
        return np.array(
            [self._number(text, line, name) for (line, _), text in zip(self.rows, self.texts(name), strict=True)]
        )

    def line(self, index: int) -> int:
        return self.rows[index][0]

    def _found(self, name: str) -> tuple[int, str]:
        self.require([name])
        found = self._find(name)
        assert found is not None
        return found

    def _find(self, name: str) -> tuple[int, str] | None:
        mapped = {key_of(key): column for key, column in self.options.map.items()}
        if (column := mapped.get(key_of(name))) is not None:
            return self._mapped(name, column)
        taken = {self._mapped(key, each)[0] for key, each in mapped.items()}
        for alias in map(key_of, ALIASES.get(name, (name,))):
            places = [index for index, each in enumerate(self.names) if each == alias and index not in taken]
            # LabVIEW can repeat the time beside every channel.
            if len(places) > 1 and alias != "xvalue":
                raise InputError(
                    f"{self.path}: more than one column is called {name!r}; "
                    f"choose by number, as --map {name}={places[0] + 1}"
                )
            if places:
                return places[0], ""
        return None

    def _mapped(self, name: str, column: str) -> tuple[int, str]:
        if (whole := list(map(key_of, self.headings))).count(key_of(column)) == 1:
            return whole.index(key_of(column)), ""
        key, unit = split_heading(column, self.names)
        if self.names.count(key) == 1:
            return self.names.index(key), unit
        if key.isascii() and key.isdigit() and 1 <= int(key) <= len(self.names):
            return int(key) - 1, unit
        problem = "more than one column has that name" if key in self.names else "there is no such column"
        raise InputError(
            f"{self.path}: --map {name}={column}: {problem}; {nearest(column, filter(None, self.headings))}"
        )

    def _number(self, text: str, line: int, name: str) -> float:
        plain = text.replace("−", "-")
        if "," in plain or ("." in plain and self._decimal == ","):
            plain = self._with_decimal_point(plain, f"{self.path}: line {line}, column {name!r}: {text!r}")
        if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
            return value if abs(value) < _OVERLOAD else math.nan
        if text.casefold() in _NO_VALUE:
            return math.nan
        raise InputError(f"{self.path}: line {line}, column {name!r}: {text!r} is not a number")

    def _with_decimal_point(self, text: str, where: str) -> str:
        if self._decimal is None and _EITHER_WAY.fullmatch(text):
            raise InputError(f"{where} could be a decimal or a thousand; say which with --decimal , or --decimal .")
        mark = self._decimal or ","
        grouping = "." if mark == "," else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d+)?", text):
            if mark not in text and not (self.options.decimal or self.stated_decimal):
                raise InputError(f"{where} could be a decimal or a thousand; say which with --decimal , or --decimal .")
            text = text.replace(grouping, "")
        elif self.options.decimal and grouping in text and "e" not in text:
            raise InputError(f"{where} does not fit --decimal {mark}")
        return text.replace(",", ".")

    @functools.cached_property
    def _decimal(self) -> str | None:
        """From the numbers that can be read only one way."""
        if stated := self.options.decimal or self.stated_decimal:
            return stated
        cells = (cell for _, cells in self.rows[:2000] for cell in cells if not _EITHER_WAY.fullmatch(cell))
        marks = {
            found[1] for cell in cells if (found := re.fullmatch(r"[+-]?(?:\d+|\d{1,3}(?:[.,]\d{3})+)([.,])\d+", cell))
        }
        return marks.pop() if len(marks) == 1 else None


def _usual_spelling(unit: str) -> str:
    """Mends letter case, where that changes no meaning, and a degree sign from another code page."""
    letter = re.fullmatch(r"(?:deg(?:rees?|\.)?\s*|[^\x00-\x7f]\s*)?([cfk])", unit, re.IGNORECASE)
    if letter and not (letter[1] in "kK" and unit[0] in "µμ"):
        return letter[1].upper()
    return _UNIT_WORDS.get(unit.casefold(), unit)


def read_table(path: PathLike, wanted: Collection[str], options: TableOptions, optional: Collection[str] = ()) -> Table:
    """The heading row is the first that names most of the `wanted` columns. A map by numbers needs none."""
    file = Path(path)
    known = {key_of(name): name for name in (*wanted, *optional)}
    for name in options.map:
        if known and "*" not in optional and key_of(name) not in known:
            raise InputError(f"--map {name}=…: nothing is called {name!r}; {nearest(name, known.values())}")
    mapped = {key_of(name): split_heading(column)[0] for name, column in options.map.items()}
    keys = {alias for name in wanted for alias in map(key_of, ALIASES.get(name, (name,)))} - mapped.keys()
    keys |= {column for column in mapped.values() if not column.isdigit()}
    grid, heading_line = _best_grid(file, grids_of(file, options), keys, bool(mapped))
    rows = [row for row in grid.rows() if row[0] >= abs(heading_line)]
    headings = rows.pop(0)[1] if heading_line > 0 else [""] * max(len(cells) for _, cells in rows)
    headings[0] = headings[0].lstrip("#% ")
    names, units = map(list, zip(*(split_heading(cell, keys) for cell in headings), strict=True))
    rows = [row for row in rows if row[1] != headings and not row[1][0].startswith(("# ", "```"))]
    if rows and _is_units_row(rows[0][1], names, keys):
        given = [cell.strip("()[]- ") for cell in rows.pop(0)[1]] + [""] * len(units)
        units = [unit or below for unit, below in zip(units, given, strict=False)]
    for line, cells in rows:
        if len(cells[0]) < 9 and key_of(cells[0]).rstrip(":") in ("total", "sum"):
            raise InputError(f"{file}: line {line} is a total and not a reading; delete it")
        if any(cells[len(names) :]):
            raise InputError(
                f"{file}: line {line} has more cells than there are headings; "
                "with decimal commas, the columns must be separated by semicolons or tabs"
            )
    if not rows:
        raise InputError(f"{file}: there are no rows below the headings")
    return Table(file, headings, names, units, rows, options, grid.decimal)


def _best_grid(path: Path, grids: list[Grid], keys: set[str], is_mapped: bool) -> tuple[Grid, int]:
    """And its heading's line; or, negated, its first line of numbers if it has no heading."""
    found = []
    for grid in grids:
        try:
            start = list(itertools.islice(grid.rows(), ROWS_SEARCHED))
        except InputError:
            if len(grids) == 1:
                raise
            continue
        scores = [
            (len({split_heading(cell.lstrip("#% "), keys)[0] for cell in cells} & keys), -line) for line, cells in start
        ]
        score, line = max(scores, default=(0, 0))
        numeric = next((i for i, (_, cells) in enumerate(start) if sum(map(looks_numeric, cells)) > 1), None)
        if score:
            found.append(((score, 1, 0), grid, -line))
        elif numeric is not None and (is_mapped or numeric):
            # Without any of the names, the row above the numbers is the heading, if there is one.
            width = sum(map(looks_numeric, start[numeric][1])) - sum(
                ";" in cell or "\t" in cell for cell in start[numeric][1]
            )
            has_heading = numeric > 0 and len(start[numeric - 1][1]) >= len(start[numeric][1])
            found.append(((0, 0, width), grid, start[numeric - 1][0] if has_heading else -start[numeric][0]))
    if not found:
        raise InputError(
            f"{path}: no row names the columns {', '.join(sorted(keys))}; pair them by number, as --map NAME=2"
        )
    best = [each for each in found if each[0] == max(rank for rank, _, _ in found)]
    if len(best) > 1 and best[0][1].sheet:
        raise InputError(
            f"{path}: the sheets {', '.join(repr(g.sheet) for _, g, _ in best)} all fit; choose with --sheet"
        )
    return best[0][1:]


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def _is_units_row(cells: list[str], names: list[str], wanted: Collection[str]) -> bool:
    below = [cell for cell, name in zip(cells, names, strict=False) if name in wanted]
    if not below or set(below) == {"-"} or (cells[0] == "s" and not any(below[1:])):
        return bool(below)
    return any(below) and not any(
        re.match(r"[+\-−]?[.,]?\d", c) or c.casefold() in _NO_VALUE - {"", "-"} for c in below
    )
