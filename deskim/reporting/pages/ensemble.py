"""The report of an ensemble."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from deskim.findings import labelled
from deskim.log.quantities import quantity_words, unit_of
from deskim.reporting.figures.differences import difference_by_altitude, difference_over_time
from deskim.reporting.figures.ensemble import (
    FLYBYS,
    bands,
    chances,
    differences,
    has_flybys,
    outcomes_of,
)
from deskim.reporting.pages import provenance
from deskim.reporting.pages.frame import Picture, Section, Table, write_page
from deskim.reporting.pages.own import MOST_MEASURES
from deskim.studies.ensembles import statistics, verdicts
from deskim.studies.ensembles.plan import Variant
from deskim.studies.ensembles.quantities import MemberResults, label_of
from deskim.studies.ensembles.results import Ensemble
from deskim.studies.ensembles.statistics import Interval, in_digits
from deskim.studies.ensembles.verdicts import MOST_TOLD

_MOST_ROWS = 100


def write_report(folder: Path, out: Path) -> None:
    ensemble = Ensemble(folder)
    outcomes = outcomes_of(ensemble)
    others = outcomes.set_against_first()
    # The page's alerts say what these warnings would.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        reach = [it for each in others[:MOST_TOLD] for it in verdicts.reach_of(outcomes, each)]
        sections = [*_results(ensemble, others)]
    if failures := ensemble.failures():
        rows = [(row["folder"], row["message"]) for row in failures[:_MOST_ROWS]]
        text = f"{len(rows)} of {len(failures):,}. members.csv lists all."
        sections.append(Section("Failures", text, tables=[Table(rows, ("Member", "Cause"))]))
    sections.append(Section("Provenance", tables=[provenance.of_ensemble(outcomes)]))
    title = f"deskim ensemble: {folder.resolve().name}"
    alerts = [": ".join(row) for row in labelled([*reach, *ensemble.findings()])]
    if outcomes.average_over > 1:
        alerts.append(
            f"Each member is averaged over {outcomes.average_over}, and its collisions are samples."
        )
    answer = " ".join(verdicts.opening(outcomes))
    write_page(out, title, outcomes.plan.description, alerts, sections, answer)


def _results(ensemble: Ensemble, others: list[Variant]) -> Iterator[Section]:
    """`others` are the variants that can be set against the first."""
    outcomes = outcomes_of(ensemble)
    headlines = outcomes.headlines()[: MOST_MEASURES + 4]
    asked = verdicts.usual_quantity(outcomes)
    asked = asked if asked in (*headlines, "collisions", "expected_collisions") else "bodies"
    passing = has_flybys(ensemble)
    met = [FLYBYS] if passing else ["collisions", "expected_collisions"]
    drawn = dict.fromkeys([asked, *met, *outcomes.measures()[:MOST_MEASURES]])
    if others:
        plots = [difference_over_time(ensemble, asked)]
        if "low_orbit.objects" in headlines:
            plots.append(difference_by_altitude(ensemble, asked))
        yield Section("The difference", pictures=[*map(Picture.of, plots)])
    baseline = label_of(outcomes.variants[0])
    text = "Means at the end, with the half-widths of their 95% intervals where members differ."
    text += f" The baseline is {baseline}. Changes from it are paired by seed." * bool(others)
    table = _table(outcomes, [asked, *headlines], others, passing)
    yield Section("Outcomes", text, tables=[table])
    yield Section("Over time", pictures=[Picture.of(bands(ensemble, name)) for name in drawn])
    if outcomes.average_over == 1:
        yield Section("Thresholds", pictures=[Picture.of(chances(ensemble, it)) for it in drawn])
    if len(others) > 1:
        plots = [differences(ensemble, name) for name in drawn]
        yield Section("Differences", pictures=[*map(Picture.of, plots)])


def _finals(
    outcomes: MemberResults, quantities: list[str], variant: Variant, passing: bool
) -> dict[str, dict[int, float]]:
    """By their titles, and then by seed. The quantity "collisions" includes flybys."""
    met = outcomes.finals("collisions", variant)
    flybys = outcomes.finals(FLYBYS, variant) if passing else dict.fromkeys(met, 0.0)
    expected = "Expected encounters" if passing else "Expected collisions"
    return {
        **{_title(outcomes, name): outcomes.finals(name, variant) for name in quantities},
        "Bodies": outcomes.finals("bodies", variant),
        **({"Flybys": flybys} if passing else {}),
        "Collisions": {seed: met[seed] - flybys[seed] for seed in met},
        expected: outcomes.finals("expected_collisions", variant),
    }


def _title(outcomes: MemberResults, quantity: str) -> str:
    words = quantity_words(quantity, outcomes.question().get("name", ""))
    unit = unit_of(quantity).strip()
    return words[:1].upper() + words[1:] + f" ({unit})" * bool(unit)


def _table(
    outcomes: MemberResults, quantities: list[str], others: list[Variant], passing: bool
) -> Table:
    variants = outcomes.variants_with_results()[:_MOST_ROWS]
    finals = [_finals(outcomes, quantities, each, passing) for each in variants]
    rows = []
    for title, base in finals[0].items() if finals else ():
        for variant, own in zip(variants, (each[title] for each in finals), strict=True):
            mean = statistics.mean([*own.values()])
            row = [title * (own is base), label_of(variant), str(mean.members), _with_error(mean)]
            changes = statistics.changes(own, base)
            if variant in others and changes:
                change = statistics.mean(changes)
                row += _with_error(change, "+"), verdicts.beyond_chance(change)
            elif others:
                row += "", "the baseline" * (own is base)
            rows.append(row)
    header = "Quantity", "Variant", "Members", "Mean", *("Change", "Verdict") * bool(others)
    return Table(rows, header, numeric=[2, 3, 4])


def _with_error(mean: Interval, sign: str = "") -> str:
    """One member gives no interval, and members that all agree give no true one."""
    has_error = mean.members > 1 and mean.high > mean.low
    error = f" ± {in_digits(mean.high - mean.value, mean)}" if has_error else ""
    return in_digits(mean.value, mean, sign) + error
