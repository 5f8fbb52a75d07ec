"""Sets of assumptions, and files that extend others."""

import hashlib
import tomllib
from pathlib import Path

import pytest
from helpers import command, contents, only, records_of, written

import deskim
from deskim import DAY, YEAR
from deskim.compatibility import Compatibility
from deskim.processes.traffic.policies import terms_of
from deskim.scenario import scenario as scenarios
from deskim.studies.ensembles import running

SMALL = """\
extends = "standard-2026"
duration = "200 d"

[[population]]
generate = "low_earth"
scale = 0.03
"""
FROZEN = {
    "standard-2026": "75d994c89e57",
    "esa-2025": "37e98b7df797",
    "standard-2027": "2f5f2eb6669f",
}


def resolved(scenario, folder):
    scenario.save(folder / "saved.toml")
    return tomllib.loads((folder / "saved.toml").read_text())


def success(changes, class_name, name="standard-2026"):
    return terms_of(deskim.assumptions(name, changes)["missions"], class_name).disposal_success


def test_a_released_key_wins_over_the_sets_classes_and_a_users_own_class_stays():
    classes = "constellations", "payloads", "stages"
    assert [success({}, each) for each in classes] == [0.99, 0.15, 0.7]
    assert [success({}, each, "esa-2025") for each in classes] == [0.9, 0.15, 0.7]
    for value in (0.5, 0.15):  # Also when it is the set's own general value.
        assert [success({"missions.disposal_success": value}, c) for c in classes[:2]] == [
            value
        ] * 2
    both = {"missions.disposal_success": 0.5, "missions.constellations.disposal_success": 0.99}
    assert [success(both, each) for each in classes] == [0.99, 0.5, 0.7]


def test_it_wins_in_a_file_on_a_command_line_in_a_saved_run_and_in_a_fork(tmp_path):
    path = written(tmp_path, SMALL)
    own = written(tmp_path, SMALL + "[missions]\ndisposal_success = 0\n", "own.toml")
    change, saved = {"missions.disposal_success": 0}, tmp_path / "plain" / "scenario.toml"
    plain = deskim.run(path, tmp_path / "plain")
    done = command("run", path, "--set", "missions.disposal_success=0", "--out", tmp_path / "set")
    assert done.returncode == 0, done.stderr
    edited = saved.read_text().replace("disposal_success = 0.15", "disposal_success = 0")
    summaries = [
        deskim.summarise(tmp_path / "set"),
        deskim.run(own, tmp_path / "own"),
        deskim.run(deskim.load_scenario(saved).replace(change), tmp_path / "saved"),
        deskim.run(written(tmp_path, edited, "edited.toml"), tmp_path / "edited"),
        deskim.fork(tmp_path / "plain", tmp_path / "fork", at_s=0, changes=change),
    ]
    assert plain.constellations["Starlink"]["compliant"] > 3
    assert [each.missions_by_ending.get("compliant", 0) for each in summaries] == [0] * 5


@pytest.mark.parametrize(
    ("changes", "gone"),
    [
        ({"solar.f107": 150}, "cycles"),
        ({"solar.high_f107": 150}, "cycles"),
        ({"secular.drag": "exponential"}, "solar"),
        ({"secular.drag": None}, "solar"),
        ({"secular": None}, "solar"),
        ({"explosions": None}, "explosions"),
        ({"explosions.per_year": 9}, "among"),
        ({"collisions.handler": "scatter"}, "avoidance"),
        ({"without": ["explosions"]}, "explosions"),
    ],
)
def test_what_would_clash_gives_way(tmp_path, changes, gone):
    scenario = deskim.load_scenario(written(tmp_path, SMALL))
    assert gone in str(resolved(scenario, tmp_path))
    assert gone not in str(resolved(changed := scenario.replace(changes), tmp_path))
    assert deskim.estimate(changed).bodies > 0


def test_a_run_saves_its_values_and_needs_no_extended_file_again(tmp_path):
    (tmp_path / "base").mkdir()
    written(
        tmp_path / "base",
        "def none(hit):\n    import deskim\n    return deskim.Outcome()\n",
        "h.py",
    )
    parent = SMALL + '[collisions]\nhandler = "h.py:none"\n[secular]\nstep = "20 d"\nj2 = true\n'
    written(tmp_path / "base", parent, "parent.toml")
    child = written(tmp_path, 'extends = "base/parent.toml"\nsecular.step = "50 d"\n')
    deskim.run(child, tmp_path / "out")
    (tmp_path / "base" / "parent.toml").unlink()
    values = tomllib.loads((tmp_path / "out" / "scenario.toml").read_text())
    assert values["secular"]["step"] == "50 d" and values["secular"]["drag"] == "msis00"
    assert records_of(tmp_path / "out")[0]["scenario"]["missions"]["disposal_success"] == 0.15
    deskim.resume(tmp_path / "out", duration_s=YEAR)
    assert (verdict := deskim.verify(tmp_path / "out", rerun=True)), str(verdict)


@pytest.mark.parametrize(
    ("own", "parent", "message"),
    [
        ('extends = "standard-2025"', "", "line 1: extends: .*'standard-202[67]'"),
        ('extends = "none.toml"', "", "line 1: extends: there is no file"),
        ("extends = 3", "", "line 1: extends: must be text"),
        ('extends = "parent.toml"', 'extends = "study.toml"', "parent.toml, line 1: .*circle"),
        ('extends = "parent.toml"', SMALL + "[secular]\nstepp = 1", "parent.toml, line 8: secular"),
        ('extends = "parent.toml"\nsecular.j2 = 7', SMALL, "study.toml, line 2: secular.j2"),
        ('without = ["explosion"]\n' + SMALL, "", "line 1: without: .*no 'explosion'"),
        ('without = ["solar"]\nduration = "1 d"', "", "line 1: without: needs extends"),
        ("missions = 3\n" + SMALL, "", "line 1: missions: must be a table"),
        ("inherited = 3\n" + SMALL, "", "line 1: inherited: must be text"),
        (SMALL + "[missions.stages]\nmethod = 'fly'", "", "line 8: missions.stages.method"),
        (SMALL + "[missions.payloads]\ndisposal_success = 2", "", "line 8: missions.payloads"),
        (SMALL + "[solar]\ncycles = [19]", "", "line 8: solar.cycles: .*from 20 to 24"),
        (SMALL + "[baseline]\nremovals.rate = 0", "", "line 7: baseline: removals.rate: unknown"),
        (SMALL + "[baseline]\nduration = '1 d'", "", "line 7: baseline: .*another duration"),
    ],
)
def test_a_fault_names_its_own_file_and_line(tmp_path, own, parent, message):
    written(tmp_path, parent, "parent.toml")
    with pytest.raises(deskim.InputError, match=message):
        deskim.run(written(tmp_path, own), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_forks_and_constellations_tables_are_completed_from_the_set(tmp_path):
    walker = {"name": "w", "count": 4, "planes": 2, "altitude": "600 km", "i": "50 deg"}
    walker |= {"mass": "100 kg", "radius": "1 m", "missions": {"lifetime": "1 yr"}}
    path = written(tmp_path, SMALL + '[[fork]]\nat = "9 d"\nremovals.per_year = 5\n')
    values = resolved(deskim.load_scenario(path).replace({"constellation": [walker]}), tmp_path)
    assert values["fork"] == [{"at": "9 d", "removals": {"per_year": 5, "ranking": "future_risk"}}]
    own = values["constellation"][0]["missions"]
    assert (own["lifetime"], own["method"], own["disposal_success"]) == ("1 yr", "controlled", 0.99)


def test_another_set_can_be_chosen_and_a_fork_can_change_the_air(tmp_path):
    other = deskim.load_scenario(written(tmp_path, SMALL)).replace({"extends": "esa-2025"})
    same = deskim.load_scenario(written(tmp_path, SMALL.replace("standard-2026", "esa-2025")))
    assert resolved(other, tmp_path) == resolved(same, tmp_path)
    deskim.run(same, tmp_path / "a")
    deskim.fork(tmp_path / "a", tmp_path / "b", at_s=DAY, changes={"secular.drag": "exponential"})
    steps = only(records_of(tmp_path / "b"), "secular_step")
    assert ["f107" in step for step in steps[:2]] == [True, False]


def test_python_gets_the_same_run_from_a_set(tmp_path):
    bodies = deskim.populations.low_earth(scale=0.03)
    deskim.write_bodies(bodies, tmp_path / "b.csv")
    text = 'extends = "standard-2026"\nduration = "2 yr"\nstart = 2024-11-01\n'
    text += 'population.file = "b.csv"'
    by_file = deskim.run(written(tmp_path, text), tmp_path / "out", seed=4)
    sim = deskim.Simulation(**deskim.assumptions("standard-2026"), seed=4, start=bodies.date)
    sim.add(deskim.read_bodies(tmp_path / "b.csv"))
    by_hand = sim.run(until=2 * YEAR)
    assert by_hand.removed == by_file.removed and by_hand.removed["reentry"] > 10
    assert by_hand.expected_collisions == by_file.expected_collisions
    with pytest.raises(deskim.InputError, match="a set has no duration"):
        deskim.assumptions("standard-2026", {"duration": "1 yr"})


@pytest.mark.slow
def test_a_baseline_runs_beside_its_run_and_is_extended_with_it(tmp_path):
    text = SMALL + "[removals]\nper_year = 20\n[baseline]\nremovals.per_year = 0\n"
    first = deskim.run(written(tmp_path, text), out := tmp_path / "out")
    assert first.removed["removal"] == 12 and "removal" not in first.baseline.removed
    assert f"{first.bodies} here, and {first.baseline.bodies} in the baseline" in str(first)
    longer = deskim.resume(out, duration_s=300 * DAY)
    alone = deskim.load_scenario(written(tmp_path, SMALL)).replace({"duration": "300 d"})
    assert longer.baseline == deskim.run(alone, tmp_path / "b")
    assert deskim.summarise(out).baseline.removed == longer.baseline.removed
    assert (
        deskim.verify(out, rerun=True) and "Beside the baseline" in deskim.report(out).read_text()
    )
    assert deskim.fork(out, tmp_path / "fork", at_s=DAY).baseline is None
    assert deskim.run(alone, out, overwrite=True).baseline is None is deskim.summarise(out).baseline


def test_an_ensemble_of_a_builtin_that_the_first_release_began_can_grow(tmp_path, monkeypatch):
    changes = {"duration": "40 d", "population.0.scale": 0.01}
    then = Path(scenarios.__file__).parent / "first_release" / "no-launches.toml"
    with monkeypatch.context() as patch:
        patch.setattr(running, "CURRENT", Compatibility(1))
        deskim.ensemble(deskim.load_scenario(then).replace(changes), tmp_path, runs=1, workers=1)
    first = contents(tmp_path / "members" / "seed-0")
    now = deskim.load_scenario("no-launches").replace(changes)
    assert deskim.ensemble(now, tmp_path, runs=2, workers=1).mean("bodies").members == 2
    assert contents(tmp_path / "members" / "seed-0") == first
    assert "extends" not in records_of(tmp_path / "members" / "seed-1")[0]["scenario"]


@pytest.mark.parametrize("name", FROZEN)
def test_a_set_is_frozen(name):
    text = (Path(scenarios.__file__).parent / "sets" / f"{name}.toml").read_text()
    digest = hashlib.sha256(repr(tomllib.loads(text)).encode()).hexdigest()[:12]
    assert digest == FROZEN[name], "a released set never changes: add one with a new name"


def test_a_written_fork_keeps_the_users_own_keys_and_its_general_ones_win(tmp_path):
    own = "[missions.constellations]\nfailures_per_year = 0.3\n"
    forks = '[[fork]]\nat = "1 d"\nmissions.lifetime = "2 yr"\n'
    forks += '[[fork]]\nat = "2 d"\nmissions.disposal_success = 0.5\n'
    values = resolved(deskim.load_scenario(written(tmp_path, SMALL + own + forks)), tmp_path)
    first, second = (fork["missions"] for fork in values["fork"])
    rest = {"failures_per_year": 0.3, "method": "controlled", "descent": "0.5 yr"}
    assert first["constellations"] == rest | {"disposal_success": 0.99}
    assert second["constellations"] == rest and second["lifetime"] == "2 yr"


def test_without_also_leaves_out_what_a_file_or_the_scenario_gave(tmp_path):
    parent = deskim.load_scenario(
        written(tmp_path, SMALL + "[explosions]\nper_year = 5\n", "p.toml")
    )
    child = deskim.load_scenario(written(tmp_path, 'extends = "p.toml"\nwithout = "explosions"'))
    for scenario in (child, parent.replace({"without": ["explosions"]})):
        assert "explosions" not in resolved(scenario, tmp_path)
