"""`risk`, `derelicts` and `density`, against collisions that are counted."""

import json
import math
import re
from datetime import datetime

import numpy as np
import pytest
from helpers import command, only, records_of, true_height_m, written

import deskim
from deskim import EARTH, KM, YEAR

SURFACE_M = EARTH.radius_m
PASSING = """\
central_body = "earth"
start = 2030-01-01
duration = "{years} yr"
collisions.handler = "pass"
secular.step = "10 d"
population.file = "bodies.csv"
"""
SHELL = """\
central_body = "earth"
duration = "2 yr"
secular.j2 = true
[[population]]
generate = "shell"
count = 3000
inner = "7000 km"
outer = "7200 km"
max_e = 0.005
radius = "0.5 m"
mass = "100 kg"
"""
SATELLITE = {"altitude_m": 7100 * KM - SURFACE_M, "i_rad": 1.0, "radius_m": 1.5}


def crowd(count, inner_km, outer_km, max_e):
    shape = {"inner_m": inner_km * KM, "outer_m": outer_km * KM, "max_e": max_e}
    return deskim.populations.shell(count=count, **shape, radius_m=0.01, mass_kg=1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("others", "a_km", "e", "radius_m", "years"),
    [
        ((2500, 7000, 7200, 0.005), 7100, 0.001, 4000, 1),
        ((1500, 7100, 7101, 1e-6), 7100.5, 0, 150, 6),
        ((2500, 7000, 7600, 0.02), 9000, 0.22, 15_000, 2),
    ],
    ids=["broad", "a shell 1 km thick", "eccentric"],
)
def test_the_estimate_agrees_with_collisions_counted_at_a_large_radius(
    tmp_path, others, a_km, e, radius_m, years
):
    columns = {name: column.copy() for name, column in crowd(*others).columns().items()}
    for name, value in {"a_m": a_km * KM, "e": e, "i_rad": 1.2, "radius_m": radius_m}.items():
        columns[name][0] = value
    columns["a_m"] -= true_height_m(columns["a_m"], columns["i_rad"])
    deskim.write_bodies(large := deskim.Bodies(**columns), tmp_path / "bodies.csv")
    scenario = written(tmp_path, PASSING.format(years=years))
    deskim.run(scenario, tmp_path / "out")
    hits = [hit["bodies"] for hit in only(records_of(tmp_path / "out"), "collision")]
    # A pair in step meets on several orbits running, so the count scatters more than Poisson's.
    meetings = np.bincount([other for own, other in hits if own == 1])
    counted, scatter = meetings.sum(), np.linalg.norm(meetings)
    deskim.write_bodies(large.replace(radius_m=0.01), tmp_path / "bodies.csv")
    small = deskim.risk(scenario, body_id=1, distances_m=[radius_m])
    estimate = small.expected_collisions * (radius_m / 0.02) ** 2
    error = math.hypot(scatter, estimate * small.standard_error / small.expected_collisions)
    assert counted > 120 and abs(estimate - counted) < 3 * error
    assert small.passes[radius_m] == pytest.approx(counted, abs=3 * error)
    (exact,), logged = (
        deskim.riskiest(tmp_path / "out", 1),
        deskim.risk(tmp_path / "out", body_id=1),
    )
    assert logged.expected_collisions == pytest.approx(exact["risk"], rel=0.04)
    assert estimate / exact["risk"] == pytest.approx(
        1, abs=3 * small.standard_error / small.expected_collisions
    )


@pytest.mark.slow
def test_the_error_is_the_scatter_between_seeds_and_the_mean_is_a_gass(tmp_path):
    scenario = deskim.load_scenario(written(tmp_path, SHELL))
    risks = [deskim.risk(scenario.replace({"seed": seed}), **SATELLITE) for seed in range(12)]
    values, errors = np.transpose([(r.expected_collisions, r.standard_error) for r in risks])
    assert 0.55 < values.std(ddof=1) / errors.mean() < 1.5
    per_m3, speed_m_s = 3000 / (4 / 3 * math.pi * (7.2e6**3 - 7e6**3)), 4 / math.pi * 7492.7
    assert values.mean() == pytest.approx(per_m3 * speed_m_s * math.pi * 2**2 * 2 * YEAR, rel=0.04)
    first = risks[0]
    assert first.chance == pytest.approx(-math.expm1(-first.expected_collisions))
    passes = np.mean([each.passes[1000] for each in risks])
    assert passes == pytest.approx(values.mean() * 500**2, rel=0.03)
    assert first.manoeuvres_per_year == pytest.approx(first.passes[100] * 2, rel=0.05)
    for table in first.flux.values():
        total = sum(row["per_m2_year"] for row in table)
        assert total * math.pi * 2**2 * 2 == pytest.approx(first.expected_collisions)
    speeds = np.array([(row["from"] + 500, row["per_m2_year"]) for row in first.flux["speed_m_s"]])
    assert np.average(speeds[:, 0], weights=speeds[:, 1]) == pytest.approx(
        math.pi / 2 * 7492.7, rel=0.03
    )
    behind = [row for row in first.flux["azimuth_rad"] if abs(row["from"] + 0.09) > 1.75]
    assert sum(row["per_m2_year"] for row in behind) < 0.002 * total


@pytest.mark.slow
def test_satellites_that_differ_only_in_node_agree(tmp_path):
    scenario = written(tmp_path, SHELL)
    risks = [deskim.risk(scenario, **SATELLITE, raan_rad=node) for node in range(4)]
    assert np.ptp([r.expected_collisions for r in risks]) < 0.15 * risks[0].expected_collisions


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    small = {
        "duration": "3 yr",
        "population.0.scale": 0.15,
        "scripted_breakup.0.altitude": "800 km",
    }
    scenario = deskim.load_scenario("anti-satellite-test").replace(small)
    return deskim.ensemble(scenario, tmp_path_factory.mktemp("study"), runs=2, workers=1).folder


@pytest.mark.slow
def test_a_run_names_the_cloud_and_an_ensemble_adds_the_spread(study):
    satellite = {"altitude_m": 800 * KM, "i_rad": 1.7, "radius_m": 2, "begin": datetime(2026, 1, 1)}
    one, two = (deskim.risk(study / "members" / f"seed-{k}", **satellite) for k in range(2))
    assert one.contributors["clouds"][0]["name"].startswith("The break-up on 2025-11-01")
    assert one.contributors["clouds"][0]["share"] > 0.2 and one.spread is None
    assert one.parts["catastrophic"] + one.parts["lesser"] == pytest.approx(one.expected_collisions)
    both, values = (
        deskim.risk(study, **satellite),
        [one.expected_collisions, two.expected_collisions],
    )
    assert (both.expected_collisions, both.spread) == pytest.approx(
        (np.mean(values), np.std(values, ddof=1))
    )
    assert "What hits it" in deskim.report(both, study / "risk.html").read_text()


@pytest.mark.slow
def test_an_active_satellite_has_a_risk_until_it_leaves(study):
    run = study / "members" / "seed-0"
    gone = next(
        r for r in deskim.read_events(run, "body_removed", begin_s=YEAR) if r["kind"] == "payload"
    )
    result = deskim.risk(run, body_id=gone["id"])
    assert result.expected_collisions > 0 and "left by reentry" in result.notes[0]
    for given, message in (
        ({"body_id": gone["id"], "begin": 2.9 * YEAR}, "had left before"),
        ({"body_id": 10**9}, "no body has the id"),
        ({"body_id": 1, "duration_s": 4 * YEAR}, "ends at 3 yr"),
        ({"body_id": 1, "begin": datetime(2020, 1, 1)}, "2024-11-01 00:00 or later"),
        ({"body_id": 1, "i_rad": 1}, "left out when a body is named"),
        ({"altitude_m": 8e5}, "missing: inclination, radius"),
    ):
        with pytest.raises(deskim.InputError, match=message):
            deskim.risk(run, **given)


@pytest.mark.slow
def test_the_commands(study, tmp_path):
    run, orbit = study / "members" / "seed-0", ("--altitude", "800 km", "--inclination", "98 deg")
    done = command("risk", run, *orbit, "--radius", "2 m", "--duration", "1 yr", "--format", "json")
    row = json.loads(done.stdout)
    assert row["standard_error"] < row["expected_collisions"] and [*row["passes"]] == [
        "100",
        "1000",
        "5000",
    ]
    done = command("derelicts", run, "--at", "2026-01-01", "--kind", "rocket_body", "--count", 3)
    assert done.stdout.count("rocket_body") == 3 and "±" in done.stdout
    done = command("density", run, "--format", "csv", "--plot", tmp_path / "d.png")
    assert done.stdout.startswith("t_s,date,from_m") and (tmp_path / "d.png").exists()


def test_a_derelicts_collisions_are_those_of_the_search(tmp_path):
    bodies = crowd(1500, 9000, 9300, 0.01).replace(radius_m=40.0, mass_kg=1000, area_m2=0)
    deskim.write_bodies(bodies, tmp_path / "bodies.csv")
    summary = deskim.run(written(tmp_path, PASSING.format(years=1)), tmp_path / "out")
    rows = deskim.derelicts(tmp_path / "out", count=1500)
    collisions = sum(row["expected_collisions"] for row in rows) / 2 / 200
    assert collisions == pytest.approx(summary.expected_collisions, rel=0.06)
    each = rows[0]["expected_fragments"] / rows[0]["expected_collisions"]
    assert each == pytest.approx(0.1 * 2000**0.75 * 0.1**-1.71)


@pytest.mark.slow
def test_removals_follow_the_ranking(tmp_path):
    changes = {"duration": "20 d", "removals.per_year": 240, "solar.cycles": [23]}
    scenario = deskim.load_scenario("no-launches").replace(changes | {"population.0.scale": 0.3})
    deskim.run(scenario, tmp_path)
    removed = {r["id"] for r in only(records_of(tmp_path), "body_removed", reason="removal")}
    assert (
        len(removed) == 20
        and len(removed & {r["id"] for r in deskim.derelicts(tmp_path, count=20)}) >= 18
    )


def test_density_weights_an_eccentric_orbit_by_its_time(tmp_path):
    bodies = crowd(400, 7500, 12_000, 0.1).replace(radius_m=[0.02, 0.3] * 200, kind="debris")
    deskim.write_bodies(bodies, tmp_path / "bodies.csv")
    rows = deskim.density(written(tmp_path, PASSING.format(years=1)), at=[0.0], shell_m=600 * KM)
    phases = np.linspace(0, math.tau, 2000, endpoint=False)[:, None]
    anomalies = deskim.physics.eccentric_anomaly(phases, bodies.e)
    heights_m = bodies.a_m * (1 - bodies.e * np.cos(anomalies)) - SURFACE_M
    heights_m += true_height_m(bodies.a_m, bodies.i_rad)
    for size_m, columns in ((0.01, slice(0, None, 2)), (0.1, slice(1, None, 2))):
        seen = np.histogram(heights_m[:, columns], np.arange(200, 2001, 600) * KM)[0] / 2000
        assert [r["bodies"] for r in rows if r["min_size_m"] == size_m] == pytest.approx(
            seen, rel=2e-3
        )
    shell = rows[-1]
    volume_km3 = 4 / 3 * math.pi * ((SURFACE_M + 2e6) ** 3 - (SURFACE_M + 1.4e6) ** 3) / 1e9
    assert shell["per_km3"] == pytest.approx(shell["bodies"] / volume_km3)


@pytest.mark.slow
def test_frozen_orbits_share_a_thin_shell_as_circular_ones_do(tmp_path):
    """With J3, every circular orbit has the same height at each latitude."""
    shell = '[[constellation]]\nname = "{}"\ncount = {}\nplanes = {}\naltitude = "550 km"\n'
    shell += 'i = "{} deg"\nmass = "200 kg"\nradius = "2 m"\n'
    text = 'central_body = "earth"\nduration = "1 yr"\nsecular.j3 = true\n'
    scenario = deskim.load_scenario(written(tmp_path, text + shell.format("w", 600, 30, 53)))
    both = written(
        tmp_path, text + shell.format("w", 600, 30, 53) + shell.format("x", 1, 1, 127), "b.toml"
    )
    inside = {"altitude_m": 550 * KM, "i_rad": math.radians(127), "radius_m": 2}
    circular = deskim.risk(scenario.replace({"secular.j3": False}), **inside).expected_collisions
    assert deskim.risk(scenario, **inside).expected_collisions == pytest.approx(circular, rel=0.1)
    assert deskim.risk(both, body_id=601).expected_collisions == pytest.approx(circular, rel=0.5)
    assert (
        deskim.risk(scenario, **inside | {"altitude_m": 545 * KM}).expected_collisions
        < 0.01 * circular
    )


@pytest.mark.slow
def test_members_with_bodies_of_their_own_are_not_merged_by_id(study):
    with pytest.raises(deskim.InputError, match="no ranking holds for all"):
        deskim.derelicts(study)
    heaviest = deskim.derelicts(study / "members" / "seed-0", kind="R/B", count=1)[0]
    with pytest.raises(deskim.InputError, match="another body in each member"):
        deskim.risk(study, body_id=heaviest["id"], duration_s=0.1 * YEAR)
    with pytest.raises(deskim.InputError, match="Did you mean 'rocket_body'"):
        deskim.derelicts(study / "members" / "seed-0", kind="rocketbody")


@pytest.mark.slow
def test_an_ensemble_averages_the_ranking(tmp_path):
    changes = {"duration": "60 d", "population.0.scale": 0.05, "population.0.seed": 1}
    deskim.ensemble(
        deskim.load_scenario("no-launches").replace(changes), tmp_path, runs=2, workers=1
    )
    (mean,) = deskim.derelicts(tmp_path, at=0.1 * YEAR, count=1)
    own = [deskim.derelicts(run, at=0.1 * YEAR, count=1)[0] for run in tmp_path.glob("*/seed-*")]
    assert mean["expected_fragments"] == pytest.approx(
        np.mean([r["expected_fragments"] for r in own])
    )


@pytest.mark.slow
def test_it_says_when_its_body_is_retired_and_moved():
    orbit = {"a_m": SURFACE_M + 800 * KM, "e": 0.001, "i_rad": 1.0, "mean_elements": True}
    craft = deskim.Bodies(**orbit, id=1, radius_m=1, mass_kg=900, kind="payload", active=True)
    end = {"body_id": 1, "until": "2030-03-01", "disposal_success": 1}
    study = {"extends": "standard-2027", "start": "2030-01-01", "duration": "0.5 yr"}
    study |= {"population": craft, "missions.craft": [end], "missions.calendar": "0 d"}
    told = str(deskim.risk(study, body_id=1))
    assert re.search(r"stops working on 2030-03-01 and moves to [3-6]\d\d × [78]\d\d km", told)
    assert "In this future" not in str(deskim.risk(study, body_id=1, duration_s=YEAR / 10))
