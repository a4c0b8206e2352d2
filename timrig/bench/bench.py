"""A rig's instruments, by role, on one clock."""

import threading
from collections.abc import Callable, Collection
from typing import Any

from timrig_drivers import Clock, InstrumentError, RealClock, Transport

from ..config.rig import Rig
from . import safing
from .binding import prepare, specs_of
from .connection import Connection
from .spec import Spec

# Volts and amps that count as none, beyond a meter's own accuracy.
_DEAD = {"heater_voltmeter": 0.2, "heater_ammeter": 0.002}


class Bench:
    """Building one checks the rig's instrument settings, and opens nothing."""

    def __init__(
        self,
        rig: Rig,
        clock: Clock | None = None,
        transport: Callable[[Spec], Transport] = Spec.real_transport,
    ) -> None:
        self.rig = rig
        self.clock = clock or RealClock(rig.simulation.speed if rig.simulation else 1.0)
        self.emergency = threading.Event()
        # What the operator has just said they did: 'load' (newtons, or None to take it off) or 'enclose'.
        self.stand_in: Callable[[str, float | None], None] = lambda action, newtons: None
        self.connections: dict[str, Connection] = {}
        for spec in specs_of(rig):
            try:
                driver = spec.make_driver(transport(spec), self.clock)
                prepare(rig, spec, driver)
            except ValueError as error:
                raise rig.source.error(f"instruments.{spec.name}", str(error)) from None
            self.connections[spec.role] = Connection(spec, driver, self.emergency)

    def __contains__(self, role: str) -> bool:
        return role in self.connections

    def __getitem__(self, role: str) -> Connection:
        return self.connections[role]

    def output_specs(self) -> list[Spec]:
        return [self[role].spec for role in safing.OUTPUT_ROLES if role in self]

    def send_off(self) -> None:
        safing.send_off(self._drivers(self.connections))

    def emergency_stop(self) -> None:
        """From any thread. Nothing can be switched on again until `emergency` is cleared."""
        self.emergency.set()
        self.send_off()

    def make_safe(
        self, patience: float = 0.0, rounds: int = 3, roles: Collection[str] = safing.OUTPUT_ROLES
    ) -> dict[str, str]:
        """Returns, by role, why an output is not confirmed off."""
        problems = safing.make_safe(self._drivers(roles), self.clock, patience, rounds)
        if "heater" in problems and self._heater_is_seen_dead():
            del problems["heater"]
        return problems

    def close(self) -> None:
        for connection in self.connections.values():
            connection.driver.link.close()

    def _drivers(self, roles: Collection[str]) -> dict[str, Any]:
        return {role: self[role].driver for role in roles if role in self}

    def _heater_is_seen_dead(self) -> bool:
        """A silent supply still counts as off if the heater's own meters both say so."""
        try:
            readings = {role: self[role].attempt(lambda meter: meter.read()) for role in _DEAD}
        except (InstrumentError, KeyError):
            return False
        return all(abs(reading.value) < _DEAD[role] + reading.accuracy for role, reading in readings.items())
