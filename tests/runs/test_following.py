"""A log that is still being written: by another process, or beside a live run."""

import subprocess
import sys
from pathlib import Path

import pytest

import timrig
from tests.harness import scenario
from tests.ordinary_bench import FORTY, copper, copper_file, copper_trial
from timrig.bench.instruments.bench import Bench
from timrig.bench.sequence.machine import StateMachine
from timrig.bench.sequence.request import RunRequest
from timrig.events import Zeroed
from timrig_sim.instruments.thermometer import sense

# Copies a file in pieces that end anywhere, also within a number.
WRITER = """
import sys, time
data = open(sys.argv[1], "rb").read()
for start in range(0, len(data), 997):
    with open(sys.argv[2], "ab") as log:
        log.write(data[start : start + 997])
    time.sleep(0.02)
"""


def through_its_log(rig):
    rig["instruments"]["logger"] = {"role": "thermometer", "driver": "log-file", "address": "live.csv"}


def run_beside_a_logger(*steps, stops_at=float("inf"), **tables):
    """The simulated logger is read by another program, which appends a row every 2 s. The run sees only that file."""
    trial = copper_trial(*steps, truth=scenario(FORTY), **tables)
    logger, written = trial.simulator.emulators["logger"], [0.0]
    names = [sensor.name for _, sensor in trial.plant.placed_sensors()]
    Path("live.csv").write_text(f"time (s),{','.join(f'{name} (K)' for name in names)}\n", encoding="utf-8")

    def append():
        if written[0] + 2 <= trial.plant.time < stops_at:
            written[0] = logger.now = trial.plant.time
            kelvin = [sense(logger, *placed) for placed in trial.plant.placed_sensors()]
            with Path("live.csv").open("a", encoding="utf-8") as log:
                log.write(f"{5000 + trial.plant.time:.2f},{','.join(f'{each:.3f}' for each in kelvin)}\n")

    trial.plant.observers.append(append)
    clock, sleep = trial.bench.clock, trial.bench.clock.sleep
    clock.sleep = lambda seconds: (sleep(seconds), trial.plant.advance(clock.now()))
    followed = Bench(copper(through_its_log), clock)
    trial.bench.rig, trial.bench.connections["thermometer"] = followed.rig, followed["thermometer"]
    trial.machine = StateMachine(trial.bench, RunRequest(trial.recipe), trial._emit)
    return trial.run()


def test_a_run_through_a_log_file_agrees_with_importing_that_log():
    trial = run_beside_a_logger({"force": "10 kgf", "hold": "35 min"})
    assert (trial.ended.status, trial.warnings) == ("complete", "")
    assert abs(trial.errors_in_u()[0]) < 1
    imported = timrig.import_log("live.csv", copper_file(through_its_log), "imported.h5")
    assert any(isinstance(event, Zeroed) for event in imported.events())
    (live,), (later,) = trial.points, imported.points
    assert abs(later.impedance.value - live.impedance.value) < live.impedance.U / 2


def test_a_log_that_stops_growing_is_silence():
    trial = run_beside_a_logger(stops_at=60.0, zero="none")
    (held,) = [event for event in trial.events if getattr(event, "state", "") == "holding" and hasattr(event, "reason")]
    assert "has not grown" in held.reason
    assert held.time < 60 + 60
    assert (trial.ended.status, trial.ended.safe, trial.points) == ("aborted", True, [])


@pytest.mark.slow
def test_following_another_process_gives_the_very_points_of_an_import():
    run_beside_a_logger({"force": "10 kgf", "heater": "20 W", "hold": "28 min"}, {"force": "10 kgf", "hold": "12 min"})
    rig = copper_file()
    writer = subprocess.Popen([sys.executable, "-c", WRITER, "live.csv", "growing.csv"])
    seen = []
    followed = timrig.follow_log("growing.csv", rig, "followed.h5", until_quiet="2 s", on_event=seen.append)
    assert writer.wait() == 0
    imported = timrig.import_log("growing.csv", rig, "imported.h5")
    assert (followed.status, len(followed.points), followed.scans) == ("complete", 2, imported.scans)
    assert followed.points == imported.points
    assert [point.impedance.value for point in followed.points] == pytest.approx([40e-6] * 2, rel=0.04)
    assert sum(isinstance(event, timrig.events.PointRecorded) for event in seen) == 2
    again = timrig.reanalyse("followed.h5", "again.h5").point_series("impedance")
    assert again.value == pytest.approx(followed.point_series("impedance").value, rel=1e-9)


def test_a_log_that_never_comes_is_refused_and_leaves_no_run():
    with pytest.raises(timrig.InputError, match="start the logger first"):
        timrig.follow_log("absent.csv", copper_file(), "run.h5", until_quiet="0.1 s")
    assert not Path("run.h5").exists()
