"""How much does disposal matter to a mega-constellation? One run each of good and poor."""

import deskim

scenario = deskim.load_scenario("mega-constellation")
for success in (0.99, 0.7):
    varied = scenario.replace({"constellation.0.missions.disposal_success": success})
    summary = deskim.run(varied, f"runs/mega-{success}", progress=True)
    print(
        f"{success:.0%} disposal: {summary.collisions} collisions "
        f"({summary.expected_collisions:.0f} expected), {summary.bodies:,} bodies at the end"
    )
