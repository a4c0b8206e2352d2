"""Healthy runs, each with a seed of its own, that go round every bundled rig, specimen and recipe."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.markdown import print_headings, print_row
from tests.healthy_runs import combinations, false_alarms, run_healthy, would_overheat


def count(seed):
    combination = combinations()[seed % len(combinations())]
    trial = run_healthy(*combination, seed)
    is_rightly_stopped = (trial.ended.cause or "").startswith("over-temperature") and would_overheat(trial)
    alarms = [alarm for alarm in false_alarms(trial) if not (is_rightly_stopped and "the limit of" in alarm)]
    if alarms:
        print(f"{combination}, seed {seed}: {alarms}", file=sys.stderr, flush=True)
    counts = Counter(runs=1, points=len(trial.points), tests=trial.states.count("verifying"))
    return combination[0], counts + Counter(stops=is_rightly_stopped, alarms=bool(alarms))


def main():
    totals = {}
    with ProcessPoolExecutor() as pool:
        for rig, counts in pool.map(count, range(int(sys.argv[1]) if sys.argv[1:] else len(combinations()))):
            totals.setdefault(rig, Counter()).update(counts)
    print_headings("Rig", "Runs", "Points", "Points that tested the thermometer", "Rightly stopped", "False alarms")
    for rig, counts in totals.items():
        print_row(f"`{rig}`", *(counts[name] for name in ("runs", "points", "tests", "stops", "alarms")))
    return any(counts["alarms"] for counts in totals.values())


if __name__ == "__main__":
    sys.exit(main())
