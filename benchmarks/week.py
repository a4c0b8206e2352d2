"""A simulated week in one run: the process's memory and the cost of a scan, day by day. Linux only."""

import contextlib
import itertools
import sys
import tempfile
import time
from pathlib import Path

import timrig
from tests.harness import recipe_text
from tests.running import write
from timrig.events import ScanTaken

DAY = 86400.0


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text(encoding="ascii").split()[1]) * 4096 / 1e6


def main():
    days, scans = [(time.process_time(), 0, 0.0)], 0

    def on_event(event):
        nonlocal scans
        if isinstance(event, ScanTaken):
            scans += 1
            if event.time > len(days) * DAY:
                days.append((time.process_time(), scans, resident_megabytes()))
                if len(days) == 8:
                    measurement.stop()

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write("week.toml", recipe_text({"pressure": ["0.2 MPa", "1 MPa"] * 1000}, uncertainty={}))
        with (
            timrig.open_rig("cuw-thermistor", sim="graphite-pad") as rig,
            rig.start("week.toml", "week.h5", on_event=on_event) as measurement,
        ):
            run = measurement.wait()
        print(f"{run.scans} scans, {len(run.points)} points, {run.path.stat().st_size / 1e6:.0f} MB")
    costs = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(days)]
    for day, (cost, (_, _, memory)) in enumerate(zip(costs, days[1:], strict=True), 1):
        print(
            f"day {day}: memory {memory:.0f} MB ({memory / days[1][2]:.3f} of day 1), cost a scan {cost / costs[0]:.2f}"
        )
    return days[-1][2] > 1.1 * days[1][2]


if __name__ == "__main__":
    sys.exit(main())
