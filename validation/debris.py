"""Collision rates, step lengths and NASA's LEGEND, for docs/validation.md.

python validation/debris.py DATA [rate] [by_cubes] [builtin] [walker] [steps] [legend]
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial

import cube
import numpy as np
from common import (
    NOVEMBER_2024,
    WEATHER,
    catalogue,
    run_checks,
    shares_in_low_orbit,
    spread,
)

import deskim
from deskim import DAY, EARTH, KM, YEAR, Secular, Simulation
from deskim.handlers import pass_through

IADC_POPULATION = "iadc_population_2018-02-01.csv.gz"


def precessing(bodies, steps, step_s=30 * DAY):
    """Under J2 alone: each step's expected collisions a year, and the collisions counted."""
    sim, rates = Simulation(EARTH, handler=pass_through, secular=Secular(step_s=step_s)), []
    sim.subscribe(lambda r: r["event"] == "census" and rates.append(r["collision_rate_per_s"]))
    sim.add(bodies)
    summary = sim.run(until=steps * step_s)
    return YEAR * np.array(rates[:-1]), summary.collisions


def rate(data):
    bodies = deskim.read_bodies(data / IADC_POPULATION)
    print("Expected collisions a year:", spread(precessing(bodies, 200)[0]))
    wide = bodies.replace(radius_m=10 * bodies.radius_m)
    shifted = [deskim.populations.perturbed(wide, a_m=100, seed=seed) for seed in range(4)]
    for name, populations in {"Radii × 10": [wide], "With a shifted by 100 m": shifted}.items():
        runs = [precessing(population, 400) for population in populations]
        expected = sum(rates.sum() for rates, _ in runs) * 30 * DAY / YEAR
        print(f"{name}: {expected:.0f} expected; {sum(count for _, count in runs)} counted")


def by_cubes(data):
    """The same orbits at the same times as in `rate`."""
    bodies = deskim.read_bodies(data / IADC_POPULATION)
    with ProcessPoolExecutor(2) as pool:
        rates = list(pool.map(partial(cube.rate_per_s, bodies), 30 * DAY * np.arange(200)))
    print("Collisions a year, by the Cube method:", spread(YEAR * np.array(rates)))


def builtin(data):
    real = catalogue(data)
    real = real[real.a_m * (1 - real.e) < EARTH.radius_m + 2e6]
    for name, bodies in {"catalogue": real, "low_earth": deskim.populations.low_earth()}.items():
        print(name, "among inactive objects:", spread(precessing(bodies[~bodies.active], 300)[0]))


def counted_and_expected(summaries):
    counted = sum(summary.collisions for summary in summaries)
    expected = sum(summary.expected_collisions for summary in summaries)
    ratio = f"{counted / expected:.3f} ± {expected**-0.5:.3f}"
    return f"{counted:,} counted, {expected:,.0f} expected: {ratio}"


def dead_walker(changes, phasing, seed):
    """One batch of a constellation, all switched off in its first month, with a radius of 20 m.

    It gives the collisions counted and expected, in the first two steps and in all three years.
    """
    assumed = {"collisions.handler": "pass", "explosions": None} | changes
    sim = Simulation(**deskim.assumptions("standard-2027", assumed), start=NOVEMBER_2024, seed=seed)
    shape = {"count": 1584, "planes": 72, "altitude_m": 550 * KM, "i_rad": np.radians(53)}
    craft = {"mass_kg": 260, "radius_m": 20, "area_m2": 4, "phasing": phasing}
    dead = deskim.Missions(lifetime_s=20 * DAY)
    sim.add_process(deskim.Constellation(name="w", **shape, **craft, missions=dead, end_s=1))
    summaries = [sim.run(until=until_s, threads=1) for until_s in (60 * DAY, 3 * YEAR)]
    return [(summary.collisions, summary.expected_collisions) for summary in summaries]


def walker(_data):
    for name, changes, phasings in (
        ("Like drag, phasing 1", {"spreads": None}, [1] * 2),
        ("The standard, phasing 1", {}, [1] * 12),
        ("The standard, phasings 1, 4, 7 and so on", {}, range(1, 72, 3)),
    ):
        with ProcessPoolExecutor(2) as pool:
            runs = pool.map(partial(dead_walker, changes), phasings, range(len(phasings)))
        early, whole = np.transpose(list(runs), (1, 2, 0))
        print(f"{name}: {whole[1].mean():,.0f} expected. Counted over expected:")
        # Neighbours in a plane meet many times over, so the error comes from the seeds.
        for span, (counted, expected) in {
            "all": whole,
            "60 d": early,
            "later": whole - early,
        }.items():
            print(f"  {span}: {spread(counted / expected)}", flush=True)


def decaying_shell(step_d, hold, seed):
    """The Starlinks of `low_earth`, none flown down, with 25 times their radii."""
    changes = {"collisions.handler": "pass", "explosions": None, "avoidance": None}
    changes |= {"missions.method": "lower_perigee", "solar.cycles": [23]}
    changes |= {"secular.step": f"{step_d} d", "secular.hold": hold}
    sim = Simulation(**deskim.assumptions("standard-2027", changes), seed=seed)
    bodies = deskim.populations.low_earth(seed=seed, spreads=deskim.Spreads(), scale=0.4)
    bodies = bodies[bodies.constellation == "Starlink"]
    sim.add(bodies.replace(radius_m=25 * bodies.radius_m))
    return sim.run(until=9 * YEAR, threads=1)


def steps(_data):
    for hold, step_d in (
        ("start", 5),
        *((h, d) for h in ("start", "middle") for d in (30, 90, 180)),
    ):
        with ProcessPoolExecutor(2) as pool:
            summaries = list(pool.map(partial(decaying_shell, step_d, hold), range(12)))
        print(f"{hold}, {step_d} d:", counted_and_expected(summaries), flush=True)


def from_2006(data, seed):
    """No launches, disposal or explosions. The summary, counts at both ends, and the collisions."""
    changes = {"solar.file": str(data / WEATHER), "explosions": None, "secular.step": "90 d"}
    assumed, hits = deskim.assumptions("standard-2027", changes), []
    sim = Simulation(**assumed, seed=seed, start=datetime(2006, 1, 1))
    sim.subscribe(lambda record: record["event"] == "collision" and hits.append(record))
    bodies = deskim.read_bodies(data / "leo_population_2006-01-01.csv.gz")
    sim.add(deskim.populations.perturbed(bodies, a_m=100, seed=seed))
    first = shares_in_low_orbit(sim.bodies).sum()
    summary = sim.run(until=200 * YEAR, threads=1)
    return summary, (first, shares_in_low_orbit(sim.bodies).sum()), hits


def legend(data, runs=8):
    with ProcessPoolExecutor(2) as pool:
        summaries, counts, hits = zip(*pool.map(partial(from_2006, data), range(runs)), strict=True)
    print("Collisions:", spread([summary.collisions for summary in summaries]))
    print("Expected:", spread([summary.expected_collisions for summary in summaries]))
    print("Catastrophic:", spread([s.collisions_by_outcome["catastrophic"] for s in summaries]))
    print("Bodies at the start and the end:", [spread(column) for column in np.transpose(counts)])
    every = [hit for run in hits for hit in run]
    pairs = Counter(hit["kinds"].count("debris") for hit in every)
    print(
        "By the fragments in the pair:", {k: round(n / runs, 1) for k, n in sorted(pairs.items())}
    )
    heights_m = np.array([hit["altitude_m"] for hit in every if hit["outcome"] == "catastrophic"])
    print(f"Catastrophic at 900 to 1,000 km: {np.mean(heights_m // (100 * KM) == 9):.0%}")


if __name__ == "__main__":
    run_checks(__doc__, rate, by_cubes, builtin, walker, steps, legend)
