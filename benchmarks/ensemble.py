"""An ensemble on two workers against one, and the coordinator's memory against its size."""

import resource
import tempfile
import time

from common import afresh

import deskim


def measured(changes, runs, workers):
    """Seconds, and the coordinator's peak memory in MB."""
    scenario = deskim.load_scenario("no-launches").replace(changes)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        failures = deskim.ensemble(scenario, folder, runs=runs, workers=workers).failures()
        assert not failures, failures[0]
        return time.perf_counter() - start, resource.getrusage(
            resource.RUSAGE_SELF
        ).ru_maxrss / 1024


def main():
    one_s, two_s = (afresh(measured, {"duration": "10 yr"}, 12, workers)[0] for workers in (1, 2))
    print(
        f"12 members: {one_s:.1f} s on one worker, {two_s:.1f} s on two; {one_s / two_s:.2f} times"
    )
    small = {"duration": "30 d", "population.0.scale": 0.005, "secular.drag": "exponential"}
    for runs in (100, 1000):
        peak_mb = afresh(measured, small, runs, 2)[1]
        print(f"{runs:,} small members: the coordinator peaks at {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
