"""The reproduction number, against Kessler and Anz-Meador's formula and a gas without drag."""

import json
import math

import numpy as np
import pytest
from helpers import command, written

import deskim
from deskim import EARTH, KM, YEAR
from deskim.studies.threshold import clouds, model

A_M, DENSITY_KG_M3, PIECES = EARTH.radius_m + 925 * KM, 4e-15, 90
SPEED_M_S = math.sqrt(EARTH.gm_m3_s2 / A_M)
# Their threshold, with 125 kg/m², 14 m² and the mean speed between circular orbits.
THRESHOLD = (
    4
    * math.pi
    * A_M**3
    * SPEED_M_S
    * DENSITY_KG_M3
    * 2.2
    / (PIECES * 125 * 4 / math.pi * SPEED_M_S * 14)
)
TARGET = {"radius_m": math.sqrt(14 / math.pi), "mass_kg": 10.0}
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(model, "_SAMPLES", ((20, 1500), (5, 50), (10, 300)))
    monkeypatch.setattr(clouds, "_CANDIDATES", 1000)


def circling(hit, rise_m=80e3, least_m_s=0):
    """Like pieces, heavy enough to shatter any target, on circular orbits above the shell."""
    if hit.speed_m_s < least_m_s:
        return deskim.Outcome()
    radius_m = np.linalg.norm(hit.first.position_m)
    piece = deskim.Body(
        position_m=hit.first.position_m * (1 + rise_m / radius_m),
        velocity_m_s=hit.first.velocity_m_s / math.sqrt(1 + rise_m / radius_m),
        mass_kg=0.1,
        radius_m=0.0,
        area_m2=0.1 / 125,
        kind="debris",
    )
    return deskim.Outcome(removed=hit.bodies, created=[piece] * PIECES)


def sky(count, **changes):
    shell = deskim.populations.shell(
        count=count, inner_m=A_M - 24 * KM, outer_m=A_M + 24 * KM, max_e=0, kind="payload", **TARGET
    )
    return {
        "central_body": "earth",
        "duration": "1 yr",
        "population": shell.replace(mass_kg=9.0, area_m2=0.0, radius_m=TARGET["radius_m"]),
        "collisions.handler": circling,
        "secular": {
            "j2": False,
            "drag": lambda altitudes_m, *_: DENSITY_KG_M3 * np.exp((925e3 - altitudes_m) / 1e5),
        },
    } | changes


@pytest.fixture(scope="module")
def half():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(model, "_SAMPLES", ((20, 1500), (5, 50), (10, 300)))
        return deskim.stability(
            sky(round(THRESHOLD / 2)), radius_m=TARGET["radius_m"], mass_kg=9.0, i_rad=1.0
        )


def test_it_gives_kessler_and_anz_meadors_threshold(half):
    own = next(each for each in half.shells if each["targets"])
    assert half.reproduction == pytest.approx(0.5, rel=0.07) == own["reproduction"]
    assert half.amplification == pytest.approx(1 / (1 - half.reproduction))
    assert own["capacity"] == pytest.approx(THRESHOLD / 2, rel=0.2)
    assert half.within_horizon == 0 and half.doubling_s == math.inf
    # The pieces take this long to sink to the middle of the shell.
    sinking_m_s = A_M * SPEED_M_S * DENSITY_KG_M3 * 2.2 / 125
    assert half.generation_s == pytest.approx(1e5 * math.expm1(0.8) / sinking_m_s, rel=0.25)


def test_twice_the_threshold_doubles_in_a_generation_and_half_must_go():
    result = deskim.stability(sky(2 * round(THRESHOLD)))
    own = next(each for each in result.shells if each["targets"])
    assert result.doubling_s == pytest.approx(result.generation_s, rel=0.15)
    assert own["capacity"] == pytest.approx(-THRESHOLD, rel=0.1)
    assert "is past the threshold" in str(result) and "900 to 950 km" in result.sentence()


def test_a_shell_whose_harm_falls_elsewhere_has_no_capacity():
    study = sky(3 * round(THRESHOLD))
    above = study["population"][:100].replace(a_m=A_M + 50 * KM)
    result = deskim.stability(study | {"population": [study["population"], above]})
    upper = [each for each in result.shells if each["targets"]][-1]
    assert upper["reproduction"] > 2 and upper["capacity"] == -upper["targets"]
    assert result.rows()[-1][5] == "none"


def test_without_drag_every_piece_hits_something_in_the_end():
    stay = {"code": circling, "rise_m": 0.0, "least_m_s": 3000}
    result = deskim.stability(sky(10_000, secular=None, **{"collisions.handler": stay}))
    assert result.reproduction == pytest.approx(PIECES, rel=0.05)
    assert "lower bound" not in str(result)


def test_lesser_hits_that_feed_themselves_make_the_number_a_lower_bound():
    stay = {"code": circling, "rise_m": 0.0}
    result = deskim.stability(sky(10_000, secular=None, **{"collisions.handler": stay}))
    assert result.reproduction > 2 * PIECES and "lower bound" in result.sentence()


def test_working_craft_count_by_their_failures_and_a_planned_fleet_by_its_dead(half):
    working = sky(round(THRESHOLD / 2), avoidance={"failure_rate": 0.1, "trackable_size": "0 m"})
    working["population"] = working["population"].replace(active=True)
    numbers = [deskim.stability(working, dodging=it).reproduction for it in (True, False)]
    assert numbers == pytest.approx([half.reproduction / 10, half.reproduction], rel=0.05)
    terms = deskim.MissionClass(disposal_success=0.99, lifetime_s=2 * YEAR)
    fleet = deskim.Constellation(
        name="N",
        count=round(THRESHOLD / 2),
        altitude_m=925 * KM,
        i_rad=1.0,
        **TARGET | {"mass_kg": 9.0},
        area_m2=1e-6,
        terms=terms,
    )
    more = deskim.stability(
        sky(round(THRESHOLD / 2), avoidance={"trackable_size": "0 m"}), adding=[fleet]
    )
    # In 200 years each slot leaves one dead craft.
    assert more.reproduction == pytest.approx(2 * more.before.reproduction, rel=0.15)


def test_the_page_opens_with_the_answer(half, tmp_path):
    page = deskim.report(half, tmp_path / "page.html").read_text()
    assert page.index(half.sentence()) < page.index("<img")
    assert deskim.plots.stability(half).axes[0].get_yscale() == "log"


def test_a_folders_own_handler_runs_only_when_asked(tmp_path):
    written(
        tmp_path,
        "import deskim\n\ndef mine(hit):\n    return deskim.handlers.Breakup()(hit)",
        "mine.py",
    )
    changes = (
        "--set=duration=1 d",
        "--set=population.0.scale=0.02",
        "--set=collisions.handler=mine.py:mine",
    )
    assert command("run", "no-launches", *changes, "--out", "run", cwd=tmp_path).returncode == 0
    assert "--run-code" in command("stability", "run", cwd=tmp_path).stderr
    answer = json.loads(
        command("stability", "run", "--run-code", "--format=json", cwd=tmp_path).stdout
    )
    low, high = answer["ranges"]["reproduction"]
    assert 0 < low < answer["reproduction"] < high
    assert {"low_m", "high_m", "reproduction", "capacity"} <= answer["shells"][0].keys()
