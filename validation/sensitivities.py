"""How far each assumption of the standard set moves `business-as-usual`, for docs/assumptions.md.

python validation/sensitivities.py

Collisions are counted but break nothing, and every run has the same cycles of the Sun. That leaves
out chance cascades, and averaging evens out the explosions. Another seed shows the rest.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor

import deskim

BASE = {"duration": "40 yr", "collisions.handler": "pass", "secular.step": "90 d"}
BASE |= {"solar.cycles": [23], "population.0.seed": 0, "average_over": 10}
FORCES = "j3", "sun", "moon", "radiation_pressure"
CHANGES = {
    "the standard": {},
    "another seed": {"seed": 1},
    "the weakest cycle": {"solar.cycles": [24]},
    "the strongest cycle": {"solar.cycles": [21]},
    "msis": {"secular.drag": "msis"},
    "a trend": {"secular.density_trend": -0.02},
    "still air": {"secular.turning_air": False},
    "J2 alone": {f"secular.{name}": False for name in FORCES},
    "the starting height": {"secular.hold": "start"},
    "no spreads": {"spreads.drag": 0, "spreads.area_to_mass": False},
    "10% of manoeuvres fail": {"avoidance.failure_rate": 0.1},
    "others dispose of 90%": {"missions.payloads.disposal_success": 0.9},
    "no stage is disposed of": {"missions.stage_disposal_success": 0},
    "5 years to decay": {"missions.residual_lifetime": "5 yr"},
    "others work 4 years": {"missions.payloads.lifetime": "4 yr"},
    "constellations work 8 years": {"missions.constellations.lifetime": "8 yr"},
    "1% fail a year": {"missions.constellations.failures_per_year": 0.01},
    "constellations dispose of 90%": {"missions.constellations.disposal_success": 0.9},
    "constellations are switched off": {"missions.constellations.method": "lower_perigee"},
    "no explosions": {"explosions.per_year": 0},
    "any derelict explodes": {"explosions.victims": "any"},
    "removal by future risk": {"removals.per_year": 5},
}


def outcome(changes):
    scenario = deskim.load_scenario("business-as-usual").replace(BASE | changes)
    with tempfile.TemporaryDirectory() as folder:
        summary = deskim.run(scenario, folder, threads=1)
    return summary.expected_collisions, summary.bodies - summary.bodies_by_status["active"]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        outcomes = zip(CHANGES, pool.map(outcome, CHANGES.values()), strict=True)
        _, standard = next(outcomes)
        print("The standard expects {:.2f} collisions, and leaves {:,} inactive".format(*standard))
        for name, own in outcomes:
            changes = (
                f"{value / base - 1:+.1%}" for value, base in zip(own, standard, strict=True)
            )
            print(f"{name}: {' and '.join(changes)}", flush=True)
