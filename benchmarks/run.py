"""Times of deskim and its parts, beside the peers' from the same run.

    python benchmarks/run.py [screen] [disc] [low_orbit] [scaling] [breakup] [logs]

REBOUND comes with the test extra. The other two peers are not ours to ship: give a command for
each that you have built, which prints its figures on its last line.
"""

import argparse
import json
import operator
import resource
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import orjson
import rebound
import screen as screening
from common import afresh, best_time_s, overlapping_pairs, standard_disc
from released import DISC, LOW_ORBIT, Checkout, compare

import deskim
from deskim import AU, EARTH, SUN, YEAR, Simulation
from deskim.physics.screening import sweep


def peer(command, *arguments):
    words = [*shlex.split(command), *map(str, arguments)]
    return [
        float(word) for word in subprocess.check_output(words, text=True).splitlines()[-1].split()
    ]


def logged_run(bodies, central, years, **options):
    """Seconds with the log on, and the summary."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        sim = Simulation(central, log=Path(folder) / "log", **options)
        sim.add(bodies)
        summary = sim.run(until=years * YEAR)
        return time.perf_counter() - began, summary


def screen(options):
    ours_ns = screening.main()
    if options.kepler_collisions:
        pairing_s, examined, *_ = peer(options.kepler_collisions, 20_000, 0)
        theirs_ns = 1e9 * pairing_s / examined
        print(f"Kepler-Collisions: {theirs_ns:.0f} ns a pair examined; {theirs_ns / ours_ns:.0f}×")


def rebound_s_a_year(bodies):
    sim = rebound.Simulation()
    sim.G, sim.integrator, sim.dt = 4 * np.pi**2, "whfast", 0.01
    sim.root_size, sim.gravity = 6, "basic"
    sim.collision, sim.collision_resolve = "linetree", "merge"
    sim.add(m=1)
    sun = sim.particles[0].copy()
    for a_m, e, i, raan, argp, anomaly in bodies.elements():
        sim.add(
            primary=sun, m=1e-12, r=1e-5, a=a_m / AU, e=e, inc=i, Omega=raan, omega=argp, M=anomaly
        )
    sim.N_active, sim.testparticle_hidewarnings = 1, 1
    began = time.perf_counter()
    sim.integrate(0.5)
    return 2 * (time.perf_counter() - began)


def against_peer(name, study, command, rounds):
    """Whole commands, in turn."""
    with tempfile.TemporaryDirectory() as folder:
        ours = Checkout(Path(__file__).absolute().parents[1], folder, is_release=False)
        ours.study_s(study)  # To compile.

        def theirs_s():
            began = time.perf_counter()
            print("  The peer printed", *peer(*command))
            return time.perf_counter() - began

        if command[0]:
            compare(name, [theirs_s, lambda: ours.study_s(study)], rounds, operator.call)
        else:
            print(f"{name}: {ours.study_s(study):.2f} s")
        print(f"  deskim had {ours.summary()['collisions']:,} collisions")


def disc(options):
    for count in (10_000, 30_000):
        command = options.kepler_collisions, count, 1e6
        against_peer(f"A disc of {count:,}", DISC.format(count), command, options.rounds)
    print(f"REBOUND: {rebound_s_a_year(standard_disc(10_000)):.2f} s a year for 10,000")


def low_orbit(options):
    study = LOW_ORBIT.format(0.585)
    if given := options.low_orbit_bodies:
        own = f"file = {json.dumps(str(Path(given).absolute()))}"
        study = 'start = "2020-01-01"' + study.replace('generate = "low_earth", scale = 0.585', own)
    against_peer("Ten years in low orbit", study, (options.mocat, 10), options.rounds)


def large_disc(count):
    logged_run(standard_disc(3000), SUN, 1e5)
    bodies = standard_disc(count, 1e-7)
    run_s, summary = logged_run(bodies, SUN, 1e5)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    cells_s = screening.screen_time_s(bodies, 2, repeats=1)
    sweep.ENTRY_COST = 10**9
    plain_s = screening.screen_time_s(bodies, 2, repeats=1)
    return run_s, cells_s, plain_s, peak_gb, summary.collisions, overlapping_pairs(bodies)


def scaling(options):
    counts = np.array([10_000, 30_000, 100_000, 300_000, 1_000_000])
    results = np.array([afresh(large_disc, int(count)) for count in counts])
    for count, (run_s, cells_s, plain_s, peak_gb, collisions, pairs) in zip(
        counts, results, strict=True
    ):
        print(
            f"N = {count:,}: run {run_s:.2f} s, {peak_gb:.2f} GB, {collisions:,.0f} collisions; "
            f"screen of {pairs:.1e} pairs {cells_s:.3f} s, without cells {plain_s:.3f} s"
        )
    print("Powers of N from 1e5 to 1e6:", np.log10(results[4, :3] / results[2, :3]).round(2))
    if options.plot:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(5.5, 3.6), layout="constrained").subplots()
        axes.loglog(
            counts, results[:, :3], "o-", label=["whole run", "screen", "screen without cells"]
        )
        axes.set(xlabel="Bodies", ylabel="Seconds on two cores")
        axes.legend(frameon=False)
        axes.figure.savefig(options.plot, dpi=110)


def breakup(_options):
    sim = Simulation(EARTH)
    bodies = deskim.populations.low_earth()
    sim.add(bodies)
    target = int(sim.bodies.id[np.argmin(np.abs(bodies.mass_kg - 1400) + 1e9 * (bodies.e > 0.01))])
    strike = deskim.ScriptedBreakup(
        at_s=1, body_id=target, impactor_mass_kg=50, breakup=deskim.handlers.Breakup(0.009)
    )
    sim.add_process(strike)
    sim.run(until=0)
    finder, calls = sim._engine._finder, []
    find = finder.meetings_of_new

    def timed(slots, *when):
        began, found = time.perf_counter(), find(slots, *when)
        calls.append(f"{len(slots):,} bodies in {time.perf_counter() - began:.2f} s")
        return found

    finder.meetings_of_new = timed
    began = time.perf_counter()
    fragments = sim.run(until=2).added["breakup"]
    print(
        f"{fragments:,} fragments in {time.perf_counter() - began:.2f} s; batches paired: {calls}"
    )


def reading_a_log(path):
    def parse(loads):
        with path.open("rb") as file:
            for line in file:
                loads(line)

    times_s = [
        best_time_s(work, 1)
        for work in (
            lambda: deskim.summarise(path),
            lambda: parse(orjson.loads),
            lambda: parse(json.loads),
        )
    ]
    return *times_s, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def writing_a_log(path):
    sim = Simulation(SUN, log=path)
    sim.add(standard_disc(1_000_000, 0))
    sim.run(until=0)


def logs(_options):
    with tempfile.TemporaryDirectory() as folder:
        afresh(writing_a_log, Path(folder) / "log")
        ours_s, orjson_s, json_s, peak_mb = afresh(reading_a_log, Path(folder) / "log")
    print(f"A million records summarised in {ours_s:.2f} s and {peak_mb:.0f} MB")
    print(f"  Parsing alone: {orjson_s:.2f} s with orjson, {json_s:.2f} s with json")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (screen, disc, low_orbit, scaling, breakup, logs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument(
        "--kepler-collisions",
        metavar="COMMAND",
        help="takes N and years; prints seconds to pair, pairs examined, all seconds, collisions",
    )
    parser.add_argument("--mocat", metavar="COMMAND", help="takes years; prints seconds a year")
    parser.add_argument("--low-orbit-bodies", metavar="FILE", help="the same bodies as MOCAT's")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--plot", metavar="FILE", help="draw time against N")
    chosen = parser.parse_args()
    for name in chosen.parts or parts:
        print(f"== {name}", flush=True)
        parts[name](chosen)
