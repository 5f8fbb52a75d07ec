"""Operators with many shells, their tables and plans, and outages."""

import hashlib
import math
from datetime import UTC, datetime
from importlib.resources import files

import numpy as np
import pytest
from helpers import command, only, recorded, records_of, written

import deskim
from deskim import DAY, EARTH, KM, YEAR, Constellation, InputError
from deskim.model import batches
from deskim.processes.traffic.operators import PLANS
from deskim.world import mutator

START = datetime(2030, 1, 1, tzinfo=UTC)
SHELL = {"name": "Net", "altitude_m": 700 * KM, "i_rad": 1.0, "mass_kg": 200.0, "radius_m": 1.0}
STUDY = {
    "extends": "standard-2027",
    "start": START,
    "duration": "2 yr",
    "without": ["explosions"],
    "attributes": {"owner": ""},
    "constellation": Constellation(
        **SHELL,
        count=70,
        insertion_m=400 * KM,
        raising_failure=0.1,
        craft_per_stage=10,
        deployment_s=YEAR / 4,
        attributes={"owner": "N"},
    ),
    "missions.constellations": {"lifetime": "1 yr", "failures_per_year": 0.05},
    "outage": {"at": "460 d", "duration": "20 d"},
}


def deployed(**shell):
    sim = deskim.Simulation(EARTH, processes=[Constellation(**SHELL | shell, tolerance_m=0)])
    sim.run(until=1.0)
    return sim.bodies


def test_a_star_with_uneven_planes_at_staggered_heights():
    bodies = deployed(count=23, planes=5, pattern="star", stagger_m=4 * KM)
    nodes_rad, firsts, counts = np.unique(bodies.raan_rad, return_index=True, return_counts=True)
    assert nodes_rad == pytest.approx(np.arange(5) * math.pi / 5)
    assert sorted(counts) == [4, 4, 5, 5, 5]
    assert bodies.a_m[firsts] - EARTH.radius_m == pytest.approx(KM * np.arange(692, 709, 4))
    along_rad = np.sort((bodies.argp_rad + bodies.mean_anomaly_rad)[: counts[0]] % math.tau)
    assert np.diff(along_rad) == pytest.approx(math.tau / counts[0])


def test_places_open_between_two_dates_and_nothing_is_launched_after_the_last():
    dates = {
        name: START.replace(year=it)
        for name, it in (("opens", 2031), ("complete", 2033), ("closes", 2035))
    }
    shell = Constellation(**SHELL, count=100, first_count=20, **dates)
    missions = deskim.Missions(lifetime_s=3 * YEAR, disposal_success=1)
    sim = deskim.Simulation(EARTH, start=START, missions=missions, processes=[shell])
    counts = [sim.run(until=years * YEAR).bodies for years in (0.9, 2, 3.5, 8.1)]
    assert counts == pytest.approx([0, 60, 100, 0], abs=2)


def test_catalogued_members_fill_places_and_are_not_launched_again():
    old = deskim.Bodies(
        a_m=EARTH.radius_m + np.repeat([690 * KM, 1400 * KM, 900 * KM], [30, 4, 1]) + np.arange(35),
        i_rad=1.0,
        radius_m=0.01,
        mass_kg=200,
        kind="payload",
        active=True,
        name=[f"WEB {k}" for k in range(34)] + ["OTHER"],
        launch_year=2029.5,
        date=START,
    )
    shells = [
        Constellation(**SHELL | {"altitude_m": km * KM}, count=count, known_as="Web")
        for km, count in ((700, 20), (600, 15))
    ]
    actors = [deskim.Launches.like_recent(old, repeat_s=YEAR), *shells]
    sim, records = recorded(old, start=START, processes=actors)
    summary = sim.run(until=0.9 * YEAR)
    # The four that fly far higher stand in for nobody.
    assert summary.added == {"initial": 35, "constellation": 5, "launch": 1}
    assert {each["name"][:5] for each in only(records, "body_added", origin="constellation")} == {
        "Net-3"
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    deskim.run(STUDY, folder := tmp_path_factory.mktemp("operator"))
    return folder


def test_craft_rise_or_fail_on_the_way_and_leave_stages(run):
    events = [*deskim.read_events(run)]
    launched = only(events, "body_added", origin="constellation")
    heights_km = np.array([each["a_m"] - EARTH.radius_m for each in launched]) / KM
    assert np.percentile(heights_km, [0, 50, 100]) == pytest.approx([400, 550, 700], abs=30)
    arrived = only(events, "body_changed", reason="arrival")
    assert [each["a_m"] - EARTH.radius_m for each in arrived] == pytest.approx(
        [700 * KM] * len(arrived)
    )
    failed = [it for it in only(events, "body_changed", ending="failed") if it["a_m"] < 7.07e6]
    stages = only(events, "body_added", kind="rocket_body")
    assert (len(failed), len(stages)) == pytest.approx([len(launched) / 10] * 2, abs=10)
    assert min(len(failed), len(stages)) > 4


def test_batches_of_craft_are_a_saving_and_nothing_else(run, tmp_path, monkeypatch):
    assert {"bodies_added", "bodies_changed", "bodies_removed"} <= {
        it["event"] for it in records_of(run)
    }
    monkeypatch.setattr(mutator, "FEWEST_CRAFT", batches.MOST_IN_A_BATCH)
    assert deskim.run(STUDY, tmp_path).constellations == deskim.summarise(run).constellations
    told = [
        sorted(
            (
                {**it, "seq": 0}
                for it in deskim.read_events(folder, ["body_added", "body_changed", "body_removed"])
            ),
            key=lambda it: (it["t"], it["id"]),
        )
        for folder in (run, tmp_path)
    ]
    for one, other in zip(*told, strict=True):
        assert one == {
            name: it if type(it) is dict else pytest.approx(it) for name, it in other.items()
        }


@pytest.mark.slow
@pytest.mark.parametrize("days", [45, 465, 500])
def test_a_run_with_batches_and_an_outage_resumes_to_the_same_log(run, tmp_path, days):
    deskim.run(STUDY | {"duration_s": days * DAY, "duration": None}, tmp_path)
    deskim.resume(tmp_path, duration_s=2 * YEAR)
    assert records_of(tmp_path) == records_of(run)


@pytest.mark.slow
def test_it_verifies_and_can_be_viewed_and_reported(run):
    assert (verdict := deskim.verify(run, rerun=True)), str(verdict)
    assert deskim.view(run).exists() and "Net" in deskim.report(run).read_text()


def test_an_outage_ends_no_mission_and_brings_no_launch(run, tmp_path):
    calm = deskim.run(STUDY | {"outage": None}, tmp_path)
    assert (
        not deskim.replay(run, 470 * DAY).active.any()
        and deskim.replay(tmp_path, 470 * DAY).active.any()
    )
    fleet, usual = (each.constellations["Net"] for each in (deskim.summarise(run), calm))
    assert fleet["active"] == pytest.approx(usual["active"], abs=5)
    assert fleet["added"] == pytest.approx(usual["added"], abs=5)


def crowd(*outages):
    shells = [
        {"name": name, "count": 300, "altitude": "500 km", "i": "60 deg", "mass": "200 kg"}
        | {"radius": "150 m", "area": "10 m2", "planes": 100, "phasing": phasing}
        for name, phasing in (("A", 37), ("B", 11))
    ]
    settings = {"without": ["explosions"], "collisions.handler": "pass", "duration": "4 d"}
    return {
        "extends": "standard-2027",
        "start": START,
        "constellation": shells,
        "outage": [*outages],
    } | settings


@pytest.mark.slow
def test_an_outage_expects_the_collisions_that_the_crash_clock_predicts(tmp_path):
    clock = deskim.crash_clock(crowd(), at=DAY)
    summary = deskim.run(crowd({"at": "1 d", "duration": "2 d"}), tmp_path)
    assert summary.expected_collisions == pytest.approx(2 * DAY / clock.time_s, rel=0.25)
    assert summary.collisions > 0 and deskim.verify(tmp_path)
    assert clock.time_s < clock.blurred_s < 10 * clock.time_s


def test_overlapping_outages_end_with_the_last_and_an_unknown_operator_is_refused(tmp_path):
    outages = {"at": "1 h", "duration": "2 h"}, {"at": "2 h", "duration": "2 h", "operator": "a"}
    deskim.run(crowd(*outages) | {"duration": "5 h"}, tmp_path / "both")
    working = [
        deskim.replay(tmp_path / "both", hours * 3600).active.sum()
        for hours in (0.5, 2.5, 3.5, 4.5)
    ]
    assert working == [600, 0, 300, 600]
    warnings = deskim.estimate(crowd({"at": "5 d", "duration": "1 d", "operator": "C"})).warnings
    assert "'C' has no craft" in str(warnings) and "after the end" in str(warnings)
    with pytest.raises(deskim.RunError, match="operator 'C' has no craft"):
        deskim.run(crowd(outages[0] | {"operator": "C"}), tmp_path / "wrong")


def test_the_plans_are_frozen_and_each_holds_the_one_before():
    folder = files("deskim.processes.traffic").joinpath("plans")
    digests = [
        hashlib.sha256(folder.joinpath(f"{it}.csv").read_bytes()).hexdigest()[:12] for it in PLANS
    ]
    assert digests == ["7cc93c24e25a", "d2fbe8a6fd26", "c2b40926b903"]
    kept, licensed, filed = map(deskim.read_constellations, PLANS)
    assert filed[: len(licensed)] == licensed and licensed[: len(kept)] == kept
    totals = {
        name: sum(it.count for it in licensed if it.name == name) for name in ("Starlink", "Kuiper")
    }
    assert totals == {"Starlink": 4_408 + 15_000, "Kuiper": 3_232 + 4_504}


def test_one_key_scales_drops_or_changes_an_operator(tmp_path):
    study = written(
        tmp_path,
        'extends = "standard-2027"\nstart = 2027-06-01\nduration = "1 d"\ntraffic = "kept-up-2026"',
    )
    keys = (
        "all.scale=0.1",
        "Starlink.scale=0",
        "oneweb.altitude=900 km",
        "OneWeb.disposal_success=0",
    )
    done = command(
        "run", study, "--out", tmp_path / "out", *(f"--set=operators.{it}" for it in keys)
    )
    assert done.returncode == 0, done.stderr
    bodies = deskim.replay(tmp_path / "out")
    oneweb = bodies[bodies.constellation == "OneWeb"]
    assert "Starlink" not in bodies.constellation and len(oneweb) == 65
    assert oneweb.a_m.max() < EARTH.radius_m + 930 * KM
    assert (
        "Did you mean 'starlink'"
        in command("estimate", study, "--set=operators.Starlnk.scale=0").stderr
    )
    assert deskim.estimate(study).launched == pytest.approx(11_691, rel=0.01)


def test_a_table_of_shells_names_its_faults_and_its_guesses(tmp_path):
    header = "Constellation;Altitude (km);Inclination (deg);count;opens\n"
    with pytest.warns(deskim.DeskimWarning, match="shells with no (mass|size)"):
        (shell,) = deskim.read_constellations(
            written(tmp_path, header + "A;550,5;53;10;2030", "a.csv")
        )
    assert (shell.altitude_m, shell.i_rad, shell.opens) == (550_500, math.radians(53), START)
    for row, problem in (
        ("A;550;53;0;", "count must be from 1"),
        ("A;550;53;1,5;", "whole number"),
        ("A;550;53;9;soon", "opens must be a year"),
    ):
        with pytest.raises(InputError, match=f"a.csv, line 2: .*{problem}"):
            deskim.read_constellations(written(tmp_path, header + row, "a.csv"))
    with pytest.raises(InputError, match="Did you mean 'planes'"):
        deskim.read_constellations(
            written(tmp_path, header.replace("opens", "plains") + "A;550;53;9;3", "a.csv")
        )


@pytest.mark.filterwarnings("ignore")
def test_mocats_sheet_is_read_as_it_is(real_data):
    shells = deskim.read_constellations(real_data / "mocat_mc_constellations_2023.csv.gz")
    assert len(shells) == 54 and (shells[0].count, shells[0].mass_kg) == (1584, 260)
    assert shells[0].complete.year == 2027
    assert {each.name for each in shells if "Starlink" in each.name} == {"Starlink"}


def test_relaunched_craft_get_a_drag_of_their_own(tmp_path):
    changes = {
        "population.0.scale": 0.01,
        "duration": "2 yr",
        "launches.repeat": "1 yr",
        "traffic": None,
    }
    deskim.run(deskim.load_scenario("business-as-usual").replace(changes), tmp_path)
    drags = [
        it["drag_coefficient"]
        for it in deskim.read_events(tmp_path, "body_added")
        if it["origin"] == "launch"
    ]
    assert len(set(drags)) > 0.95 * len(drags) > 20


def test_two_spellings_in_a_table_are_one_operator(tmp_path):
    path = tmp_path / "shells.csv"
    path.write_text(
        "constellation,altitude_km,i_deg,count,mass_kg,radius_m\n"
        "Net,700,50,10,200,1\nNET,710,60,10,200,1\n"
    )
    with pytest.warns(UserWarning, match="only in case"):
        assert [each.name for each in deskim.read_constellations(path)] == ["Net", "Net"]


def test_a_table_gives_terms_and_refuses_metres_as_kilometres(tmp_path):
    path = tmp_path / "shells.csv"
    text = "constellation,altitude_km,i_deg,count,mass_kg,radius_m,disposal_success\n"
    path.write_text(f"{text}Net,700,50,10,200,1,0.5\n")
    assert deskim.read_constellations(path)[0].terms == deskim.MissionClass(disposal_success=0.5)
    path.write_text(f"{text}Net,700000,50,10,200,1,0.5\n")
    with pytest.raises(InputError, match=r"2.*altitude_km.*100,000 km"):
        deskim.read_constellations(path)


def two_shells(altitude="700 km", **settings):
    shell = {"name": "Net", "count": 20, "altitude": altitude, "mass": "200 kg", "radius": "1 m"}
    shells = [shell | {"i": "50 deg"}, shell | {"i": "70 deg"}]
    study = {"extends": "standard-2027", "start": START, "duration": "1 yr"}
    return study | {"without": ["explosions"], "constellation": shells} | settings


def test_craft_that_reenter_in_an_outage_are_lost_missions(tmp_path):
    outage = {"at": "10 d", "duration": "200 d", "operator": "all"}
    summary = deskim.run(two_shells("280 km", outage=outage), tmp_path)
    fleet = summary.constellations["Net"]
    endings = ("compliant", "failed", "abandoned", "lost_to_reentry", "active")
    assert fleet["lost_to_reentry"] == summary.missions_lost["to_reentry"] >= 39
    assert fleet["added"] == sum(fleet[name] for name in endings)
    assert "by re-entry in an outage" in str(summary)


def test_craft_that_a_process_takes_away_in_an_outage_did_not_reenter(tmp_path):
    def tug(sim):
        yield sim.env.timeout(20 * DAY)
        sim.remove(int(sim.bodies.id[0]), reason="tug")

    outage = {"at": "10 d", "duration": "20 d", "operator": "all"}
    summary = deskim.run(two_shells(outage=outage, processes=[tug], duration="40 d"), tmp_path)
    assert summary.removed["tug"] == 1
    assert not summary.missions_lost.get("to_reentry")


def test_a_fork_stops_an_operator_but_does_not_move_its_places(tmp_path):
    whole = deskim.run(two_shells(**{"operators.Net.lifetime_s": 100 * DAY}), tmp_path / "whole")

    def scaled(scale):
        changes, out = {"operators.Net.scale": scale}, tmp_path / str(scale)
        return deskim.fork(tmp_path / "whole", out, at_s=50 * DAY, changes=changes)

    assert scaled(1).constellations == whole.constellations
    stopped = scaled(0).constellations["Net"]
    assert stopped["added"] <= 41 < whole.constellations["Net"]["added"]
    assert stopped["compliant"] > 30 and deskim.verify(tmp_path / "0", rerun=True)
    with pytest.raises(InputError, match="would change places"):
        scaled(0.5)


def test_a_name_that_the_saved_scenario_would_change_is_refused():
    with pytest.raises(InputError, match=r"measures\.Count: must be in lower case"):
        deskim.estimate(two_shells(measures={"Count": len}))
