from functools import partial

import numpy as np
import pytest

from tests.drivers.script import talking
from timrig_drivers import BadReading, InstrumentError, LinkError, SettingsLost, WrongInstrument
from timrig_drivers.lakeshore370 import LakeShore370

bridge = partial(talking, LakeShore370, ends=("\r\n", "\r\n"))
SELECT = ("SCAN 5,0", ("SCAN?", "05,0"))
ACTIVE = ("SCAN?", "05,0")
NO_EVENTS = ("*ESR?", "000")


def read(driver):
    driver.clock.sleep(driver.select(5))
    return driver.read_channel(5)


def test_identity():
    with bridge(("*IDN?", "LSCI,MODEL370,370447,09272005")) as driver:
        assert "370447" in driver.identify()


def test_a_372_is_refused_since_its_range_command_differs():
    with bridge(("*IDN?", "LSCI,MODEL372,LSA2245,1.3")) as driver, pytest.raises(WrongInstrument, match="MODEL372"):
        driver.identify()


def test_configuration_is_read_back():
    with bridge(
        "*CLS",
        "RDGRNG 5,1,14,16,0,0",
        ("RDGRNG? 5", "1,14,16,0,0"),
        "INSET 5,1,1,3,0,1",
        ("INSET? 5", "1,001,003,00,1"),
        "FILTER 5,1,1,10",
        ("FILTER? 5", "1,001,10"),
        NO_EVENTS,
    ) as driver:
        driver.use_channels([5])
        driver.configure()
        assert np.diff(driver.link.transport.sent_at).min() >= 0.05


def test_a_range_that_the_bridge_changed_is_an_error():
    with bridge("*CLS", "RDGRNG 5,1,14,17,0,0", ("RDGRNG? 5", "1,13,17,0,0"), range=200e3) as driver:
        driver.use_channels([5])
        with pytest.raises(InstrumentError, match="reads back"):
            driver.configure()


@pytest.mark.parametrize("status", ["000", "064", "128"])
def test_a_reading_ignores_the_temperature_bits(status):
    with bridge(*SELECT, ACTIVE, ("RDGST? 5", status), ("RDGR? 5", "+2.84512E+04"), NO_EVENTS) as driver:
        reading = read(driver)
        assert driver.clock.now() >= 4.0
    assert reading.value == 28451.2
    assert reading.accuracy == pytest.approx(14.2256 + 5.056)


@pytest.mark.parametrize("status", ["001", "002", "004", "008", "016", "032"])
def test_each_overload_bit_is_a_bad_reading(status):
    with bridge(*SELECT, ACTIVE, ("RDGST? 5", status), NO_EVENTS) as driver, pytest.raises(BadReading):
        read(driver)


def test_a_channel_is_stale_during_the_pause_and_when_inactive():
    with bridge(*SELECT, ("SCAN?", "06,0")) as driver:
        driver.select(5)
        for wait, channel in ((2.9, 5), (10, 4), (0, 5)):
            driver.clock.sleep(wait)
            with pytest.raises(BadReading) as caught:
                driver.read_channel(channel)
            assert caught.value.status == "stale"


@pytest.mark.parametrize("reply", ["+2.84512", "+2.84512E+0", b"+2.84512E+04", "+2.8\x00512E+04", ""])
def test_a_cut_off_reply_is_no_number(reply):
    with bridge(*SELECT, ACTIVE, ("RDGST? 5", "000"), ("RDGR? 5", reply)) as driver, pytest.raises(LinkError):
        read(driver)


def test_a_reading_after_a_power_cycle_is_dropped():
    exchanges = (*SELECT, ACTIVE, ("RDGST? 5", "000"), ("RDGR? 5", "+2.84512E+04"), ("*ESR?", "128"))
    with bridge(*exchanges) as driver, pytest.raises(SettingsLost):
        read(driver)


@pytest.mark.parametrize("settings", [{"excitation": 2e-6}, {"range": 50e3}, {"pause": 2.0}, {"filter": 1.5}])
def test_settings_that_the_bridge_lacks(settings):
    with pytest.raises(ValueError, match=next(iter(settings))), bridge(**settings):
        pass
