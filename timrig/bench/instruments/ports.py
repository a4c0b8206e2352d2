"""The addresses at which this computer may have an instrument. Nothing is opened, and no network is searched."""

import re
from typing import NamedTuple

from timrig_drivers import visa

from .served_benches import served_benches


class Port(NamedTuple):
    address: str
    description: str


class Ports(NamedTuple):
    """`notes` say what could not be listed."""

    found: list[Port]
    notes: list[str]


def list_ports(visa_library: str) -> Ports:
    found, notes = [], []
    try:
        found += [Port(address, "VISA") for address in visa.list_resources(visa_library)]
    except OSError as error:
        notes.append(f"USB and GPIB instruments cannot be listed: {error}")
    try:
        found += _serial_ports()
    # pyserial looks up the system's functions as it is imported, and Wine lacks one.
    except (OSError, ImportError, AttributeError) as error:
        notes.append(f"Serial ports cannot be listed: {error}")
    for bench in served_benches():
        found += [Port(address, f"SIMULATED {name} of {bench.name}") for name, address in bench.addresses.items()]
    return Ports(found, notes)


def _serial_ports() -> list[Port]:
    from serial.tools.list_ports import comports

    return [
        Port(port.device, "serial port" + f", {port.description}" * (port.description != "n/a"))
        for port in sorted(comports())
    ]


def is_loopback(address: str) -> bool:
    return bool(re.match(r"(socket://|TCPIP\d*::)(127\.0\.0\.1|localhost):", address, re.IGNORECASE))
