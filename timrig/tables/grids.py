"""A file's cells as text, row by row: from delimited text, a LabVIEW .lvm file or a spreadsheet."""

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..config.files import decode, read_bytes
from ..errors import InputError
from .options import TableOptions

LARGEST_FILE = 200_000_000
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2000
_LARGEST_SHEET = 500_000_000
_MOST_CELLS = 50_000_000
ROWS_SEARCHED = 200
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) not in "，；＂"}
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = Iterator[tuple[int, list[str]]]


class Grid(NamedTuple):
    """One way to read a file: a sheet, or a delimiter. `rows` gives each line's number and cells, but no blank ones."""

    rows: Callable[[], Rows]
    sheet: str = ""
    # The decimal mark, where the file leaves no doubt.
    decimal: str | None = None


def grids_of(path: Path, options: TableOptions) -> list[Grid]:
    data = read_bytes(path, LARGEST_FILE)
    if data.startswith(_SPREADSHEET_MARKS):
        return _sheets(path, data, options.sheet)
    try:
        text = decode(data if options.encoding is None else data.decode(options.encoding).encode())
    except LookupError:
        raise InputError(f"--encoding: {options.encoding!r} is not a known encoding") from None
    except UnicodeError:
        tried = options.encoding or "UTF-8, UTF-16 or Windows-1252"
        raise InputError(f"{path}: not a table in {tried}; name its encoding with --encoding, such as cp932") from None
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path}: more than the limit of {MOST_ROWS:,} rows")
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if text.startswith("LabVIEW Measurement"):
        delimiter = text[len("LabVIEW Measurement") :][:1].strip("\n") or "\t"
        mark = re.search(r"^Decimal_Separator.(.)", text[:5000], re.MULTILINE)
        return [Grid(lambda: _labview(path, _split(path, text, delimiter)), decimal=mark[1] if mark else None)]

    def grid(delimiter: str) -> Grid:
        return Grid(lambda: _split(path, text.replace("\t", " ") if delimiter == " " else text, delimiter))

    return [grid(delimiter) for delimiter in (",", ";", "\t", "|", " ")]


def _tidy(path: Path, rows: Iterable[tuple[int, list[str]]]) -> Rows:
    for line, cells in rows:
        if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
            raise InputError(f"{path}: line {line} has more than the limit of {MOST_COLUMNS} columns")
        if any(trimmed := [cell.strip().strip("\u200b") for cell in cells[:MOST_COLUMNS]]):
            yield line, trimmed


def _split(path: Path, text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from _tidy(path, ((reader.line_num, cells) for cells in reader))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _labview(path: Path, rows: Rows) -> Rows:
    """The first segment's headings and units, then every segment's data, with a time for each row."""
    headings: list[str] = []
    fields: dict[str, list[str]] = {}
    count = 0
    for line, cells in rows:
        if cells[0] == "X_Value":
            if headings not in ([], cells):
                raise InputError(f"{path}: line {line}: this segment has other channels than the first")
            if not headings:
                headings = cells
                yield line, cells
                yield line, ["s", *fields.get("Y_Unit_Label", [""])[1:]][: len(cells)]
            count = 0
        elif re.match(r"[A-Za-z*]", cells[0]):
            fields[cells[0]] = cells
        elif headings:
            if not cells[0] and {"X0", "Delta_X"} <= fields.keys():
                try:
                    start, step = (float(fields[name][1].replace(",", ".")) for name in ("X0", "Delta_X"))
                except (ValueError, IndexError):
                    raise InputError(f"{path}: line {line}: its segment's X0 or Delta_X is not a number") from None
                cells[0] = f"{start + count * step:.9e}"
            count += 1
            yield line, cells


def _sheets(path: Path, data: bytes, wanted: str | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            _check_unpacked_size(path, zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = list(book.sheet_names)
        if wanted is not None and wanted not in names:
            raise InputError(f"{path}: --sheet: there is no {wanted!r}; it has {', '.join(map(repr, names))}")
        sheets = {name: book.get_sheet_by_name(name) for name in ([wanted] if wanted else names)}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(f"{path}: not a spreadsheet that can be read ({error})") from None

    def grid(name: str, sheet: Any) -> Grid:
        def rows() -> Rows:
            cells = sheet.to_python(skip_empty_area=False) if sheet.height else []
            return _tidy(path, zip(itertools.count(1), ([_cell_text(cell) for cell in row] for row in cells)))

        return Grid(rows, name)

    return [grid(name, sheet) for name, sheet in sheets.items()]


def _check_unpacked_size(path: Path, archive: zipfile.ZipFile) -> None:
    """A small file can unpack to a huge one, and one far-off cell makes the reader fill all between."""
    if sum(member.file_size for member in archive.infolist()) > _LARGEST_SHEET:
        raise InputError(f"{path}: unpacks to more than the limit of {_LARGEST_SHEET // 1_000_000} MB")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            columns = sum(26**place * (letter - 64) for place, letter in enumerate(corner[1][::-1])) if corner else 0
            if corner and columns * int(corner[2]) > _MOST_CELLS:
                raise InputError(f"{path}: a sheet spans more than the limit of {_MOST_CELLS:,} cells")


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:09.6f}"
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, float):
        # The exponent keeps a true number from ever being read as one with a thousands separator.
        return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
    return str(cell).translate(_FULL_WIDTH)
