import contextlib
import csv
import hashlib
import json
import os
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from helpers import SHELL_SCENARIO, command, contents, crowded_shell, records_of, written
from scipy import stats

import deskim
from deskim.studies.ensembles import statistics

pytestmark = pytest.mark.slow

FROM_FILES = """
central_body = "earth"
duration = "10 d"
population.file = "inputs/bodies.csv"
perturbation.a = "100 m"
collisions.handler = "inputs/mine.py:stick"
"""
# The handler waits, and says so, in a worker whose folder tells it to.
HANDLER = """
import os, pathlib, time, deskim
def stick(hit):
    if pathlib.Path("hold").exists():
        pathlib.Path("held").touch()
        time.sleep(60)
    return deskim.handlers.merge(hit)
"""


def study_in(folder, code=HANDLER, text=FROM_FILES):
    (folder / "inputs").mkdir(exist_ok=True)
    deskim.write_bodies(crowded_shell(), folder / "inputs" / "bodies.csv")
    written(folder / "inputs", code, "mine.py")
    return written(folder, text)


def logs_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*/events.jsonl")}


@contextlib.contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback, each process in a folder of its own."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, shared = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *shared]
    processes = []
    try:
        for k, words in enumerate([["scheduler", "--port", str(port), *shared], worker, worker]):
            (home := folder / f"node-{k}").mkdir()
            environment = os.environ | {"TMPDIR": str(home)}
            processes.append(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *words],
                    cwd=home,
                    env=environment,
                    stderr=subprocess.DEVNULL,
                )
            )
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.long
def test_members_are_the_same_on_one_worker_two_and_a_cluster_that_loses_one(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario, options = study_in(tmp_path), {"runs": 3, "grid": {"duration": ["5 d", "10 d"]}}
    for workers in (1, 2):
        deskim.ensemble(scenario, tmp_path / str(workers), workers=workers, **options)
    with cluster(tmp_path) as (address, workers):
        (tmp_path / "node-1" / "hold").touch()
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)

        def kill_in_the_middle_of_a_member():
            deadline = time.monotonic() + 120
            while not (tmp_path / "node-1" / "held").exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            workers[0].kill()

        (killer := threading.Thread(target=kill_in_the_middle_of_a_member)).start()
        results = deskim.ensemble(scenario, tmp_path / "dask", scheduler=address, **options)
        killer.join()
    assert (tmp_path / "node-1" / "held").exists() and not results.failures()
    assert len(set(logs_in(tmp_path / "1").values())) == 6
    assert logs_in(tmp_path / "1") == logs_in(tmp_path / "2") == logs_in(tmp_path / "dask")
    member = tmp_path / "dask" / results.table()[-1]["folder"]
    assert deskim.verify(member, rerun=True)
    deskim.run(scenario, tmp_path / "alone", seed=2)
    assert (tmp_path / "alone" / "events.jsonl").read_bytes() == (
        member / "events.jsonl"
    ).read_bytes()


@pytest.mark.long
def test_failures_are_reported_and_repeating_does_only_what_is_missing(tmp_path):
    code = f"""
import os, pathlib, deskim
def stick(hit):
    once, broken = (pathlib.Path({str(tmp_path)!r}, name) for name in ("once", "broken"))
    if hit.seed == 1 and broken.exists():
        raise ValueError("=unlucky")
    if (hit.seed == 2 and not once.exists()) or (hit.seed == 3 and broken.exists()):
        once.touch()
        os._exit(9)
    return deskim.handlers.merge(hit)
"""
    (tmp_path / "broken").touch()
    words = (
        "ensemble",
        study_in(tmp_path, code),
        "--out",
        tmp_path / "out",
        "--workers",
        1,
        "--runs",
    )
    done = command(*words, 4)
    assert done.returncode == 1 and "ValueError: =unlucky" in done.stdout
    with (tmp_path / "out" / "members.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["finished", "failed", "finished", "failed"]
    assert "died 3 times" in rows[3]["message"]
    with pytest.warns(UserWarning, match="only 2 of 4"):
        assert deskim.Ensemble(tmp_path / "out").mean("bodies").members == 2
    assert "unlucky" in deskim.report(tmp_path / "out").read_text()

    kept = tmp_path / "out" / rows[0]["folder"] / "events.jsonl"
    before = kept.stat().st_mtime_ns
    (tmp_path / "broken").unlink()
    assert command(*words, 5).returncode == 0
    assert kept.stat().st_mtime_ns == before and len(logs_in(tmp_path / "out")) == 5
    changed = command(*words, 5, "--set", "duration=2 d")
    assert changed.returncode == 2 and "another scenario" in changed.stderr


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    scenario = written(
        folder, SHELL_SCENARIO.replace('"breakup"', '"merge"') + "[removals]\nper_year = 0\n"
    )
    return deskim.ensemble(
        scenario, folder / "out", runs=8, grid={"removals.per_year": [0, 400]}, workers=1
    )


def test_statistics_agree_with_scipy(sweep):
    none, many = sweep.variants
    ends = [
        [row["bodies"] for row in sweep.table() if row["removals.per_year"] == rate]
        for rate in (0, 400)
    ]
    found = sweep.difference("bodies", many, none)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_rel(ends[1], ends[0]).confidence_interval()
    )
    assert found.high < 0
    above = sum(count > np.median(ends[0]) for count in ends[0])
    found = sweep.chance("bodies", np.median(ends[0]), {"removals.per_year": 0.0})
    assert (found.low, found.high) == pytest.approx(
        stats.binomtest(above, 8).proportion_ci(method="wilson")
    )
    for freedom in (1, 2, 30, 100_000):
        assert statistics.student_95(freedom) == pytest.approx(
            stats.t.ppf(0.975, freedom), rel=1e-5
        )


def test_bands_follow_the_members_through_time(sweep):
    band = sweep.bands("bodies", sweep.variants[1])
    folders = [sweep.folder / row["folder"] for row in sweep.table()[8:]]
    for k in (0, 77, 200):
        counts = [len(deskim.replay(folder, band["t_s"][k])) for folder in folders]
        wanted = np.mean(counts), np.median(counts), np.percentile(counts, 5)
        assert (band["mean"][k], band["median"][k], band["p5"][k]) == pytest.approx(wanted)
    line = deskim.plots.bands(sweep).axes[0].lines[-1]
    assert line.get_ydata() == pytest.approx(band["mean"])
    assert deskim.report(sweep.folder).read_text().count("<img") == 8


def test_members_that_are_not_independent_are_flagged(sweep, tmp_path):
    scenario = study_in(tmp_path, text=FROM_FILES.replace('perturbation.a = "100 m"', ""))
    assert "not independent" in str(deskim.ensemble(scenario, tmp_path / "out", runs=2, workers=1))
    assert not sweep.concerns()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grid": {"avoidance.failure_rate": [0, 7]}}, "failure_rate must be from 0 to 1"),
        ({"grid": {"colisions.handler": ["pass"]}}, "Did you mean 'collisions'"),
        ({"grid": {"duration": "1 d"}}, "a list of different values"),
        ({"runs": 10**7}, "at most 1,000,000"),
    ],
)
def test_a_bad_ensemble_is_refused_before_it_runs(tmp_path, options, words):
    with pytest.raises(deskim.InputError, match=words):
        deskim.ensemble(
            written(tmp_path, SHELL_SCENARIO), tmp_path / "out", **{"runs": 2} | options
        )
    assert not (tmp_path / "out").exists()


def test_a_perturbation_keeps_circular_flat_orbits_nearly_where_they_were():
    bodies = crowded_shell(200).replace(e=0, i_rad=[0, np.pi] * 100)
    moved = deskim.populations.perturbed(bodies, a_m=10, e=1e-6, angle_rad=1e-6, seed=1)
    positions = []
    for each in (bodies, moved):
        sim = deskim.Simulation(deskim.EARTH)
        positions.append(np.array([sim.body(body_id).position_m for body_id in sim.add(each)]))
    assert 5 < np.linalg.norm(positions[0] - positions[1], axis=1).max() < 100
    assert (moved.a_m - bodies.a_m).std() == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("finished", [True, False])
def test_a_strangers_run_in_a_members_folder_is_neither_run_nor_listed(tmp_path, finished):
    scenario, out = study_in(tmp_path), tmp_path / "out"
    deskim.ensemble(scenario, out, runs=1, workers=1)
    (home := tmp_path / "stranger").mkdir()
    code = HANDLER + f"pathlib.Path({str(tmp_path / 'ran')!r}).touch()"
    deskim.run(study_in(home, code), out / "members" / "seed-0", overwrite=True)
    (tmp_path / "ran").unlink()
    if not finished:
        (out / "members" / "seed-0" / "summary.json").unlink()
    before = contents(out)
    with pytest.raises(deskim.InputError, match="seed-0 holds a run of another scenario"):
        deskim.ensemble(scenario, out, runs=2, workers=1)
    assert contents(out) == before and not (tmp_path / "ran").exists()
    assert "another scenario" in deskim.Ensemble(out).failures()[0]["message"]


def test_a_digest_with_either_spelling_of_a_large_number_fits(tmp_path):
    scenario = deskim.load_scenario("protoplanets").replace({"duration": "0 s"})
    deskim.ensemble(scenario, tmp_path, runs=1, workers=1)
    start, plan = records_of(tmp_path / "members" / "seed-0")[0], tmp_path / "ensemble.json"
    values = {k: v for k, v in start["scenario"].items() if k not in ("seed", "description")}
    text = json.dumps({"scenario": values, "inputs": []}, separators=(",", ":"))
    assert "1e+22" in text
    for spelled in (text, text.replace("e+", "e")):
        digests = {"members": hashlib.sha256(spelled.encode()).hexdigest()}
        plan.write_text(json.dumps(json.loads(plan.read_text()) | {"digests": digests}))
        assert not deskim.ensemble(scenario, tmp_path, runs=1).failures()


@pytest.mark.long
def test_on_dask_a_member_has_three_tries_and_those_queued_behind_it_are_not_blamed(tmp_path):
    distributed = pytest.importorskip("distributed")
    code = f"""
import os, deskim
def stick(hit):
    if hit.seed == 0:
        with open({str(tmp_path / "deaths")!r}, "a") as file:
            file.write("x")
        os._exit(9)
    return deskim.handlers.merge(hit)
"""
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **places) as local,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(local.scheduler, "allowed_failures", 0)  # Dask blames both at each death.
        study = study_in(tmp_path, code)
        rows = deskim.ensemble(
            study, tmp_path / "out", runs=2, scheduler=local.scheduler_address
        ).table()
    assert [row["status"] for row in rows] == ["failed", "finished"]
    assert "died 3 times" in rows[0]["message"] and (tmp_path / "deaths").read_text() == "xxx"


def test_an_interval_shows_no_more_digits_than_its_width_supports():
    assert str(statistics.Interval(1088.5123, 1031.3, 1145.7, 2)) == "1,089 (95%: 1,031 to 1,146)"
    assert str(statistics.Interval(-13.5, -19.853, -7.1469, 2)) == "-13.5 (95%: -19.9 to -7.1)"
    barely = statistics.Interval(-73, -145.7, -0.3, 2)
    assert statistics.in_digits(barely.high, barely, "+") == "-0.3"
