"""The paper's other methods, against published figures and REBOUND."""

import csv
import gzip
import math

import numpy as np
import pytest
import rebound
from helpers import (
    PERIOD_S,
    SHELL_SCENARIO,
    command,
    crossing_pair,
    crowded_shell,
    only,
    recorded,
    written,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize

import deskim
from deskim import AU, DAY, EARTH, KM, SUN, YEAR, Bodies, Secular
from deskim.central import GRAVITATIONAL_CONSTANT as G
from deskim.handlers import pass_through

ASTRID = 2.75, 0.2727, 0.2760
# a (au), e, i (rad); intrinsic probability (1e-18 per km² and year); mean impact speed (km/s).
PARTNERS = {
    "1948 EA": ((2.263, 0.605, 0.3226), 3.196, 12.29),
    "Apollo": ((1.480, 0.560, 0.1047), 3.603, 11.67),
    "Adonis": ((1.970, 0.780, 0.0349), 4.531, 12.94),
    "1950 DA": ((1.695, 0.506, 0.2131), 3.762, 11.26),
    "Encke": ((2.214, 0.847, 0.2160), 3.433, 17.63),
    "Brorsen": ((3.099, 0.810, 0.5130), 0.946, 19.47),
}


def family(orbit, count, name, seed=0):
    """Bodies that differ only in their angles. As a constellation, they do not meet each other."""
    raan, argp, anomaly = np.random.default_rng([seed, len(name)]).uniform(0, math.tau, (3, count))
    shape = {"a_m": orbit[0] * AU, "e": orbit[1], "i_rad": orbit[2], "radius_m": 1e7, "mass_kg": 1}
    return Bodies(
        **shape,
        raan_rad=raan,
        argp_rad=argp,
        mean_anomaly_rad=anomaly,
        active=True,
        constellation=name,
    )


@pytest.mark.parametrize("timing", ["exact", "stochastic"])
@pytest.mark.parametrize("name", PARTNERS)
def test_astrid_probabilities_and_speeds(timing, name):
    orbit, probability, speed_km_s = PARTNERS[name]
    count, years = 12_000, 5e4 / probability
    avoidance = deskim.Avoidance(failure_rate=1, between_active=True)
    sim, records = recorded(
        family(ASTRID, count, "A"), SUN, handler=pass_through, timing=timing, avoidance=avoidance
    )
    sim.add(family(orbit, count, name))
    sim.run(until=years * YEAR)
    speeds_km_s = np.array([hit["speed_m_s"] for hit in only(records, "collision")]) / KM
    found = len(speeds_km_s) / (count**2 * years * 2e4**2) * 1e18
    # Some 2,900 collisions, from a finite number of crossing pairs, scatter by 2.2%.
    assert found == pytest.approx(probability, rel=3 * 0.022)
    assert speeds_km_s.mean() == pytest.approx(
        speed_km_s, abs=3.5 * speeds_km_s.std() / len(speeds_km_s) ** 0.5
    )


@pytest.mark.parametrize("name", PARTNERS)
def test_opiks_probability_for_precessing_orbits(name):
    orbit, probability, _ = PARTNERS[name]
    rate = deskim.opik_rate(SUN, family(ASTRID, 1, "A"), family(orbit, 1, name), precessing=True)
    assert rate * YEAR / 2e4**2 * 1e18 == pytest.approx(probability, abs=0.001)


AWKWARD = {
    "crossing": {"a_m": [7e6, 7.02e6], "e": [0, 0.02 / 7.02]},
    "coplanar": {"a_m": [7e6, 7.3e6], "e": [0, 0.1], "i_rad": 0},
    "tangent": {"a_m": [7e6, 7.3e6], "e": [0, 0.3 / 7.3], "i_rad": 0},
    "retrograde": {"a_m": [7e6, 7.001e6], "i_rad": [0, math.pi]},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_stochastic_and_exact_timing_give_opiks_rate(tmp_path, name):
    pair = crossing_pair(**AWKWARD[name], radius_m=2000).replace(mean_anomaly_rad=[0.3, 2.0])
    until_s = 1500 / deskim.opik_rate(EARTH, pair[0], pair[1])
    for timing in ("exact", "stochastic"):
        sim, _ = recorded(pair, handler=pass_through, timing=timing, log=tmp_path / timing)
        assert sim.run(until=until_s).collisions == pytest.approx(1500, rel=0.09)
        assert (verdict := deskim.verify(tmp_path / timing)), str(verdict)


def test_stochastic_times_are_exponential_and_seeded():
    def times_s(seed):
        pair = crossing_pair(**AWKWARD["crossing"], radius_m=2000)
        sim, records = recorded(pair, handler=pass_through, timing="stochastic", seed=seed)
        sim.run(until=1200 * YEAR)
        return [hit["t"] for hit in only(records, "collision")]

    waits_s = np.diff(times_s(1))
    assert len(waits_s) > 1000 and waits_s.std() == pytest.approx(waits_s.mean(), rel=0.1)
    assert times_s(1) == times_s(1) != times_s(2)


@pytest.mark.parametrize(("anomaly_rad", "collisions"), [(-math.pi / 2, 200), (1.0, 0)])
def test_equal_periods_keep_their_phase_under_stochastic_timing(anomaly_rad, collisions):
    pair = crossing_pair(mean_anomaly_rad=[-math.pi / 2, anomaly_rad], radius_m=2e5)
    sim, _ = recorded(pair, handler=pass_through, timing="stochastic")
    assert sim.run(until=100 * PERIOD_S).collisions == collisions


def test_collision_time_is_the_first_collision_of_a_run():
    bodies = crowded_shell(60)
    sim, records = recorded(bodies, handler=pass_through)
    sim.run(until=YEAR)
    hit = only(records, "collision")[0]
    pair = [bodies[body_id - 1] for body_id in hit["bodies"]]
    assert deskim.collision_time(EARTH, *pair, until=YEAR) == hit["t"]
    assert deskim.collision_time(EARTH, *pair, until=hit["t"] - 1) is None


def point(orbit, anomaly):
    a, e, i, raan, argp = orbit
    flat = (a * (np.cos(anomaly) - e) + 1j * a * math.sqrt(1 - e * e) * np.sin(anomaly)) * np.exp(
        1j * argp
    )
    turned = (flat.real + 1j * flat.imag * math.cos(i)) * np.exp(1j * raan)
    return np.stack([turned.real, turned.imag, flat.imag * math.sin(i)], axis=-1)


angles = st.floats(0, math.pi)
ellipses = st.tuples(st.floats(0.5, 3), st.floats(0, 0.99), angles, angles, angles)


@settings(max_examples=40)
@given(ellipses, ellipses)
def test_moid_agrees_with_a_search_over_both_anomalies(one, two):
    grid = np.linspace(0, math.tau, 200)
    squares = ((point(one, grid)[:, None] - point(two, grid)) ** 2).sum(axis=-1)
    starts = np.column_stack(
        np.unravel_index(np.argsort(squares, axis=None)[:60:12], squares.shape)
    )
    found = min(
        minimize(
            lambda x: ((point(one, x[0]) - point(two, x[1])) ** 2).sum(), grid[start], tol=1e-12
        ).fun
        for start in starts
    )
    moid = deskim.moid(one, two)
    assert math.sqrt(found) - 0.02 <= moid <= math.sqrt(found) + 1e-12
    assert deskim.moid(two, one) == pytest.approx(moid, abs=1e-9)


def test_moid_of_known_shapes_and_the_nodal_estimate():
    circle = 1, 0, 0, 0, 0
    others = [
        circle,
        (2, 0, 1, 0, 0),
        (2, 0.5, 0, 0, 0),
        (2, 0.4, math.pi, 1, 2),
        (1.001, 0, 0.5, 0, 0),
    ]
    assert deskim.moid(circle, others) == pytest.approx([0, 1, 0, 0.2, 0.001], abs=1e-12)
    assert deskim.nodal_moid(circle, others) == pytest.approx(
        [math.nan, 1, math.nan, math.nan, 0.001], nan_ok=True
    )
    with pytest.raises(deskim.InputError, match="finite ellipse"):
        deskim.moid(circle, (1, 1.5, 0, 0, 0))


def test_moid_matches_wisniowski_and_rickman(real_data):
    with (real_data / "wisniowski_rickman_2013_moid.csv").open() as file:
        rows = list(csv.DictReader(file))

    def orbit(row, prefix):
        q, e, *degrees = (
            float(row[prefix + n]) for n in ("q_au", "e", "i_deg", "node_deg", "argp_deg")
        )
        return q / (1 - e), e, *np.radians(degrees)

    found = deskim.moid([orbit(row, "") for row in rows], [orbit(row, "target_") for row in rows])
    assert len(rows) == 20
    assert found == pytest.approx([float(row["moid_au"]) for row in rows], abs=2e-8)


def test_moid_matches_jpl_as_far_as_mean_elements_of_the_earth_allow(real_data):
    with gzip.open(real_data / "jpl_sbdb_neos_2020.csv.gz", "rt") as file:
        rows = [row for row in csv.DictReader(file) if row["moid"]]
    orbits = np.array([[float(row[name]) for name in ("a", "e", "i", "om", "w")] for row in rows])
    orbits[:, 2:] = np.radians(orbits[:, 2:])
    # The Earth–Moon barycentre in mid-2020 (Standish). JPL uses the Earth's own osculating orbit,
    # which the Moon pushes about by up to 0.001 au in a.
    earth = 1.0000038, 0.0167023, math.radians(0.00266), math.pi, math.radians(103.0037 - 180)
    errors_au = np.abs(deskim.moid(earth, orbits) - [float(row["moid"]) for row in rows])
    # Fitted to a few of them, the Earth's orbit then predicts the rest of that epoch.
    same = np.array([row["epoch_mjd"] == "59000" for row in rows])
    orbits, told_au = orbits[same], np.array([float(row["moid"]) for row in rows])[same]

    def misses_au(x, part):
        shape = x[0], abs(x[1] + 1j * x[2]), abs(x[3] + 1j * x[4])
        node = math.atan2(x[4], x[3])
        return (
            deskim.moid((*shape, node, math.atan2(x[2], x[1]) - node), orbits[part]) - told_au[part]
        )

    fit = least_squares(
        misses_au, [1, -0.004, 0.016, 1e-5, 1e-5], args=[slice(60)], loss="soft_l1", f_scale=1e-6
    )
    rest_au = np.abs(misses_au(fit.x, slice(60, None)))
    assert np.median(rest_au) < 1e-6
    assert len(rows) > 4000 and np.median(errors_au) < 1.5e-4 and errors_au.max() < 2e-3


JUPITER = {"a_m": 5.2 * AU, "mass_kg": 9.55e-4 * SUN.gm_m3_s2 / G, "radius_m": 0}


def integrated_rates(planets, a_au, years):
    """A test body's e·exp(iϖ) and I·exp(iΩ) through time, from REBOUND."""
    peer = rebound.Simulation()
    peer.G, peer.integrator, peer.dt = 4 * math.pi**2, "whfast", min(a_au, 5.2) ** 1.5 / 25
    peer.add(m=1)
    peer.add(a=a_au, e=0.05, inc=0.02, Omega=1, omega=1)  # WHFast wants inner bodies first.
    for a_m, e, i, raan, argp, _ in planets.elements():
        peer.add(m=9.55e-4, a=a_m / AU, e=e, inc=i, Omega=raan, omega=argp)
    peer.move_to_com()
    series = []
    for year in years:
        peer.integrate(year, exact_finish_time=0)
        o = peer.particles[1].orbit(primary=peer.particles[0])
        series.append([o.e * np.exp(1j * o.pomega), o.inc * np.exp(1j * o.Omega)])
    return np.array(series)


def stepped_rates(planets, a_au, years):
    sim, _ = recorded(
        planets, SUN, secular=Secular(step_s=years[1] * YEAR, j2=False, planet_mass_kg=1e26)
    )
    sim.add(
        Bodies(a_m=a_au * AU, e=0.05, i_rad=0.02, raan_rad=1, argp_rad=1, radius_m=0, mass_kg=1)
    )
    series = []
    for year in years:
        sim.run(until=(year + 0.01) * YEAR)
        _, e, i, raan, argp, _ = sim.bodies.elements()[-1]
        series.append([e * np.exp(1j * (raan + argp)), i * np.exp(1j * raan)])
    return np.array(series)


@pytest.mark.parametrize("a_au", [1.0, 1.8, 2.2])
def test_laplace_lagrange_rates_agree_with_rebound(a_au):
    years = np.arange(100) * 200.0
    rates = [
        np.polyfit(years, np.unwrap(np.angle(series(Bodies(**JUPITER), a_au, years)), axis=0), 1)[0]
        for series in (stepped_rates, integrated_rates)
    ]
    assert rates[0] == pytest.approx(rates[1], rel=0.03)


def test_forced_eccentricity_and_inclination_agree_with_rebound():
    planet, years = Bodies(**JUPITER, e=0.048, i_rad=0.023, raan_rad=3), np.arange(50) * 1000.0
    ours, theirs = stepped_rates(planet, 1.8, years), integrated_rates(planet, 1.8, years)
    assert (np.abs(ours - theirs).max(axis=0) < 0.1 * np.abs(theirs - theirs[0]).max(axis=0)).all()


def test_two_planets_exchange_eccentricity_whatever_the_step(tmp_path):
    planets = Bodies(**JUPITER | {"a_m": [5.2 * AU, 9.55 * AU]}, e=[0.05, 0], i_rad=[0.02, 0])
    ends = []
    for step_s in (1e4 * YEAR, 100 * YEAR):
        secular = Secular(step_s=step_s, j2=False, planet_mass_kg=1e26)
        sim, _ = recorded(planets, SUN, secular=secular, log=tmp_path / str(step_s))
        sim.run(until=1e4 * YEAR)
        ends.append(sim.bodies.elements()[:, 1:3])
        assert deskim.verify(tmp_path / str(step_s))
    assert ends[0] == pytest.approx(ends[1], rel=1e-9) and ends[0][1, 0] > 0.01
    deficits = [(np.sqrt(planets.a_m) * e**2).sum() for e in (planets.e, ends[0][:, 0])]
    assert deficits[1] == pytest.approx(deficits[0], rel=1e-9)


def test_j2_acts_about_any_central_body():
    sim, _ = recorded(
        Bodies(a_m=1.4e8, e=0.01, radius_m=1, mass_kg=1), deskim.SATURN, secular=Secular(step_s=DAY)
    )
    sim.run(until=DAY)
    # The F ring's apse is seen to turn by 2.70° a day, of which J2 gives all but 2%.
    assert math.degrees(sim.bodies.raan_rad[0] + sim.bodies.argp_rad[0]) == pytest.approx(
        2.70, rel=0.03
    )


def crossing_pairs(count, radius_au):
    disc = deskim.populations.disc(
        count=count,
        inner_m=AU,
        outer_m=2 * AU,
        max_e=0.1,
        max_i_rad=0.1,
        radius_m=radius_au * AU,
        mass_kg=1,
    )
    sim, records = recorded(disc, SUN)
    sim.run(until=0)
    return only(records, "census")[0]["crossing_pairs"]


def test_pairs_grow_as_n_squared_and_with_the_radius():
    base = crossing_pairs(8000, 1e-5)
    assert crossing_pairs(16_000, 1e-5) / base == pytest.approx(4, rel=0.06)
    assert crossing_pairs(8000, 3e-5) / base == pytest.approx(3, rel=0.06)


def test_the_estimate_gives_the_papers_example(tmp_path, monkeypatch):
    monkeypatch.setattr("deskim.estimating._MOST_SAMPLED", 20_000)
    text = """
        central_body = "sun"
        duration = "1000 yr"
        [[population]]
        generate = "disc"
        count = 100_000
        inner = "3.9 au"
        outer = "4.1 au"
        max_e = 0.1
        max_i = "0.1 rad"
        radius = "1000 km"
        mass = "2e19 kg"
    """
    found = deskim.estimate(written(tmp_path, text))
    assert found.orbit_s == pytest.approx(8 * YEAR, rel=0.01)
    # N·s is that of the paper's million bodies of 100 km, for which its formula gives 4.6 years.
    assert found.paper_collision_s == pytest.approx(
        0.1 * (4 * AU / 1e11) ** 2 * 8 * YEAR / math.tau, rel=0.03
    )
    assert found.paper_precession_s == pytest.approx(4 * 1.989e30 / 2e24 * 8 * YEAR, rel=0.02)
    counted = deskim.run(tmp_path / "study.toml", tmp_path / "out").collisions
    assert found.expected_collisions == pytest.approx(counted, rel=0.3) and not found.warnings


def test_run_and_estimate_warn_of_an_unsuitable_system(tmp_path):
    scenario = written(tmp_path, SHELL_SCENARIO.replace("300 m", "1 m").replace("20 d", "5 yr"))
    assert "Add a secular step" in command("estimate", scenario).stdout
    done = command("run", scenario, "--out", tmp_path / "out")
    assert "Add a secular step" in done.stderr and "Add a secular step" in done.stdout
