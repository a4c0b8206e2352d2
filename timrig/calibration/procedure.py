"""A calibration from beginning to end."""

from collections.abc import Sequence
from pathlib import Path

from ..api.controller import Ask, Listener
from ..api.rig import open_station
from ..api.station import Speed, Station, fresh_name
from ..config.files import PathLike
from ..config.rig import Rig, load_rig
from ..errors import InputError
from ..tables.options import TableOptions
from .from_table import calibrate_from_table
from .on_bench import BenchCalibration
from .request import Calibrated, Request, check_destination, save


def calibrate(
    subject: str,
    rig: PathLike | None = None,
    *,
    table: PathLike | None = None,
    options: TableOptions | None = None,
    out: PathLike = ".",
    sim: PathLike | None = None,
    speed: Speed = None,
    ask: Ask = input,
    on_event: Listener | None = None,
    **settings: str | Sequence[str] | None,
) -> Calibrated:
    """Calibrate 'sensors', 'conductivity', 'load-cell' or 'thickness', on the bench or from a table.

    `settings` are the command's flags, such as `temperatures=["20 degC", ...]` or `reference="ambient"`.
    """
    given = {name: value for name, value in settings.items() if value is not None}
    request = Request.checked({"subject": subject} | given, "calibrate")
    check_destination(Path(out))
    if table is not None:
        return calibrate_table(
            request, table, None if rig is None else load_rig(rig), options or TableOptions(), Path(out)
        )
    if rig is None:
        raise InputError("give --rig to calibrate on the bench, or --table")
    with open_station(rig, sim, speed) as station:
        return calibrate_on(station, request, Path(out), ask, on_event)


def calibrate_table(request: Request, table: PathLike, rig: Rig | None, options: TableOptions, out: Path) -> Calibrated:
    fitted = calibrate_from_table(request, table, rig, options)
    return save(fitted, out, request.subject, f"The table {Path(table).name}", request.valid_for)


def calibrate_on(station: Station, request: Request, out: Path, ask: Ask, on_event: Listener | None) -> Calibrated:
    run = fresh_name(f"calibration-{request.subject}", out if out.is_dir() else out.parent)
    fitted = BenchCalibration(request, station, ask, on_event).run(run)
    rig = station.bench.rig
    origin = f"{'SIMULATED: ' * station.simulated}{rig.name or rig.source.name}; the readings are in {run.name}"
    return save(fitted, out, request.subject, origin, request.valid_for)
