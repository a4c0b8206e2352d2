"""A run's rows, held column by column as they are in the HDF5 file."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .rows import TABLES, Row, table_of

Column = NDArray[Any]
# Short words that come with every scan are stored at a fixed width, which is much faster to read.
_WORD = np.dtype("S16")
_BATCH = 512


def filler(dtype: np.dtype[Any]) -> Any:
    """What stands for 'absent' in a column."""
    return {"f": math.nan, "i": -1, "S": b""}.get(dtype.kind, "")


def _column(path: str, values: list[Any]) -> Column:
    sample = next(value for value in values if value is not None)
    if isinstance(sample, str) and table_of(path) == "scans":
        return np.array([(value or "").encode("ascii", "replace") for value in values], _WORD)
    if isinstance(sample, str):
        return np.array([value or "" for value in values], object)
    if isinstance(sample, list):
        return np.array([value or [math.nan] * len(sample) for value in values], float)
    if path.endswith(("/sequence", "/step", "/cycle", "/seed", "/draws", "/settled", "/met")):
        return np.array([-1 if value is None else value for value in values], np.int64)
    return np.array(values, float)


class Columns:
    """Every column of a table has the same length."""

    def __init__(self, arrays: dict[str, Column]) -> None:
        self.arrays = arrays

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[str, Row]]) -> "Columns":
        by_table: dict[str, list[Row]] = {table: [] for table in TABLES}
        for table, row in rows:
            by_table[table].append(row)
        arrays = {}
        for table_rows in by_table.values():
            for path in {path: None for row in table_rows for path in row}:
                arrays[path] = _column(path, [row.get(path) for row in table_rows])
        return cls(arrays)

    @classmethod
    def joined(cls, batches: list["Columns"]) -> "Columns":
        samples = {path: array for batch in batches for path, array in batch.arrays.items()}
        return cls(
            {path: np.concatenate([batch.like(path, sample) for batch in batches]) for path, sample in samples.items()}
        )

    def like(self, path: str, sample: Column) -> Column:
        """The column at `path`, or else one like `sample` in which every row is absent."""
        if path in self.arrays:
            return self.arrays[path]
        return np.full((self.length(table_of(path)), *sample.shape[1:]), filler(sample.dtype), sample.dtype)

    def length(self, table: str) -> int:
        return len(self.arrays.get(f"{table}/sequence", ()))

    def count(self) -> int:
        return sum(map(self.length, TABLES))

    def last_time(self) -> float:
        paths = ("events/time", "scans/recorded_at", "points/recorded_at")
        return max((float(self.arrays[path].max(initial=0.0)) for path in paths if path in self.arrays), default=0.0)

    def rows(self, table: str, start: int = 0, stop: int | None = None) -> Iterator[Row]:
        arrays = {path: array for path, array in self.arrays.items() if table_of(path) == table}
        stop = self.length(table) if stop is None else stop
        for first in range(start, stop, _BATCH):
            batch = [_values(array[first : min(first + _BATCH, stop)]) for array in arrays.values()]
            for values in zip(*batch, strict=True):
                yield {path: value for path, value in zip(arrays, values, strict=True) if value is not None}

    def all_rows(self) -> Iterator[tuple[str, Row]]:
        """In the order in which they were written."""

        def labelled(table: str) -> Iterator[tuple[str, Row]]:
            return ((table, row) for row in self.rows(table))

        return heapq.merge(*map(labelled, TABLES), key=lambda item: item[1][f"{item[0]}/sequence"])


def _values(array: Column) -> list[Any]:
    """As Python values, with `None` for what is absent."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, "ascii")
    if array.dtype.kind == "f":
        absent = np.isnan(array if array.ndim == 1 else array[:, 0])
    else:
        absent = array == (-1 if array.dtype.kind == "i" else "")
    return [None if is_absent else value for value, is_absent in zip(array.tolist(), absent.tolist(), strict=True)]
