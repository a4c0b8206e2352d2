"""A log's time column, however it is written, as seconds from its first row."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..metrology.uncertainty import Array
from .reader import Table

_DAY = 86400.0
_CLOCK = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?"
_DATED = re.compile(rf"(\d{{1,4}})[./-](\d\d?)[./-](\d{{1,4}})\.?(?:[ ,T]+{_CLOCK})?", re.IGNORECASE)
# Excel's day numbers for 1982 to 2064, and Unix or LabVIEW seconds.
_EXCEL_DAYS, _EPOCH_SECONDS = (30_000, 60_000), (5e8, 5e9)
_EXCEL_ORIGIN = datetime.datetime(1899, 12, 30)


def elapsed_times(table: Table) -> tuple[Array, datetime.datetime | None]:
    """And the first row's date, where the log gives it beyond doubt."""
    texts = table.texts("time")
    if "" in texts:
        raise InputError(f"{table.path}: line {table.line(texts.index(''))} has no time")
    if re.fullmatch(_CLOCK, texts[0], re.IGNORECASE) and table.has("date"):
        texts = [f"{date.partition('T')[0]} {time}" for date, time in zip(table.texts("date"), texts, strict=True)]
    if re.fullmatch(_CLOCK, texts[0], re.IGNORECASE):
        seconds, start = _clock_times(table, texts), None
    elif _DATED.match(texts[0]):
        seconds, start = _dates(table, texts)
    else:
        seconds, start = _numbers(table)
    return seconds - seconds[0], start


def _bad(table: Table, index: int, text: str) -> InputError:
    return InputError(f"{table.path}: line {table.line(index)}: {text!r} is not a time like those above it")


def _seconds(hours: str, minutes: str, seconds: str | None, half_day: str | None) -> float:
    hour = int(hours) % 12 + 12 * (half_day.lower() == "pm") if half_day else int(hours)
    return 3600.0 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))


def _clock_times(table: Table, texts: Sequence[str]) -> Array:
    """Elapsed, or the time of day, which starts again at midnight."""
    matches = [re.fullmatch(_CLOCK, text, re.IGNORECASE) for text in texts]
    if None in matches:
        raise _bad(table, matches.index(None), texts[matches.index(None)])
    seconds = np.array([_seconds(*match.groups()) for match in matches if match])
    if not any(match and (match[3] or match[4]) for match in matches):
        unit = table.options.time_unit
        if unit not in ("h", "min"):
            raise InputError(
                f"{table.path}: {texts[0]!r} could be h:min or min:s; say which leads with --time-unit h or min"
            )
        return _over_midnight(seconds) if unit == "h" else seconds / 60
    return _over_midnight(seconds)


def _over_midnight(seconds: Array) -> Array:
    return seconds + _DAY * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_DAY / 2)


def _dates(table: Table, texts: Sequence[str]) -> tuple[Array, datetime.datetime | None]:
    orders = (
        ("ymd",)
        if re.match(r"\d{4}", texts[0])
        else (table.options.date_order,)
        if table.options.date_order
        else ("dmy", "mdy")
    )
    readings, failures = [], []
    for order in orders:
        stamps: list[datetime.datetime] = []
        try:
            stamps.extend(_date(text, order) for text in texts)
            readings.append((np.array([(stamp - stamps[0]).total_seconds() for stamp in stamps]), stamps[0]))
        except (ValueError, TypeError, OverflowError):
            failures.append(min(len(stamps), len(texts) - 1))
    if not readings:
        raise _bad(table, max(failures), texts[max(failures)])
    (seconds, start), (other_seconds, other_start) = readings[0], readings[-1]
    if not np.array_equal(seconds, other_seconds):
        raise InputError(
            f"{table.path}: {texts[0]!r} could be day or month first; say which with --date-order dmy or mdy"
        )
    return seconds, start if start == other_start else None


def _date(text: str, order: str) -> datetime.datetime:
    match = _DATED.fullmatch(text)
    if match is None:
        return datetime.datetime.fromisoformat(text.replace(" UTC", "Z"))
    parts = dict(zip(order, map(int, match.groups()[:3]), strict=True))
    day = datetime.datetime(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"])
    return day + datetime.timedelta(seconds=_seconds(*match.groups()[3:]) if match[4] else 0)


def _numbers(table: Table) -> tuple[Array, datetime.datetime | None]:
    unit, numbers = table.options.time_unit, table.numbers("time")
    if np.isnan(numbers).any():
        raise InputError(f"{table.path}: line {table.line(int(np.isnan(numbers).argmax()))} has no time")
    if table.unit("time") or unit:
        return table.values("time", "s", unit), None
    step = float(np.median(np.abs(np.diff(numbers)))) if len(numbers) > 1 else 0.0
    if _EXCEL_DAYS[0] < numbers[0] < _EXCEL_DAYS[1] and step < 0.009:
        # Day numbers carry rounding errors of about a microsecond.
        return np.round(numbers * _DAY, 3), _EXCEL_ORIGIN + datetime.timedelta(days=float(numbers[0]))
    if _EPOCH_SECONDS[0] < numbers[0] < _EPOCH_SECONDS[1]:
        return numbers, None
    raise InputError(f"{table.path}: the time column has no unit; give it with --time-unit, such as s or min")
