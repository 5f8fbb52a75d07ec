"""The flat table, the methods and the bundle."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import SHELL_SCENARIO, command, contents, only, records_of, released_copy, written

import deskim
from deskim import EARTH, KM

STUDY = {
    "extends": "standard-2027",
    "duration": "400 d",
    "population": {"generate": "low_earth", "scale": 0.02},
    "collisions.handler": "pass",
    "constellation": {"name": "wide", "count": 30, "altitude": "800 km", "i": "70 deg"}
    | {"radius": "400 m", "area": "1 m2", "mass": "500 kg"},
    "avoidance.failure_rate": 0.5,
}
GRID = {"missions.constellations.failures_per_year": [0, 2]}


def table_of(source, folder, ending=".csv"):
    path = deskim.export(source, folder / f"table{ending}", overwrite=True)
    return pd.read_csv(path) if ending == ".csv" else pd.read_parquet(path)


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    return deskim.ensemble(STUDY, tmp_path_factory.mktemp("logs"), runs=2, grid=GRID, workers=1)


@pytest.fixture(scope="module")
def rows(members, tmp_path_factory):
    return table_of(members.folder, tmp_path_factory.mktemp("table"))


def test_the_rows_add_up_to_each_members_summary(members, rows):
    for member in members.table():
        (key,) = GRID
        own = rows[(rows.variant == f"{key} = {member[key]}") & (rows.member == member["seed"])]
        last = own[own.t_s == member["t_s"]]
        assert own.t_s.nunique() == 101 and set(last.date) == {"2025-12-06T00:00:00Z"}
        assert own.collisions.sum() == member["collisions"] > 0
        sums = {
            "bodies": last,
            "bodies.debris": last[last.kind == "debris"],
            "status.dead": last[last.status == "dead"],
            "status.active": last[last.status == "active"],
            "low_orbit.objects": last[last.low_orbit],
        }
        for quantity, part in sums.items():
            assert part.bodies.sum() == pytest.approx(member[quantity], abs=0.06)


def test_a_date_inside_a_step_has_the_bodies_of_a_replay_and_collisions_their_bands(members, rows):
    member = members.table()[0]
    own = rows[(rows.variant == rows.variant[0]) & (rows.member == 0)]
    t_s = own.t_s.unique()[37]
    bodies = deskim.replay(members.folder / member["folder"], t_s)
    anomaly = np.linspace(0, np.pi, 4001)[:, np.newaxis]
    shares = 1 - bodies.e * np.cos(anomaly)
    heights_km = (bodies.a_m * shares - EARTH.radius_m) / KM
    sampled, _ = np.histogram(heights_km, range(200, 2001, 50), weights=shares / shares.sum(0))
    found = own[own.t_s == t_s].groupby("from_km").bodies.sum()
    assert found.reindex(range(200, 2000, 50), fill_value=0).values == pytest.approx(
        sampled, abs=0.1
    )

    hits = only(records_of(members.folder / member["folder"]), "collision")
    bands = pd.Series([hit["altitude_m"] // (50 * KM) * 50 for hit in hits if hit["t"] <= t_s])
    counted = own[own.t_s <= t_s].groupby("from_km").collisions.sum()
    assert counted[counted > 0].to_dict() == bands.value_counts().to_dict()


@pytest.mark.slow
def test_members_without_logs_give_the_same_table_in_either_format(rows, tmp_path):
    deskim.ensemble(STUDY, tmp_path / "few", runs=2, grid=GRID, workers=1, keep="statistics")
    for ending in (".csv", ".parquet"):
        found = table_of(tmp_path / "few", tmp_path, ending)
        pd.testing.assert_frame_equal(found, rows, check_dtype=False)


def test_an_averaged_run_counts_each_sample_by_its_share_and_a_kind_stays_text(tmp_path):
    study = deskim.load_scenario(written(tmp_path, SHELL_SCENARIO))
    changes = {"average_over": 4, "population.0.kind": "=1+1", "population.0.radius": "100 m"}
    summary = deskim.run(study.replace(changes | {"duration": "10 d"}), tmp_path / "run")
    found = table_of(tmp_path / "run", tmp_path)
    assert found.catastrophic.sum() == summary.collisions_by_outcome["catastrophic"] > 0
    assert set(found.kind) == {"'=1+1", "debris"} and found.date.isna().all()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_released_logs_are_exported_whole(release, tmp_path):
    logs = sorted(released_copy(release, tmp_path / "old").rglob("events.jsonl"))
    for log in logs[:2]:
        found, summary = table_of(log, tmp_path), deskim.summarise(log)
        last = found[(found.t_s == summary.t_s) & (found.variant == "The scenario")]
        assert last.bodies.sum() == pytest.approx(summary.bodies, abs=0.05)
        assert "Visser" in deskim.export(log, tmp_path / "it.txt", overwrite=True).read_text()
    assert logs


def test_the_methods_give_the_values_that_were_used_and_cite_only_those(members, tmp_path):
    text = deskim.export(members.folder, tmp_path / "methods.txt").read_text()
    for words in ("1.09514 yr from 2024-11-01", "50% of dodges failed", "- Picone et al. 2002"):
        assert words in text
    assert "4 runs, with the seeds 0 to 1" in text and "constellation.count = 30" in text
    assert "Nothing was launched" not in text and "in steps of 30 d." in text
    assert "Johnson" not in text and str(members.folder) not in text


def test_the_methods_say_what_a_variant_does_and_that_nothing_is_launched(tmp_path):
    study = deskim.load_scenario(written(tmp_path, SHELL_SCENARIO)).replace({"duration": "1 d"})
    deskim.ensemble(study, tmp_path / "many", runs=1, grid={"removals.per_year": [0, 5]}, workers=1)
    text = deskim.export(tmp_path / "many", tmp_path / "methods.txt").read_text()
    assert "(removals.per_year = 5: Each year, 5 inactive bodies were removed" in text
    assert "Nothing was launched." in text


@pytest.mark.slow
@pytest.mark.parametrize("keep", [None, "logs", "statistics"])
def test_a_bundle_is_verified_by_a_rerun_when_its_sources_are_gone(keep, tmp_path):
    (home := tmp_path / "home").mkdir()
    shell = {"count": 150, "inner_m": 7e6, "outer_m": 7.05e6, "max_e": 0.002, "mass_kg": 9}
    deskim.write_bodies(deskim.populations.shell(**shell, radius_m=900), home / "bodies.csv")
    written(home, "LABEL = 'mine'", "words.py")
    code = "import deskim, words\ndef hit(it):\n    return deskim.Outcome(label=words.LABEL)"
    written(home, code, "mine.py")
    study = 'central_body = "earth"\nduration = "9 d"\npopulation = { file = "bodies.csv" }\n'
    study += 'perturbation.a = "1 km"\ncollisions.handler = "mine.py:hit"\nbaseline.seed = 5'
    if keep:
        deskim.ensemble(written(home, study), home / "out", runs=2, workers=1, keep=keep)
    else:
        deskim.run(written(home, study), home / "out")
    written(home / "out", "private", "notes.txt")
    done = command("export", home / "out", "--out", tmp_path / "bundle.zip")
    assert "may not be yours to share: bodies.csv, mine.py, words.py" in done.stderr

    written(home, code + "\n# Edited.", "mine.py")
    done = command("export", home / "out", "--out", tmp_path / "other.zip")
    assert "mine.py has changed" in done.stderr and not (tmp_path / "other.zip").exists()

    shutil.rmtree(home)
    with zipfile.ZipFile(tmp_path / "bundle.zip") as archive:
        archive.extractall(tmp_path / "there")
        assert not any(b"private" in archive.read(it) for it in archive.namelist())
        assert not any(str(home).encode() in archive.read(it) for it in archive.namelist())
    results = tmp_path / "there" / "results"
    verdict = deskim.verify(results, rerun=True)
    assert verdict and verdict.collisions > 0 and "A rerun gave the same" in str(verdict)

    summary = sorted(results.rglob("summary.json"))[-1]
    summary.write_text(summary.read_text().replace('"collisions": ', '"collisions": 1', 1))
    assert not deskim.verify(results, rerun=True)


def test_an_export_harms_no_file(members, tmp_path):
    mine, before = written(tmp_path, "mine", "table.csv"), contents(members.folder)
    for out, problem in (
        (mine, "already exists"),
        (tmp_path / "table.xlsx", "one of .csv, .parquet, .txt, .zip"),
        (tmp_path / "no" / "table.csv", "cannot be written"),
    ):
        with pytest.raises(deskim.InputError, match=problem):
            deskim.export(members.folder, out)
    with pytest.raises(deskim.InputError, match="a part of the results"):
        deskim.export(members.folder, members.folder / "members.csv", overwrite=True)
    assert contents(members.folder) == before and [*tmp_path.iterdir()] == [mine]
    assert mine.read_text() == "mine"
