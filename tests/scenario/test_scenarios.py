import itertools
import json

import pytest
from helpers import SHELL_SCENARIO, command, crossing_pair, only, records_of, written

import deskim

PAIR = """\
central_body = "earth"
duration = "1 h"
[[population]]
file = "pair.csv"
[collisions]
handler = "mine.py:vanish"
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("duration", "duraton", "line 2: duraton: unknown key. Did you mean 'duration'"),
        ("seed = 3", 'handler = "pass"', "line 3: handler: unknown key.* 'collisions.handler'"),
        ("seed = 3", "scale = 0.1", "line 3: scale: unknown key.* 'population.scale'"),
        ("count = 400", 'start = "2024-11-01"', "line 7: population.start: .* above the first"),
        ("count = 400", "scale = 0.1", "line 7: population.scale: unknown key. Choose from"),
        ('"20 d"', "20", "line 2: duration: time needs a number and a unit"),
        ('"20 d"', "2030-01-01", "line 2: duration: .* not the date 2030-01-01"),
        ('"20 d"', '"20 km"', "line 2: duration: '20 km' has no known unit of time"),
        ('"20 d"', '"-1 d"', "line 2: duration: must be 0 or more"),
        ('"earth"', '"erth"', "line 1: central_body: 'erth' is not known. Did you mean 'earth'"),
        ("count = 400", "count = -4", "line 7: population.count: count must be"),
        ("count = 400", "count = true", "line 7: population.count: must be a whole number"),
        ("max_e = 0.002\n", "", "line 5: population: the key 'max_e' is missing"),
        ('"breakup"', '"gone.py:f"', "line 15: collisions.handler: there is no file"),
        ('"breakup"', '"pass"\nreach = "-1 m"', "line 16: collisions.reach: reach_m must be 0 or"),
        ("seed = 3", "seed = ", "not valid TOML.*line 3"),
    ],
)
def test_a_fault_is_named_with_its_line_before_anything_is_written(tmp_path, old, new, words):
    scenario = written(tmp_path, SHELL_SCENARIO.replace(old, new))
    with pytest.raises(deskim.InputError, match=f"study.toml.*{words}"):
        deskim.run(scenario, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stray", ['duration = "1 d"', 'extends = "standard-2026"'])
def test_a_needed_key_below_a_table_is_found_and_not_called_missing(tmp_path, stray):
    scenario = written(tmp_path, f'[[population]]\ngenerate = "low_earth"\n{stray}\n')
    with pytest.raises(deskim.InputError, match=r"line 3: population.* above the first table"):
        deskim.load_scenario(scenario)


@pytest.mark.slow
def test_the_log_depends_on_inputs_and_seed_alone(tmp_path):
    scenario = written(tmp_path, SHELL_SCENARIO)
    deskim.run(scenario, tmp_path / "a", threads=1)
    deskim.run(tmp_path / "a" / "scenario.toml", tmp_path / "b" / "deeper", threads=2)
    deskim.run(scenario, tmp_path / "c", seed=4)
    a, b, c = ((tmp_path / name / "events.jsonl").read_bytes() for name in ("a", "b/deeper", "c"))
    assert a == b != c


def test_a_handler_comes_from_a_file(tmp_path):
    deskim.write_bodies(crossing_pair(id=[1, 2]), tmp_path / "pair.csv")
    code = "import deskim\ndef vanish(hit):\n    return deskim.Outcome(removed=hit.bodies)\n"
    written(tmp_path, code, "mine.py")
    summary = deskim.run(written(tmp_path, PAIR), tmp_path / "out")
    assert (summary.bodies, summary.mass_kg["untracked"]) == (0, 400)
    start = records_of(tmp_path / "out")[0]
    assert [each["name"] for each in start["inputs"]] == ["pair.csv", "mine.py"]
    assert str(tmp_path) not in json.dumps(start)


def test_a_failing_handler_exits_with_1_and_names_its_line(tmp_path):
    deskim.write_bodies(crossing_pair(), tmp_path / "pair.csv")
    written(tmp_path, "def vanish(hit):\n    return hit.nothing\n", "mine.py")
    done = command("run", written(tmp_path, PAIR), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "handler vanish" in done.stderr and "mine.py, line 2" in done.stderr
    assert "Traceback" not in done.stderr
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["status"] == "failed"


@pytest.mark.slow
def test_the_command_runs_a_builtin_by_name_and_does_not_overwrite(tmp_path):
    words = "run", "no-launches", "--out", "out", "--set", "duration=1 d"
    first, second = command(*words, cwd=tmp_path), command(*words, cwd=tmp_path)
    assert first.returncode == 0 and "finished at 1 d" in first.stdout
    assert second.returncode == 2 and "already holds a run" in second.stderr
    assert command(*words, "--overwrite", cwd=tmp_path).returncode == 0


def test_iridium_33_meets_cosmos_2251(tmp_path, real_data):
    text = f"""
        central_body = "earth"
        start = 2009-02-10T16:55:00Z
        duration = "10 min"
        population.file = '{real_data / "iridium33_cosmos2251_2009-02-09.3le"}'
        collisions = {{ handler = "pass", reach = "1 km" }}
    """
    deskim.run(written(tmp_path, text), tmp_path / "out")
    (hit,) = only(records_of(tmp_path / "out"), "collision")
    assert hit["t"] == pytest.approx(59.796, abs=0.002)
    assert hit["distance_m"] == pytest.approx(698, abs=1)
    assert hit["speed_m_s"] == pytest.approx(11_647, abs=1)


@pytest.mark.long
@pytest.mark.parametrize("tables", [[], ["discos_mass_radius", "rcs_status_2025-01-12"]])
def test_the_2024_catalogue_cascades(tmp_path, real_data, tables):
    text = f"""
        central_body = "earth"
        start = 2024-11-01T00:00:00Z
        duration = "50 yr"
        population.file = '{real_data / "catalogue_2024-11-01.omm.csv.gz"}'
        population.properties = {[str(real_data / f"{name}.csv.gz") for name in tables]}
        collisions.handler = "breakup"
        breakup.min_size = "3 cm"
    """
    runs = (deskim.run(written(tmp_path, text), tmp_path / str(n), seed=n) for n in range(3))
    summary = next(runs)
    (rejected,) = [note for note in summary.notes if note["topic"] == "sgp4_rejected"]
    assert rejected["count"] == 4 and summary.added["initial"] == 26_834 - 4
    assert any("1" in each.collisions_by_generation for each in itertools.chain([summary], runs))
    assert summary.avoided_collisions > 0
    assert abs(summary.mass_kg["residual"]) < 1e-11 * summary.mass_kg["added"]
