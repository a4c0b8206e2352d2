"""A wild reading against a real, abrupt change, in made-up scans of a column that is warming up."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from timrig.analysis.settling.spikes import SpikeSearch
from timrig.analysis.settling.stretch import Stretch

SENSORS = [f"T{number}" for number in range(1, 9)]
SCANS, PERIOD = 30, 16.0
NOISE = dict.fromkeys(SENSORS, 5e-4) | {"thickness": 3e-8, "force": 0.1}


def warm_up(seed):
    rng, times = np.random.default_rng(seed), PERIOD * np.arange(SCANS)
    smooth = {name: 300 + (9 - row) * (1 - np.exp(-times / 600)) for row, name in enumerate(SENSORS)}
    smooth |= {"thickness": np.full(SCANS, 200e-6), "force": np.full(SCANS, 500.0)}
    return {name: values + rng.normal(0, NOISE[name], SCANS) for name, values in smooth.items()}


def spikes_in(channels):
    """Each one's channel, and the number of its scan."""
    search = SpikeSearch(SimpleNamespace(sensor_errors=dict.fromkeys(SENSORS, 2e-3)))
    stretch, found = SimpleNamespace(scans=deque(), estimates=deque()), []
    for scan in range(SCANS):
        time, values = PERIOD * scan, {name: values[scan] for name, values in channels.items()}
        stretch.scans.append(SimpleNamespace(readings={name: (time, values[name]) for name in SENSORS}))
        widths = {"thickness": 1e-6, "force": 10.0}
        stretch.estimates.append(SimpleNamespace(time=time, heater_power=4.0, values=values, U=widths))
        if spike := search.find(stretch, resolution=0.0):
            found.append((spike.channel, round(stretch.estimates[spike.scan].time / PERIOD)))
            Stretch.leave_out(stretch, spike.scan)
    return found


def melt(channels, onset, scans_to_flow):
    """The gap closes, and the joint's drop falls. The sensors nearest the joint feel it first."""
    since = np.maximum(np.arange(SCANS) - onset, 0.0) / scans_to_flow
    channels["thickness"] -= 150e-6 * (1 - np.exp(-(since**2)))
    for row, name in enumerate(SENSORS):
        channels[name] += np.sign(row - 3.5) * (1 - np.exp(-((since / (0.5 + abs(row - 3.5) / 2)) ** 2)))
    return channels


@pytest.mark.parametrize(("channel", "size"), [("T1", 0.03), ("T5", -0.03), ("thickness", 50e-6), ("force", 200.0)])
@pytest.mark.parametrize("scan", [8, 15, 27])
def test_one_wild_reading_is_found_once(channel, size, scan):
    channels = warm_up(scan)
    channels[channel][scan] += size
    assert spikes_in(channels) == [(channel, scan)]


@pytest.mark.parametrize("scan", [1, 2, 3])
def test_a_spike_among_the_first_scans_is_found(scan):
    channels = warm_up(scan)
    channels["T3"][scan] += 0.1
    assert spikes_in(channels) == [("T3", scan)]


def test_a_disturbance_that_reaches_some_sensors_twice_is_left_out():
    channels = warm_up(0)
    for name in SENSORS:
        channels[name][15 : 17 if name in ("T1", "T2") else 16] += 0.05
    assert spikes_in(channels) == [("T3", 15)]


@pytest.mark.parametrize(("channel", "size"), [("T4", 0.03), ("thickness", 50e-6)])
def test_a_trim_of_the_load_does_not_hide_a_spike(channel, size):
    channels = warm_up(0)
    channels["force"][14:] += 100.0
    channels[channel][15] += size
    assert spikes_in(channels) == [(channel, 15)]


@pytest.mark.parametrize(("channel", "size"), [("T4", 0.5), ("thickness", 50e-6), ("force", 200.0)])
def test_a_sensor_that_is_always_noisy_does_not_hide_a_spike(channel, size):
    channels = warm_up(0)
    channels["T7"] += 0.02 * (-1) ** np.arange(SCANS)
    channels[channel][15] += size
    assert spikes_in(channels) == [(channel, 15)]


@pytest.mark.parametrize("scans_to_flow", [0.5, 1.0, 2.0, 3.0, 5.0])
def test_a_melt_is_no_spike(scans_to_flow):
    found = [spikes_in(melt(warm_up(seed), 12 + seed / 10, scans_to_flow)) for seed in range(10)]
    assert found == [[]] * 10


def test_the_force_may_dip_for_one_scan_as_the_gap_gives_way():
    channels = warm_up(0)
    channels["thickness"][15:] -= 10e-6
    channels["force"][15] -= 250.0
    assert spikes_in(channels) == []
