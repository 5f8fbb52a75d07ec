"""`compare`: does a change help, and by how much? It is a thin layer on an ensemble."""

import math
import os
import sys
import time
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import attrs

from deskim.errors import InputError, RunError, require
from deskim.findings import Finding, labelled, warning
from deskim.model.units import DAY, YEAR, roughly
from deskim.output.ownership import PLAN
from deskim.output.text import Readable, printable
from deskim.processes.setup import why_not_averaged
from deskim.scenario.building import Builder
from deskim.scenario.inheritance import INHERITED
from deskim.scenario.scenario import Scenario, ScenarioLike, script_of
from deskim.scenario.script import Script
from deskim.studies.ensembles import statistics, stopping, verdicts
from deskim.studies.ensembles.plan import Plan, Variant
from deskim.studies.ensembles.quantities import MemberResults
from deskim.studies.ensembles.results import Ensemble
from deskim.studies.ensembles.running import ask_about, ensemble
from deskim.studies.ensembles.statistics import Interval
from deskim.studies.estimating import estimate
from deskim.world.threads import usable_cores

# docs/validation.md tests these factors, and steps of this length in runs as long as this.
_AVERAGINGS = 50, 20, 10, 5, 2
_LONG_STEP_S, _LONG_RUN_S = 90 * DAY, 10 * YEAR
_ENOUGH_SAMPLES = 5_000  # More would cost more time than they save.


@attrs.frozen(kw_only=True, eq=False)
class Comparison(Readable):
    """The answer of `compare`. `print` it for a sentence on each variant.

    `means` and `differences` have an `Interval` for each of `variants`. Differences are from the
    first, and `members` is the number of runs of each. `choices` are the scenario's values that
    `compare` set. `ensemble` has all other quantities.
    """

    __module__ = "deskim"
    quantity: str
    members: int
    variants: list[dict[str, Any]]
    means: list[Interval]
    differences: list[Interval]
    sentences: list[str]
    choices: dict[str, Any]
    findings: list[Finding]
    ensemble: Ensemble

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        rows = zip(self.variants, self.means, self.differences, strict=True)
        return {
            "quantity": self.quantity,
            "members": self.members,
            "variants": [
                {
                    "values": values,
                    "mean": mean.value,
                    "difference": {
                        name: getattr(difference, name) for name in ("value", "low", "high")
                    },
                }
                for values, mean, difference in rows
            ],
            "sentences": self.sentences,
            "choices": self.choices,
            "findings": [str(each) for each in self.findings],
        }

    def __str__(self) -> str:
        lines = [*self.sentences, *(f"{label}: {text}" for label, text in labelled(self.findings))]
        if self.choices:
            lines.append(
                f"Chosen: {', '.join(f'{key} = {it}' for key, it in self.choices.items())}."
            )
        if (average_over := MemberResults(self.ensemble.folder).average_over) > 1:
            lines.append(
                f"Each run is averaged over {average_over}, so this compares means. Single futures "
                "scatter far more."
            )
        return "\n".join(map(printable, lines))


def compare(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    vary: Mapping[str, Sequence[Any]],
    quantity: str | None = None,
    precision: float = 0.02,
    budget_s: float = 600.0,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """How much a quantity changes at the end of a scenario with each of the values in `vary`.

    It adds pairs of runs until each 95% interval is within ± `precision`, as a share of the first
    variant's mean, or until `budget_s` seconds would be passed. The first two pairs always run.
    Repeating the call goes on. `quantity` is one of an ensemble's, by default the scenario's own,
    or else "low_orbit.objects" about the Earth and otherwise "bodies". The other arguments are
    those of `ensemble`.
    """
    began_s, folder = time.monotonic(), Path(out).absolute()
    require(
        isinstance(precision, Real) and 0 < precision < 1,
        "precision",
        "a share between 0 and 1, such as 0.02",
        precision,
    )
    require(isinstance(budget_s, Real) and budget_s > 0, "budget_s", "positive", budget_s)
    require(isinstance(vary, Mapping), "vary", "keys with lists of values", vary)
    script = script_of(scenario)
    require(len(Plan.of(script, 1, vary).variants) > 1, "vary", "two values or more", vary)
    choices = _choices(script, vary)
    chosen = Scenario(script.replace(choices).document)
    count = Plan.read(folder).runs if (folder / PLAN).is_file() and not overwrite else 0
    done, count, pace_s = count, max(count, stopping.PILOT), 0.0
    at_once = 1 if scheduler else workers or usable_cores()
    while True:
        round_began_s = time.monotonic()
        members = ensemble(
            chosen, folder, runs=count, grid=vary, workers=workers, scheduler=scheduler,
            keep="statistics", overwrite=overwrite and not done, progress=progress,
        )  # fmt: skip
        if failures := members.failures():
            raise RunError(f"{failures[0]['folder']} failed, as {failures[0]['message']}")
        if count > done:
            pace_s = (time.monotonic() - round_began_s) / (count - done)
        results, done = MemberResults(folder), count
        quantity = results.known(quantity or verdicts.usual_quantity(results))
        needed = _needed(results, quantity, precision)
        left_s = budget_s - (time.monotonic() - began_s)
        affordable = done + (_fitting(left_s / pace_s, at_once) if pace_s else stopping.PILOT)
        if (count := min(stopping.next_count(done, needed), affordable)) <= done:
            break
        if progress and pace_s:
            print(_forecast(folder, done, needed, pace_s), file=sys.stderr)
    ask_about(folder, quantity)
    return _comparison(Ensemble(folder), quantity, choices, precision, pace_s)


def _fitting(pairs: float, at_once: int) -> int:
    """A last round that leaves workers idle takes as long as a full one."""
    batch = min(at_once, stopping.PILOT)
    return batch * math.floor(pairs / batch)


def _choices(script: Script, vary: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Only where the scenario leaves them open."""
    values, choices = script.document.values, dict[str, Any]()
    secular, is_earth = (
        script.settings.get("secular", {}),
        script.settings["central_body"] == "earth",
    )
    is_sets_step = "secular.step" in values.get(INHERITED, ()) and secular.get("hold") == "middle"
    is_sets_step &= "longest_step_s" not in secular
    if is_sets_step and script.duration_s >= _LONG_RUN_S and secular["step_s"] < _LONG_STEP_S:
        choices["secular.step"] = f"{_LONG_STEP_S / DAY:g} d"
    tables = script.settings.get("population", [])
    is_fixed = any("file" in table or "seed" in table for table in tables)
    if is_earth and is_fixed and "perturbation" not in values:
        choices["perturbation.a"] = "100 m"  # Otherwise all seeds would share their collisions.
    if is_earth and "average_over" not in values:
        variants = [script.replace({key: each}) for key in vary for each in vary[key]]
        if all(map(_can_be_averaged, variants)):
            expected = estimate(Scenario(variants[0].document)).expected_collisions
            fitting = (each for each in _AVERAGINGS if each * expected <= _ENOUGH_SAMPLES)
            choices["average_over"] = next(fitting, 1)
    return {key: value for key, value in choices.items() if key not in vary}


def _can_be_averaged(script: Script) -> bool:
    """A user's process may act on each collision, and would then act on each sample."""
    reach_m = script.settings.get("collisions", {}).get("reach_m", 0.0)
    return not (script.has_processes() or why_not_averaged(Builder(script).policy(), reach_m))


def _needed(results: MemberResults, quantity: str, precision: float) -> int:
    scale = _scale(results, quantity)
    changes = [verdicts.paired(results, quantity, each) for each in results.variants[1:]]
    if not all(math.isfinite(change) for each in changes for change in each):
        raise InputError(f"{quantity} has no value at the end of some runs")
    return max(stopping.pairs_needed(each, precision * scale) for each in changes)


def _scale(results: MemberResults, quantity: str) -> float:
    """The first variant's mean or, if that is 0, the largest."""
    means = [
        abs(statistics.mean([*results.finals(quantity, it).values()]).value)
        for it in results.variants
    ]
    return means[0] or max(means)


def _forecast(folder: Path, done: int, needed: int, pace_s: float) -> str:
    size_mb = sum(each.stat().st_size for each in folder.rglob("*") if each.is_file()) / 1e6
    return (
        f"After {done} runs of each variant, about {needed:,} seem to be needed. That is "
        f"{roughly((needed - done) * pace_s)} more, and {size_mb * needed / done:,.1f} MB in all."
    )


def _comparison(
    members: Ensemble, quantity: str, choices: dict[str, Any], precision: float, pace_s: float
) -> Comparison:
    results = MemberResults(members.folder)
    variants: list[Variant] = results.variants
    differences = [statistics.mean(verdicts.paired(results, quantity, each)) for each in variants]
    findings = [it for each in variants[1:] for it in verdicts.reach_of(results, each)]
    widest, scale = max(each.high - each.value for each in differences), _scale(results, quantity)
    if (more := _needed(results, quantity, precision) - results.plan.runs) > 0:
        cost = f", in about {roughly(more * pace_s)}" * bool(pace_s)
        text = f"The interval is ±{widest / scale:.1%}, where ±{precision:.1%} was asked."
        text += " So few pairs can look precise by luck." * (widest <= precision * scale)
        findings.append(
            warning(
                "budget_spent",
                f"The budget is spent. {text}",
                f"Repeat this to go on: about {more:,} more runs of each variant would do{cost}.",
            )
        )
    findings += members.findings()
    return Comparison(
        quantity=quantity,
        members=results.plan.runs,
        variants=variants,
        means=[members.mean(quantity, each) for each in variants],
        differences=differences,
        sentences=[verdicts.sentence(results, quantity, each) for each in variants[1:]],
        choices=choices,
        findings=findings,
        ensemble=members,
    )
