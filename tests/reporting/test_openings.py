"""Summaries and pages open with the quantity that the scenario names."""

import html
import math
import re

import numpy as np
import pytest
from helpers import SHELL_SCENARIO, command, only, records_of, written
from readers import words_of

import deskim
from deskim import AU, DAY, KM, YEAR
from deskim.reporting.pages import run as run_page
from deskim.reporting.pages.frame import Picture
from deskim.scenario.scenario import builtin_scenarios

THIN = {"duration": "200 d", "population.0.scale": 0.03}
FLEET = {"constellation.0.count": 120, "constellation.0.planes": 6}


def in_low_orbit(folder, is_debris):
    """By sampling each orbit evenly in time, which shares no code with the census."""
    bodies = deskim.replay(folder)
    bodies = bodies[(bodies.radius_m >= 0.0499999) & ((bodies.kind == "debris") | (not is_debris))]
    anomaly = np.linspace(0, math.pi, 2001)[:, np.newaxis]
    shares = 1 - bodies.e * np.cos(anomaly)
    heights_m = bodies.a_m * shares - deskim.EARTH.radius_m
    return ((shares * (abs(heights_m - 1100 * KM) < 900 * KM)).sum(0) / shares.sum(0)).sum()


def surviving_percent(folder):
    (burst,) = only(records_of(folder), "breakup", scripted=True)
    at_first, at_last = (deskim.replay(folder, t_s).id for t_s in (burst["t"], None))
    return (
        100 * np.isin(burst["created"], at_last).sum() / np.isin(burst["created"], at_first).sum()
    )


def distance_au(folder):
    with deskim.Replay(folder) as replay:
        replay.advance(12 * YEAR)
        return math.hypot(*replay.body(100).position_m) / AU


def dead_members(folder):
    bodies = deskim.replay(folder)
    return ((bodies.constellation == "mega") & ~bodies.active).sum()


def lost_missions(folder):
    hits = only(records_of(folder), "collision", untrackable=True)
    return sum(max(hit["radii_m"]) == 60 for hit in hits)


def lifetime_yr(folder):
    last = [*only(records_of(folder), "body_removed", id=100), records_of(folder)[-1]][0]
    return last["t"] / YEAR


# Each one's shortening, words that its opening must have, and its answer by other means.
CASES = {
    "no-launches": (THIN, "debris of 10 cm", lambda it: in_low_orbit(it, True)),
    "active-removal": (
        THIN | {"removals.begin": "0 d", "removals.ranking": "past_risk"},
        "debris of 10 cm",
        lambda it: in_low_orbit(it, True),
    ),
    **dict.fromkeys(
        ("business-as-usual", "coming-constellations"),
        (THIN | {"operators.all.scale": 0.02}, "objects of 10", lambda it: in_low_orbit(it, False)),
    ),
    "mega-constellation": (
        THIN | FLEET | {"constellation.0.missions.failures_per_year": 0.5},
        "dead craft of the constellation mega",
        dead_members,
    ),
    "anti-satellite-test": (
        THIN | {"population.0.scale": 0.1, "scripted_breakup.0.at": "30 d"},
        "scripted break-up's fragments",
        surviving_percent,
    ),
    "small-debris": (
        THIN
        | FLEET
        | {"duration": "60 d", "breakup.min_size": "10 cm", "constellation.0.deployment": "0 d"}
        | {"constellation.0.radius": "60 m", "constellation.0.mass": "1e5 kg"},
        "lost to pieces too small to track",
        lost_missions,
    ),
    "gravity-assists": ({}, "distance of Probe", distance_au),
    "comet": ({"duration": "3 kyr"}, "lifetime of Comet", lifetime_yr),
    "shepherd-ring": (
        {"duration": "6 yr", "population.1.count": 60},
        "eccentricity",
        lambda it: math.sqrt(np.mean(deskim.replay(it).e ** 2)),
    ),
    "protoplanets": (
        {"duration": "600 yr", "population.0.count": 150},
        "largest body's mass",
        lambda it: deskim.replay(it).mass_kg.max(),
    ),
}


def opening_of(folder):
    page = deskim.report(folder).read_text("utf-8")
    assert page.index('class="answer"') < page.index("<h2>")
    answer = re.search('class="answer">(.*)</p>', page)[1]
    return html.unescape(re.sub("</?code>", "`", answer))


def value_in(sentence):
    return float(re.search(r" is (\d([\d,.]*\d)?(e[-+]\d+)?)", sentence)[1].replace(",", ""))


@pytest.mark.long
@pytest.mark.parametrize("name", builtin_scenarios())
def test_each_built_in_scenario_verifies_and_opens_with_its_answer(name, tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "of", lambda plot: Picture(plot.caption, None))
    monkeypatch.setattr(run_page, "threshold_section", lambda _: ())
    changes, words, answer = CASES[name]
    settings = [f"--set={key}={value}" for key, value in changes.items()]

    told = command("run", name, "--out", tmp_path / "run", *settings).stdout.splitlines()[0]
    assert words in told and told == opening_of(tmp_path / "run")
    assert value_in(told) == pytest.approx(answer(tmp_path / "run"), rel=0.006)
    assert ("Nothing was launched" in told) == (name in ("no-launches", "active-removal"))
    assert "deskim ensemble" in told or "deskim compare" in told
    assert deskim.summarise(tmp_path / "run").status == "finished"
    assert (verdict := deskim.verify(tmp_path / "run")), str(verdict)

    options = "--runs", 2, "--workers", 1, "--out", tmp_path / "many"
    told = command("ensemble", name, *options, *settings).stdout.splitlines()[0]
    assert words in told and told == opening_of(tmp_path / "many")
    each = [answer(folder) for folder in (tmp_path / "many").glob("members/seed-*")]
    assert value_in(told) == pytest.approx(np.mean(each), rel=0.006, abs=abs(np.diff(each)[0]) / 2)


@pytest.fixture
def shell(tmp_path):
    return deskim.load_scenario(written(tmp_path, SHELL_SCENARIO))


def test_the_opening_is_the_same_after_a_resume_and_changes_no_result(shell, tmp_path):
    asked = shell.replace({"quantity": "bodies"})
    whole = deskim.run(asked, tmp_path / "whole")
    deskim.run(asked.replace({"duration": "7 d"}), tmp_path / "parts")
    assert deskim.resume(tmp_path / "parts", duration_s=20 * DAY) == whole
    assert str(whole).startswith(
        f"After 20 d, the number of bodies is {whole.bodies:,}, against 400 at the start. This is "
        "one draw."
    )
    assert str(deskim.run(shell, tmp_path / "unasked")) == str(whole).partition("\n")[2]


def test_a_quantity_that_cannot_exist_is_refused_and_one_that_does_not_is_no_zero(shell, tmp_path):
    with pytest.raises(deskim.InputError, match=r"quantity.*Did you mean 'low_orbit.debris'"):
        shell.replace({"quantity": "low_orbit.debri"})
    summary = deskim.run(shell.replace({"quantity": "bodies.debri", "duration": "1 d"}), tmp_path)
    assert str(summary).startswith("This run has none of its scenario's quantity, 'bodies.debri'")


def test_an_ensemble_gives_a_followed_bodys_lifetime_and_fates(shell, tmp_path):
    study = shell.replace({"collisions.handler": "merge", "population.0.radius": "1500 m"})
    study = study.replace({"quantity": "body.7.lifetime_yr", "population.0.count": 150})
    members = deskim.ensemble(study, tmp_path / "many", runs=8, workers=1)
    logs = [records_of(each) for each in members.folder.glob("members/seed-*")]
    ends_s = [each["t"] for log in logs for each in only(log, "body_removed", id=7)]
    assert 0 < len(ends_s) < 8
    lives_s = [*ends_s, *[20 * DAY] * (8 - len(ends_s))]
    assert members.mean("body.7.lifetime_yr").value == pytest.approx(np.mean(lives_s) / YEAR)
    assert f"ends in a collision in {len(ends_s) / 8:.0%}" in str(members)
    assert "the true mean is longer" in str(members)
    median_yr = float(re.search(r"The median is (\S+) yr", str(members))[1])
    assert median_yr == pytest.approx(np.median(lives_s) / YEAR, rel=0.03)


@pytest.mark.parametrize(("runs", "verdict"), [(2, "cannot tell"), (6, "more than chance")])
def test_a_few_equal_differences_are_no_proof(shell, tmp_path, runs, verdict):
    study = shell.replace({"collisions.handler": "pass", "duration": "1 d", "quantity": "bodies"})
    grid = {"population.0.count": [10, 11]}
    opening = str(deskim.ensemble(study, tmp_path / "many", runs=runs, grid=grid, workers=1))
    assert f"is +1 in each of {runs} pairs of runs. It is +10.0% of 10." in opening
    assert verdict in opening.splitlines()[0]


@pytest.mark.slow
def test_an_ensembles_page_judges_every_difference_and_says_what_was_set(shell, tmp_path):
    grid = {"population.0.count": [100, 200]}
    study = shell.replace({"collisions.handler": "merge", "population.0.radius": "900 m"})
    members = deskim.ensemble(study, tmp_path / "many", runs=4, grid=grid, workers=1)
    text = words_of(deskim.report(members.folder).read_text("utf-8"))
    assert "The baseline is population.0.count = 100." in text
    assert "population.0.radius = 900 m" in text.partition("Values set")[2]
    for title, name in (("Bodies", "bodies"), ("Expected collisions", "expected_collisions")):
        change = members.difference(name, members.variants[1], members.variants[0])
        row = re.search(rf"{title} population.*?the baseline .*? \+(\S+) ± (\S+) (\w+)", text)
        half = change.high - change.value
        assert [*map(float, row.groups()[:2])] == pytest.approx([change.value, half], abs=half / 10)
        assert row[3] == "more"
