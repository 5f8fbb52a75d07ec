"""`compare`, its rule for stopping, and members that keep only their statistics."""

import json

import numpy as np
import pytest
from helpers import command, contents, records_of, written

import deskim
from deskim.studies.ensembles import statistics, stopping, workers
from deskim.studies.ensembles.member import run_member, seeded

STUDY = """
extends = "standard-2027"
duration = "1 yr"
explosions.among = 1
population = { generate = "low_earth", scale = 0.01 }
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    def in_this_process(jobs, workers, keeps_logs):
        yield from ((m, run_member(seeded(m, it), m.folder, keeps_logs)) for m, it in jobs)

    monkeypatch.setattr(workers, "on_processes", in_this_process)
    return written(tmp_path, STUDY)


@pytest.mark.slow
def test_it_finds_the_removed_bodies_and_says_so(study, tmp_path):
    words = "compare", study, "--vary", "removals.per_year=0,6", "--out", tmp_path / "out"
    told = command(*words, "--set", "explosions.per_year=0", "--quantity", "bodies")
    assert told.returncode == 0 and "more than chance" in told.stdout, told.stderr
    before = contents(tmp_path / "out")
    again = command(*words, "--set", "explosions.per_year=0", "--format", "json")
    answer = json.loads(again.stdout)
    first, second = answer["variants"]
    assert (answer["quantity"], answer["members"]) == ("bodies", 8)
    assert first["difference"] == {"value": 0, "low": 0, "high": 0}
    assert second["values"] == {"removals.per_year": 6}
    assert second["difference"]["value"] == pytest.approx(-6, abs=1)
    assert answer["choices"]["average_over"] == 50
    assert contents(tmp_path / "out") == before
    assert answer["sentences"][0] in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.long
def test_a_spent_budget_and_a_key_that_reaches_nothing_are_told(study, tmp_path):
    def compared(name, vary):
        answer = deskim.compare(study, tmp_path / name, vary=vary, precision=1e-6, budget_s=1e-3)
        assert answer.members == 2
        return {each.code for each in answer.findings}

    rule = {"missions.constellations.residual_lifetime": ["25 yr", "5 yr"]}
    assert compared("rule", rule) >= {"key_reached_none", "budget_spent"}  # Though it is precise.
    assert compared("blasts", {"explosions.per_year": [0, 20]}) >= {"budget_spent"}


@pytest.mark.slow
def test_a_member_without_a_log_has_the_same_statistics_and_can_be_run_again(study, tmp_path):
    whole = deskim.ensemble(study, tmp_path / "whole", runs=2)
    light = deskim.ensemble(study, tmp_path / "light", runs=2, keep="statistics")
    assert light.table() == whole.table() and not [*light.folder.rglob("events.jsonl")]
    for quantity in ("bodies", "low_orbit.debris", "expected_collisions"):
        assert light.bands(quantity)["mean"] == pytest.approx(whole.bands(quantity)["mean"])
    deskim.resume(member := light.folder / "members" / "seed-1")
    assert records_of(member) == records_of(whole.folder / "members" / "seed-1")
    assert deskim.Ensemble(light.folder).table() == whole.table()


def test_a_chance_is_refused_of_averaged_members(study, tmp_path):
    scenario = deskim.load_scenario(study).replace({"average_over": 5, "duration": "1 d"})
    with pytest.raises(deskim.InputError, match="a chance needs plain runs"):
        deskim.ensemble(scenario, tmp_path / "out", runs=1).chance("bodies", 10)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"vary": {"removals.per_year": [5]}}, "two values or more"),
        ({"precision": 2}, "precision must be a share"),
        ({"quantity": "bodys"}, "Did you mean 'bodies'"),
    ],
)
def test_a_bad_question_is_refused(study, tmp_path, options, problem):
    scenario = deskim.load_scenario(study).replace({"duration": "1 d"})
    with pytest.raises(deskim.InputError, match=problem):
        deskim.compare(
            scenario, tmp_path / "out", **{"vary": {"removals.per_year": [0, 5]}} | options
        )


@pytest.mark.slow
@pytest.mark.parametrize("half_width", [0.3, 0.6, 1.0])
def test_stopping_early_leaves_the_interval_its_95_percent(half_width):
    rng, held = np.random.default_rng(1), 0
    for _ in range(1500):
        drawn, count, done = rng.normal(size=400).tolist(), stopping.PILOT, 0
        while count > done:
            done = count
            count = stopping.next_count(done, stopping.pairs_needed(drawn[:done], half_width))
        interval = statistics.mean(drawn[:done])
        held += interval.low <= 0 <= interval.high
        assert interval.high - interval.value <= half_width
    assert held / 1500 == pytest.approx(0.95, abs=0.02)
