"""Taring the load cell and zeroing the gap gauge. Each makes a new calibration file."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import tomlkit

from ..bench.mechanics import Stance
from ..config.files import Source
from ..config.rig import Rig
from ..errors import InputError

_FEWEST_READINGS = 3
# A tare under load would hide that load from the interlock.
_LARGEST_TARE = 0.02
_LARGEST_ZERO = 50e-6
_GAUGE_UNCERTAINTY = 2e-6


def tare(rig: Rig, stated: Rig, stances: Sequence[Stance]) -> dict[str, Any]:
    """`rig` is the one in use, and `stated` the one in the rig file, so that tares cannot add up."""
    cell, stated_cell = rig.calibration.load_cell, stated.calibration.load_cell
    assert cell is not None and stated_cell is not None
    offset = cell.offset + fmean(stance.force for stance in _at_rest(stances))
    largest = _LARGEST_TARE * (rig.limits.force or 0.0)
    if abs(offset - stated_cell.offset) > largest:
        raise InputError(
            f"the load cell shows {offset - stated_cell.offset:.0f} N, and a tare may remove at most {largest:.0f} N; "
            "open the press first"
        )
    table = {"sensitivity": f"{cell.sensitivity:.9g} V/N", "offset": f"{offset:.2f} N"}
    table |= {"uncertainty": f"{cell.uncertainty:g} N"} | (
        {"capacity": f"{cell.capacity:g} N"} if cell.capacity else {}
    )
    return {"load_cell": table}


def zero(rig: Rig, stances: Sequence[Stance]) -> dict[str, Any]:
    gauge = rig.calibration.gap_gauge
    thickness = fmean(stance.thickness for stance in _at_rest(stances))
    if rig.press and min(stance.force for stance in stances) < rig.press.contact_force:
        raise InputError(f"the bars are not in contact; press them together with {rig.press.contact_force:g} N or more")
    if not abs(thickness) < _LARGEST_ZERO:
        raise InputError(
            f"the gap reads {thickness * 1e6:.1f} µm; take the specimen out, or zero the gauge on its own panel first"
        )
    uncertainty = gauge.uncertainty if gauge else _GAUGE_UNCERTAINTY
    reading = thickness + (gauge.zero if gauge else 0.0)
    return {"gap_gauge": {"zero": f"{reading * 1e6:.3f} um", "uncertainty": f"{uncertainty * 1e6:g} um"}}


def save_calibration(folder: Path, stem: str, origin: str, tables: dict[str, Any]) -> Source:
    """A new dated file; an existing one is never overwritten."""
    now = datetime.datetime.now()
    text = tomlkit.dumps({"format": 1, "date": now.date(), "origin": origin} | tables)
    for number in range(1, 1000):
        path = folder / f"{stem}-{now:%Y%m%d-%H%M%S}{f'-{number}' if number > 1 else ''}.toml"
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return Source(str(path), text)
    raise InputError(f"{folder}: too many calibration files of this second")


def _at_rest(stances: Sequence[Stance]) -> Sequence[Stance]:
    if len(stances) < _FEWEST_READINGS:
        raise InputError("the press must be at rest for a few seconds first")
    return stances
