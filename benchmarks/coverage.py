"""How often the true impedance lies in a point's 95 % interval, over seeds of whole simulated runs."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.harness import Trial, recipe, scenario

SEEDS = 200
SPECIMENS = ("graphite-pad", "dry-contact", "oil", "gap-pad")


def hits(job):
    specimen, seed = job
    steps = recipe({"pressure": ["0.2 MPa", "1 MPa", "2.5 MPa"]}, uncertainty={})
    trial = Trial(steps, scenario(specimen, seed=seed), keep_events=False).run()
    assert trial.ended.status == "complete", trial.ended.cause
    pairs = zip(trial.points, trial.truths, strict=True)
    return [point.impedance.interval[0] <= truth.impedance <= point.impedance.interval[1] for point, truth in pairs]


def main():
    is_met = True
    with ProcessPoolExecutor() as pool:
        for index, specimen in enumerate(sys.argv[1:] or SPECIMENS):
            # Other seeds for each specimen, since a seed's as-built errors decide most of the outcome.
            jobs = [(specimen, index * SEEDS + seed) for seed in range(SEEDS)]
            covered = np.array(list(pool.map(hits, jobs, chunksize=4)))
            by_load = ", ".join(f"{share:.1%}" for share in covered.mean(axis=0))
            print(f"{specimen}: {covered.mean():.1%} of {covered.size} points (by load: {by_load})", flush=True)
            is_met &= 0.90 <= covered.mean() <= 0.99
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
