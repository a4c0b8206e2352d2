"""Delimited text as people save it, into columns of SI values. What is ambiguous is refused, never guessed."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..config.files import read_source
from ..config.quantities import conversion
from ..errors import InputError

_LARGEST_FILE = 200_000_000
_LINES_SEARCHED = 100
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) not in "，；＂"}
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", "--", "---"}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
_HEADING = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|(?:/|,|\sin\s)\s*(.*)|\s(°\s*[CF]|deg\s*[CF]|K))")


def _key(text: str) -> str:
    return re.sub(r"[\s_]+", "", text).casefold()


def _split_heading(cell: str, names: Collection[str]) -> tuple[str, str]:
    """A heading's name and unit, as from 'T1 (degC)'."""
    match = None if _key(cell) in names else _HEADING.fullmatch(cell.strip())
    if match is None:
        return _key(cell), ""
    return _key(match[1]), next(unit for unit in match.groups()[1:] if unit is not None).strip()


@dataclass(frozen=True)
class Table:
    """`rows` are the data rows, each with its line number."""

    path: Path
    names: list[str]
    units: list[str]
    rows: list[tuple[int, list[str]]]
    delimiter: str

    def has(self, name: str) -> bool:
        return _key(name) in self.names

    def texts(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def values(self, name: str, si_unit: str, default_unit: str | None = None, flag: str = "") -> list[float]:
        """NaN for an empty cell. `flag` names the option that gives `default_unit`."""
        if self.names.count(_key(name)) > 1:
            raise InputError(f"{self.path}: more than one column is called {name!r}")
        index = self.names.index(_key(name))
        unit = self.units[index] or default_unit
        if not unit:
            advice = f", or give {flag}" if flag else ""
            raise InputError(f"{self.path}: column {name!r} has no unit; head it '{name} ({si_unit})'{advice}")
        try:
            scale, offset = conversion(_usual_case(unit), si_unit)
        except ValueError as error:
            raise InputError(f"{self.path}: column {name!r}: {error}") from None
        cells = zip(self.rows, self.texts(index), strict=True)
        return [self._number(text, line, name) * scale + offset for (line, _), text in cells]

    def _number(self, text: str, line: int, name: str) -> float:
        if text.casefold() in _NO_VALUE:
            return math.nan
        where = f"{self.path}: line {line}, column {name!r}: {text!r}"
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text) and not self._uses_decimal_commas():
            raise InputError(f"{where} could be a decimal or a thousand; save the table with decimal points")
        plain = text.replace("−", "-").replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise InputError(f"{where} is not a number")
        return float(plain)

    def _uses_decimal_commas(self) -> bool:
        clear = re.compile(r"[+-]?(\d+,(\d{1,2}|\d{4,})|0,\d+)")
        return self.delimiter == ";" or any(clear.fullmatch(cell) for _, cells in self.rows for cell in cells)


def _usual_case(unit: str) -> str:
    """A heading in capitals or lower case changes no temperature unit's meaning."""
    letter = re.fullmatch(r"(?:deg\.?\s*|[°º]\s*)?([cfk])", unit, re.IGNORECASE)
    return letter[1].upper() if letter else unit


def read_table(path: Path, wanted: Mapping[str, str]) -> Table:
    """The heading row is the first that names most of `wanted`, which maps a column's name to its SI unit."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: save the sheet as CSV")
    text = read_source(path, _LARGEST_FILE).text.translate(_FULL_WIDTH)
    keys = {_key(name): unit for name, unit in wanted.items()}
    start = "\n".join(text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED])
    found = [
        (sum(_split_heading(cell, keys)[0] in keys for cell in cells), -line, delimiter)
        for delimiter in (",", ";", "\t", "|")
        for line, cells in _rows(path, start, delimiter, strict=False)
    ]
    count, heading_line, delimiter = max(found, key=lambda candidate: candidate[:2], default=(0, 0, ","))
    if not count:
        raise InputError(f"{path}: no row names the columns {', '.join(wanted)}")
    (_, headings), *rows = [row for row in _rows(path, text, delimiter) if row[0] >= -heading_line]
    names, units = map(list, zip(*(_split_heading(cell, keys) for cell in headings), strict=True))
    rows = [row for row in rows if row[1] != headings and not row[1][0].startswith("# ")]
    if rows and _is_units_row(rows[0][1], names, keys):
        given = [cell.strip("()[]- ") for cell in rows.pop(0)[1]] + [""] * len(units)
        units = [unit or below for unit, below in zip(units, given, strict=False)]
    for line, cells in rows:
        if _key(cells[0]) in ("total", "sum"):
            raise InputError(f"{path}: line {line} is a total and not a reading; delete it")
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}: line {line} has more cells than there are headings; "
                "with decimal commas, the columns must be separated by semicolons or tabs"
            )
    if not rows:
        raise InputError(f"{path}: there are no rows below the headings")
    return Table(path, names, units, rows, delimiter)


def _is_units_row(cells: list[str], names: list[str], wanted: Collection[str]) -> bool:
    below = [cell for cell, name in zip(cells, names, strict=False) if name in wanted and cell]
    if set(below) == {"-"}:
        return True
    return bool(below) and not any(re.match(r"[+\-−]?[.,]?\d", c) or c.casefold() in _NO_VALUE for c in below)


def _rows(path: Path, text: str, delimiter: str, strict: bool = True) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            trimmed = [cell.strip().strip("\u200b") for cell in cells]
            if any(trimmed):
                rows.append((reader.line_num, trimmed))
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    return rows
