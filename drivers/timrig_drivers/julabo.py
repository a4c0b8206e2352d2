"""Julabo circulators with the HE, HL or SL electronics."""

from typing import Literal

from .base import Driver, Reading, log
from .errors import Alarm, BadReading, InstrumentError, SettingsLost
from .link import Link, Wire

_ZERO_CELSIUS = 273.15
_TEMPERATURE = r"[+-]?\d{1,3}\.\d{1,3}"
_REMOTE_START = 3
_NOT_REMOTE, _BEYOND_LIMITS = -9, -13
_COMMAND_ERRORS = (-8, _NOT_REMOTE, -10, -11, _BEYOND_LIMITS)
# A dirty condenser and an early low level: the circulator still holds its temperature.
_WARNINGS = (-20, -40)


class Julabo(Driver):
    """`sensor` is the thermometer that the circulator regulates on: its external Pt100, or the bath's own."""

    model = "a Julabo circulator"
    wire = Wire("\r", "\n", quiet_after_command=0.26, quiet_after_reply=0.02, line="4800 7E1", flow="rtscts")
    identity_query = "VERSION"
    identity_pattern = "JULABO"

    def __init__(self, link: Link, *, sensor: Literal["external", "bath"] = "external") -> None:
        super().__init__(link)
        self._external = sensor == "external"
        self._started = False
        self._warned = 0

    def configure(self) -> None:
        # The status keeps the last refusal until it is read.
        self._started = False
        self.link.query("STATUS")

    def start(self, setpoint: float) -> None:
        self._started = False
        self._set_mode("01", 0)
        self._set_mode("04", int(self._external))
        self._set_setpoint(round(setpoint - _ZERO_CELSIUS, 2))
        self._set_mode("05", 1)
        self.confirm("the state", _REMOTE_START, self._status())
        self._started = True

    def stop(self) -> None:
        self._started = False
        self.link.write("OUT_MODE_05 0")
        self.confirm("OUT_MODE_05", "0", self.ask("IN_MODE_05", r"\d")[0])

    def temperature(self) -> Reading:
        state = self._status()
        # After a power cut it waits, stopped, for its values and a start.
        if self._started and state != _REMOTE_START:
            raise SettingsLost(f"{self.link.label} is no longer running under remote control")
        reply = self.ask("IN_PV_02" if self._external else "IN_PV_00", rf"{_TEMPERATURE}|-+\.-+")[0]
        if reply.endswith("-"):
            raise BadReading(f"{self.link.label}: no temperature; is the Pt100 plugged in?", "no-sensor")
        return Reading(float(reply) + _ZERO_CELSIUS, 0.01)

    def _set_mode(self, number: str, value: int) -> None:
        self.link.write(f"OUT_MODE_{number} {value}")
        self._status()
        self.confirm(f"OUT_MODE_{number}", value, int(self.ask(f"IN_MODE_{number}", r"\d")[0]))

    def _set_setpoint(self, celsius: float) -> None:
        previous = self._setpoint()
        self.link.write(f"OUT_SP_00 {celsius:.2f}")
        try:
            self._status()
        except InstrumentError:
            # A value beyond the warning limits is reported, but stored all the same.
            self.link.write(f"OUT_SP_00 {previous:.2f}")
            raise
        self.confirm("the setpoint", celsius, self._setpoint())

    def _setpoint(self) -> float:
        return float(self.ask("IN_SP_00", r"[+-]?\d{1,3}(\.\d+)?")[0])

    def _status(self) -> int:
        # The wording varies by model; the number does not.
        status = self.ask("STATUS", r"(-?\d\d) .+")
        code = int(status[1])
        message = f"{self.link.label} reports {status[0]}"
        if code == _NOT_REMOTE:
            raise InstrumentError(f"{message}; choose remote control in its CONFIG menu")
        if code in _COMMAND_ERRORS:
            raise InstrumentError(message)
        if code < 0 and code not in _WARNINGS:
            raise Alarm(message, "coolant-alarm")
        if code in _WARNINGS and code != self._warned:
            self._warned = code
            log.warning(message)
        return _REMOTE_START if code in _WARNINGS else code
