"""How many removals a year keep low Earth orbit stable?

Launches go on as today. Stable means that there is no more debris after a century than at the
start. Each run takes a minute or two; repeating the script does only what is missing.

    python scenarios/removals_needed.py [RUNS] [DURATION]
"""

import sys

import deskim

runs = int(sys.argv[1]) if len(sys.argv) > 1 else 20
duration = sys.argv[2] if len(sys.argv) > 2 else "100 yr"
rates = [0, 5, 10, 20]

# Stages are taken to be vented, so that they no longer explode.
scenario = deskim.load_scenario("business-as-usual").replace(
    {"duration": duration, "explosions": None, "removals.per_year": 0}
)
study = deskim.ensemble(
    scenario, "runs/removals", runs=runs, grid={"removals.per_year": rates}, progress=True
)

none = study.variants[0]
at_start = study.bands("bodies.debris", none)["mean"][0]
print(f"Debris at the start: {at_start:,.0f}")
stable = []
for variant in study.variants:
    debris = study.mean("bodies.debris", variant)
    print(f"{variant['removals.per_year']} removals a year")
    print(f"  debris at the end  {debris}")
    print(f"  against none       {study.difference('bodies.debris', variant, none)}")
    print(f"  chance of growth   {study.chance('bodies.debris', at_start, variant)}")
    if debris.high <= at_start:
        stable.append(variant["removals.per_year"])
print(f"Stable with {stable[0]} a year." if stable else "No rate tried is shown to be enough.")
print("The figures are in", deskim.report("runs/removals"))
