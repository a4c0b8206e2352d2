"""Events in words, for the log file and the terminal."""

import math
from collections.abc import Mapping

import numpy as np

from ..analysis.results import Point
from ..config.quantities import ZERO_CELSIUS
from ..metrology.rounding import with_uncertainty
from .events import (
    Asked,
    Connected,
    Criterion,
    Event,
    Forecast,
    Note,
    PointRecorded,
    RunEnded,
    ScanTaken,
    StateChanged,
    StepFinished,
    StepSkipped,
    StepStarted,
)
from .settling import CRITERION_UNITS

# SI unit -> (scale, symbol)
DISPLAY = {
    "m^2 K/W": (1e6, "mm² K/W"),
    "W/(m K)": (1.0, "W/(m K)"),
    "Pa": (1e-6, "MPa"),
    "m": (1e6, "µm"),
    "ohm": (1e6, "µΩ"),
    "1": (100.0, "%"),
    "W": (1.0, "W"),
    "s": (1 / 60, "min"),
    "K/m": (1.0, "K/m"),
    "N": (1.0, "N"),
    "K": (1e3, "mK"),
}
CRITERION_NAMES = {
    "impedance": "impedance still to change",
    "heat_flow": "heat flow still to change",
    "energy_balance": "balance still to change",
    "coolant": "coolant off its setpoint",
    "load": "load drift",
    "thickness": "thickness drift",
    "electrical_resistance": "electrical drift",
    "specimen_temperature": "specimen off its setpoint",
    "uncertainty": "uncertainty",
    "boost": "heater off its setting",
    "hold": "hold still to go",
    "d5470": "change, as a share of its limit",
    "drift": "sensor drift",
}


def clock(seconds: float) -> str:
    minutes, whole = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{whole:02d}"


def duration(seconds: float) -> str:
    minutes = max(round(seconds / 60), 1)
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min"


def shown(value: float, expanded: float, si_unit: str, is_temperature: bool = False) -> str:
    """In the display unit, without its symbol."""
    if is_temperature:
        return with_uncertainty(value - ZERO_CELSIUS, expanded)
    return with_uncertainty(value * DISPLAY[si_unit][0], expanded * DISPLAY[si_unit][0])


def criterion_text(name: str, criterion: Criterion, unit: tuple[float, str] | None = None) -> str:
    """Such as '0.31 mm² K/W, limit 0.12'."""
    if math.isnan(criterion.value) or math.isnan(criterion.limit):
        return "too few readings yet"
    scale, symbol = unit or DISPLAY[CRITERION_UNITS[name]]
    value, limit = (np.format_float_positional(number * scale, 3, fractional=False, trim="-") for number in criterion)
    return f"{value} {symbol}, limit {limit}"


def why_not_settled(criteria: Mapping[str, Criterion]) -> str:
    unmet = {name: criterion for name, criterion in criteria.items() if not criterion.is_met}
    judged = [f"{CRITERION_NAMES[name]} {criterion_text(name, c)}" for name, c in unmet.items() if c.value > c.limit]
    return "; ".join(judged) or ("too few readings yet" if unmet else "settled")


def forecast_text(forecast: Forecast, unit: tuple[float, str] = DISPLAY["m^2 K/W"]) -> str:
    to_go = f"point in about {duration(forecast.time_to_go)}" if forecast.time_to_go else "point due"
    if math.isnan(forecast.value):
        return to_go
    return f"heading for {with_uncertainty(forecast.value * unit[0], forecast.U * unit[0])} {unit[1]}, {to_go}"


def point_text(point: Point) -> str:
    parts = [
        f"{shown(found.value, found.U, unit)} {DISPLAY[unit][1]}"
        for found, unit in ((point.impedance, "m^2 K/W"), (point.pressure, "Pa"), (point.heat_flow, "W"))
        if found
    ]
    return ", ".join(parts) + (f" [{' '.join(point.flags)}]" if point.flags else "")


def describe(event: Event) -> str:
    """One line, beginning with the bench time."""
    match event:
        case StateChanged():
            text = event.state + (f": {event.reason}" if event.reason else "")
        case Connected():
            text = f"connected to {', '.join(event.identities)}"
        case StepStarted():
            text = f"step {event.step + 1}: {event.label}"
        case StepSkipped():
            text = f"step {event.step + 1} skipped"
        case StepFinished():
            text = f"step {event.step + 1} done"
        case Asked():
            text = event.text
        case ScanTaken():
            left = f"; about {duration(event.time_left)} left" if event.time_left else ""
            ahead = f"; {forecast_text(event.forecast)}" if event.forecast else ""
            text = (
                (f"{event.state}: {why_not_settled(event.criteria)}" if event.criteria else event.state) + ahead + left
            )
        case PointRecorded():
            text = f"point {(event.point.step or 0) + 1}: {point_text(event.point)}"
        case Note():
            text = f"{'note' if event.level == 'info' else event.level}: {event.text}"
        case RunEnded():
            if event.status == "complete" and event.safe is None:
                return f"{clock(event.time)}  end of the log"
            outputs = {True: "outputs confirmed off", False: "NOT SAFE", None: "outputs not confirmed"}[event.safe]
            text = f"{event.status}{': ' * bool(event.cause)}{event.cause}; {outputs}"
        case _:
            text = repr(event)
    return f"{clock(event.time)}  {printable(text)}"


def printable(text: str) -> str:
    """Users' and instruments' text must not steer a terminal or forge a log line."""
    return "".join(character if character.isprintable() else " " for character in text)
