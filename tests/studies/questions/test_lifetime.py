"""`deskim lifetime`."""

import json
import math
from datetime import UTC, datetime

import pytest
from helpers import command, only, recorded

import deskim
from deskim import EARTH, KM, YEAR

START = datetime(2027, 1, 1, tzinfo=UTC)
CRAFT = {"i_rad": 1.7, "area_m2": 1.0, "mass_kg": 100.0, "start": START}
FLAGS = "--altitude", "520 km", "--inclination", "97 deg", "--area", "1 m2", "--mass", "100 kg"


@pytest.mark.slow
@pytest.mark.parametrize(("perigee_km", "apogee_km"), [(560, 560), (250, 5000)])
def test_the_likely_date_is_that_of_a_run_with_the_mean_cycle(perigee_km, apogee_km):
    result = deskim.lifetime(altitude_m=perigee_km * KM, apogee_m=apogee_km * KM, **CRAFT)
    a_m = EARTH.radius_m + (perigee_km + apogee_km) / 2 * KM
    e = (apogee_km - perigee_km) * KM / (2 * a_m)
    body = deskim.Bodies(a_m=a_m, e=e, i_rad=1.7, radius_m=1, area_m2=1, mass_kg=100)
    assumed = deskim.assumptions("standard-2026", {"solar.cycles": [23], "spreads": None})
    assumed.pop("processes")
    sim, records = recorded(body, assumed.pop("central_body"), **assumed, start=START)
    sim.run(until=40 * YEAR)
    (gone,) = only(records, "body_removed", reason="reentry")
    assert result.lifetime_s == pytest.approx(gone["t"], rel=0.02)
    assert result.shortest_s < 0.9 * result.lifetime_s < 0.8 * result.longest_s
    assert (result.reentry - START).total_seconds() == pytest.approx(result.lifetime_s)
    assert result.paths["likely"]["perigee_m"][-1] <= 100.001 * KM


@pytest.mark.slow
@pytest.mark.parametrize(
    ("altitude_km", "verdicts"),
    [(380, ["meets", "meets"]), (610, ["uncertain", "fails"]), (1200, ["fails", "fails"])],
)
def test_the_two_rules(altitude_km, verdicts):
    result = deskim.lifetime(altitude_m=altitude_km * KM, **CRAFT)
    assert [result.rule(25), result.rule(5)] == verdicts
    assert (result.reentry is None) == (result.lifetime_s == math.inf) == (altitude_km == 1200)
    assert json.loads(json.dumps(result.as_dict()))["rule_25_years"] == verdicts[0]


def test_the_command_prints_draws_and_refuses(tmp_path):
    done = command(
        "lifetime",
        *FLAGS,
        "--start",
        "2027-01-01",
        "--format",
        "json",
        "--plot",
        tmp_path / "p.png",
    )
    row = json.loads(done.stdout)
    assert row["earliest_reentry"] < row["reentry"] < row["latest_reentry"] < "2060"
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    for words, message in (
        ((*FLAGS, "--plot", tmp_path / "p.png"), "exists"),
        (FLAGS[:4], "missing: area, mass"),
        (("--altitude", "520", *FLAGS[2:]), "--altitude"),
    ):
        done = command("lifetime", *words)
        assert done.returncode == 2 and message in done.stderr


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"altitude_m": 550}, "altitude_m must be from 100,000 m"),
        ({"altitude_m": 6e5, "apogee_m": 5e5}, "apogee_m must be"),
        ({"altitude_m": 6e5, "i_rad": 53}, "i_rad must be from 0 to π"),
        ({"altitude_m": 6e5, "mass_kg": math.nan}, "mass_kg must be a finite"),
        ({"altitude_m": 6e5, "start": datetime(1900, 1, 1)}, "no solar activity for 1900"),
    ],
)
def test_a_slip_is_refused(given, message):
    with pytest.raises(deskim.InputError, match=message):
        deskim.lifetime(**CRAFT | given)


@pytest.mark.slow
def test_a_real_molniya_is_predicted_within_a_year(real_data):
    molniya = deskim.lifetime(real_data / "catalogue_2009-08-31.tle.gz", body_id=22729)
    assert abs((molniya.reentry - datetime(2013, 12, 31, tzinfo=UTC)).days) < 365
    assert "guess" in molniya.notes[0]
    assert "launched in 1993" in molniya.notes[-1]
    with pytest.raises(deskim.InputError, match="no body with the id 99999"):
        deskim.lifetime(real_data / "catalogue_2009-08-31.tle.gz", body_id=99999)


@pytest.mark.slow
def test_a_transfer_orbit_of_unknown_direction_gets_a_wide_range():
    stage = CRAFT | {"i_rad": 0.1, "area_m2": 20, "mass_kg": 2000}
    result = deskim.lifetime(altitude_m=250 * KM, apogee_m=35_786 * KM, **stage)
    assert result.rule(5) == "uncertain" and result.longest_s > 5 * result.shortest_s
    assert "11 directions" in result.notes[0]


@pytest.mark.slow
def test_a_later_start_changes_neither_the_orbit_nor_the_drag(real_data):
    file = real_data / "catalogue_2013-10-23.tle.gz"
    now, later = (deskim.lifetime(file, body_id=39084, start=each) for each in (None, START))
    assert (
        later.ballistic_m2_kg == now.ballistic_m2_kg and "kept its orbit of 2013" in later.notes[0]
    )
    assert later.paths["likely"]["perigee_m"][0] == now.paths["likely"]["perigee_m"][0]


def test_an_old_derelict_is_not_simply_said_to_meet_the_rules(tmp_path):
    orbit = {"a_m": EARTH.radius_m + 350 * KM, "e": 0.001, "i_rad": 1.0}
    stage = deskim.Bodies(**orbit, radius_m=1, mass_kg=900, launch_year=1970.5, mean_elements=True)
    told = str(deskim.lifetime(stage, start=START))
    assert "meets, if its mission ends on 2027-01-01" in told and "launched in 1970" in told
    assert "launched in" not in str(deskim.lifetime(stage.replace(launch_year=2026.5), start=START))
    with pytest.raises(deskim.InputError, match=r"study\.toml is a scenario"):
        deskim.lifetime(tmp_path / "study.toml", body_id=1)
