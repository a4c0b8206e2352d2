from functools import partial

import pytest

from tests.drivers.script import talking
from timrig_drivers import Alarm, InstrumentError
from timrig_drivers.idc import IDCSmartStep

drive = partial(talking, IDCSmartStep, ends=("\r", "\r"), is_serial=True, drive_unit="mm")
MOVE = "AC0.3 DE0.3 VE0.0100 DI0.0500 GO"


@pytest.mark.parametrize("reply", ["*SmartStep23", "MN\r*SmartStep23", "MN*SmartStep23", "\n*SmartStep23"])
def test_identity_with_and_without_echo(reply):
    with drive(("MN", reply)) as unit:
        assert unit.identify() == "SmartStep23"


def test_configuring_cancels_moves_and_checks_the_amplifier():
    with drive("S", "CB", "EA1", ("SS", "*0001"), ("SD1", "*0000")) as unit:
        with pytest.raises(InstrumentError, match="amplifier"):
            unit.configure()


def test_a_move_is_relative_and_followed_to_its_end():
    under_way = (("SA1", "*0003"), ("PA1", "*+1.020"))
    with drive((MOVE, MOVE), *under_way, ("SA1", "*002A"), ("PA1", "*+1.050"), ("SD1", "*0010")) as unit:
        unit.move(0.05e-3, 0.01e-3)
        assert unit.motion() == (True, pytest.approx(1.02e-3))
        assert unit.motion() == (False, pytest.approx(1.05e-3))


def test_a_drive_in_inches_that_closes_backwards():
    with drive("AC0.3 DE0.3 VE0.0010 DI-0.0020 GO", drive_unit="inch", closing_direction=-1) as unit:
        unit.move(0.0508e-3, 0.0254e-3)
        assert unit.resolution == pytest.approx(2.54e-6)


@pytest.mark.parametrize(
    ("axis", "flags", "kind"),
    [("0208", None, "limit-switch"), ("0008", "0011", "stall"), ("0008", "0114", "drive-fault")],
)
def test_a_move_that_ends_badly(axis, flags, kind):
    with drive(MOVE, ("SA1", f"*{axis}"), ("PA1", "*+1.000"), *[("SD1", f"*{flags}")] * bool(flags)) as unit:
        unit.move(0.05e-3, 0.01e-3)
        with pytest.raises(Alarm) as caught:
            unit.motion()
        assert caught.value.kind == kind


def test_a_stop_that_is_not_obeyed_becomes_a_halt():
    with drive("S", "CB", ("SA1", "*0001"), ("SA1", "*0001"), "K", ("SA1", "*0000")) as unit:
        unit.off()
        assert unit.is_off()
