"""What a user can say to settle a table that is ambiguous. Each field is a flag of the same name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """`map` pairs a sensor or quantity with a column: its heading, or its number from 1, and perhaps `(unit)`."""

    map: Mapping[str, str] = field(default_factory=dict)
    # Of sensor columns that name none.
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_unit: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy"))):
            if getattr(self, name) not in (None, *allowed):
                raise InputError(f"--{name.replace('_', '-')} must be {' or '.join(map(repr, allowed))}")


def parse_map(pairs: Iterable[str]) -> dict[str, str]:
    """From texts such as 'T1=Ch 3', or 'T1=A,T2=B'."""
    found = {}
    for text in pairs:
        for pair in text.split(",") if text.count("=") > 1 else [text]:
            name, _, column = (part.strip() for part in pair.partition("="))
            if not (name and column):
                raise InputError(f"--map {pair!r}: write it as SENSOR=COLUMN")
            found[name] = column
    return found
