"""The Keithley 2700, the Lake Shore 372 and the generic meter."""

import pytest

from tests.drivers.script import talking
from timrig_drivers import BadReading, InstrumentError, LinkError
from timrig_drivers.keithley2700 import Keithley2700
from timrig_drivers.lakeshore372 import LakeShore372
from timrig_drivers.scpi_meter import ScpiMeter

RESET = ("*RST", "*CLS", "TRAC:CLE", "ROUT:SCAN:LSEL NONE", "ROUT:OPEN:ALL")
NO_EVENTS, NO_ERROR = ("*ESR?", "0"), ("SYST:ERR?", '0,"No error"')


def test_the_2700_is_set_up_for_four_wires():
    with talking(
        Keithley2700,
        ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "),
        *(*RESET, ("*OPT?", "7700,NONE"), "INIT:CONT 0", ("INIT:CONT?", "0")),
        *("SENS:FUNC 'FRES'", ("SENS:FUNC?", '"FRES"'), "FRES:RANG 1000", ("FRES:RANG?", "+1.000000E+03")),
        *("FRES:OCOM 1", ("FRES:OCOM?", "1"), "FRES:NPLC 5", ("FRES:NPLC?", "+5.000000E+00")),
        *("FORM:ELEM READ,CHAN", NO_ERROR),
    ) as meter:
        assert meter.identify().endswith("A02")
        meter.configure()


def test_the_2700_needs_a_card_and_four_wire_channels():
    with talking(Keithley2700, *RESET, ("*OPT?", "NONE,NONE")) as meter:
        with pytest.raises(ValueError, match="1 to 10"):
            meter.use_channels([1, 11])
        with pytest.raises(InstrumentError, match="no switching card"):
            meter.configure()


@pytest.mark.parametrize("reply", ["+1.09734000E+02,101", "+1.09734000E+02OHM4W,101INTCHAN"])
def test_a_2700_reading(reply):
    with talking(Keithley2700, "ROUT:CLOS (@101)", ("READ?", reply), NO_EVENTS) as meter:
        meter.select(1)
        assert meter.read_channel(1) == pytest.approx((109.734, 0.0109734 + 0.006))


@pytest.mark.parametrize("reply", ["+9.9E37,101", "+1.09734000E+02,102", "+1.09734000E+02,000"])
def test_an_overflow_or_another_channel_is_no_number(reply):
    with talking(Keithley2700, ("READ?", reply), NO_EVENTS) as meter, pytest.raises(BadReading):
        meter.read_channel(1)


def test_a_thermocouple_is_read_in_celsius():
    with talking(Keithley2700, ("READ?", "+2.35000000E+01,115"), NO_EVENTS, thermocouple="T") as meter:
        assert (meter.sensor_unit, meter.read_channel(15).value) == ("K", pytest.approx(296.65))


def test_the_372_swaps_autorange_and_range_and_says_when_it_is_settling():
    with talking(
        LakeShore372,
        ("*IDN?", "LSCI,MODEL372,LSA2245,1.3"),
        *("EMUL 0", "*CLS", "INTYPE 5,1,14,0,16,0,2", ("INTYPE? 5", "1,14,0,16,0,2")),
        *("INSET 5,1,1,3,0,1", ("INSET? 5", "1,001,003,00,1"), "FILTER 5,1,1,10", ("FILTER? 5", "1,001,10")),
        *(("*ESR?", "000"), ("RDGSTL?", "0,1")),
        ends=("\r\n", "\r\n"),
    ) as bridge:
        bridge.identify()
        bridge.use_channels([5])
        bridge.configure()
        with pytest.raises(BadReading, match="settling"):
            bridge.read_channel(5)


def test_the_generic_meter():
    settings = {"identity": "FLUKE", "unit": "degC", "query": "MEAS? (@{channel})", "accuracy_floor": 0.5}
    with talking(
        ScpiMeter,
        *("*CLS", "UNIT C", NO_ERROR, ("UNIT?", '"C"')),
        *(("MEAS? (@3)", "2.35E+01 C"), NO_EVENTS, ("MEAS? (@3)", "9.9E37"), ("MEAS? (@3)", "2.35E")),
        setup=("UNIT C",),
        confirm={"UNIT?": "C"},
        **settings,
    ) as meter:
        meter.configure()
        assert meter.read_channel(3) == pytest.approx((296.65, 0.5))
        for error in (BadReading, LinkError):
            with pytest.raises(error):
                meter.read_channel(3)
