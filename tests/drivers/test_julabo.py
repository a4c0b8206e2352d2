from functools import partial

import numpy as np
import pytest

from tests.drivers.script import talking
from timrig_drivers import Alarm, BadReading, InstrumentError, LinkError, SettingsLost
from timrig_drivers.julabo import Julabo

chiller = partial(talking, Julabo, ends=("\r", "\r\n"), is_serial=True)
STOPPED, RUNNING = ("STATUS", "02 REMOTE STOP"), ("STATUS", "03 REMOTE START")
MODES = ("OUT_MODE_01 0", STOPPED, ("IN_MODE_01", "0"), "OUT_MODE_04 1", STOPPED, ("IN_MODE_04", "1"))
SETPOINT = (("IN_SP_00", "20.00"), "OUT_SP_00 23.00")
START = (*MODES, *SETPOINT, STOPPED, ("IN_SP_00", "23.00"), "OUT_MODE_05 1", RUNNING, ("IN_MODE_05", "1"), RUNNING)


def test_identity():
    with chiller(("VERSION", "JULABO HIGHTECH FL HL/SL VERSION 4.0")) as unit:
        assert unit.identify().startswith("JULABO")


def test_starting_checks_each_command_and_leaves_250_ms_after_it():
    with chiller(*START) as unit:
        unit.start(296.15)
        gaps = np.diff(unit.link.transport.sent_at)
    assert all(gap >= (0.25 if isinstance(sent, str) else 0.01) for gap, sent in zip(gaps, START, strict=False))


@pytest.mark.parametrize("reply", ["55.5", b"55.5\n", b"\x1155.5\x13\r\n"])
def test_temperature(reply):
    with chiller(RUNNING, ("IN_PV_02", reply)) as unit:
        assert unit.temperature().value == pytest.approx(328.65)


def test_a_missing_pt100_is_no_number():
    with chiller(RUNNING, ("IN_PV_02", "---.--")) as unit, pytest.raises(BadReading, match="Pt100"):
        unit.temperature()


@pytest.mark.parametrize(("reply", "words"), [(b"\xb55.5\x8d\n", "parity"), (b"55.", "cut off"), ("5", "unexpected")])
def test_a_damaged_reply_is_no_number(reply, words):
    with chiller(RUNNING, ("IN_PV_02", reply)) as unit, pytest.raises(LinkError, match=words):
        unit.temperature()


@pytest.mark.parametrize("status", ["-01 LOW LEVEL ALARM", "-14 EXCESS TEMPERATURE PROTECTOR ALARM", "-33 WHATEVER"])
def test_alarms_are_known_by_number(status):
    with chiller(("STATUS", status)) as unit, pytest.raises(Alarm, match=status):
        unit.temperature()


def test_a_warning_is_logged_once(caplog):
    exchange = (("STATUS", "-40 NIVEAU LEVEL WARNUNG"), ("IN_PV_02", "23.00"))
    with chiller(*exchange, *exchange) as unit:
        assert unit.temperature() == unit.temperature()
    assert caplog.text.count("-40") == 1


def test_manual_mode_says_what_to_do():
    with chiller("OUT_MODE_01 0", ("STATUS", "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE")) as unit:
        with pytest.raises(InstrumentError, match="CONFIG"):
            unit.start(296.15)


def test_a_setpoint_stored_despite_a_warning_is_taken_back():
    warning = ("STATUS", "-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS")
    with chiller(*MODES, *SETPOINT, warning, "OUT_SP_00 20.00") as unit, pytest.raises(InstrumentError, match="-13"):
        unit.start(296.15)


def test_a_power_cut_is_noticed():
    with chiller(*START, STOPPED) as unit:
        unit.start(296.15)
        with pytest.raises(SettingsLost):
            unit.temperature()
