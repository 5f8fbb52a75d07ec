"""What an ensemble's means and differences say, in words."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

from deskim.errors import InputError
from deskim.findings import Finding, warning
from deskim.log.quantities import quantity_words, subject_words, unit_of
from deskim.log.question import fate_words, no_launches
from deskim.model.records import Json
from deskim.model.units import format_time
from deskim.studies.ensembles import statistics
from deskim.studies.ensembles.plan import Variant
from deskim.studies.ensembles.quantities import MemberResults, label_of
from deskim.studies.ensembles.statistics import Interval, in_digits

MOST_TOLD = 3
_OF_OPERATORS = "missions", "removals", "launches", "constellation", "traffic"
_FEW_BODIES, _FEW_MISSIONS = 10, 0.25
# Equal differences leave only their sign to test. Six fall on one side by chance 1 time in 32.
_FEWEST_ALIKE = 6
_VERDICTS = {
    "more than chance": "That is more than chance.",
    "within chance": "That is within chance, but an effect in that interval is not ruled out.",
    "not known": "These runs cannot tell that from chance.",
}


def usual_quantity(results: MemberResults) -> str:
    if asked := results.asked():
        return asked
    return "low_orbit.objects" if "low_orbit.objects" in results.headlines() else "bodies"


def opening(results: MemberResults) -> list[str]:
    """The answer: how the next few variants differ from the first, and that one's mean."""
    with warnings.catch_warnings(action="ignore"):  # The findings say the same.
        quantity, variants = usual_quantity(results), results.variants_with_results()
        if not variants:
            return []
        try:
            quantity = results.known(quantity)
        except InputError as error:
            return [f"The scenario's quantity is missing: {error}"]
        others = results.set_against_first()[:MOST_TOLD]
        changes = [sentence(results, quantity, each) for each in others]
        return [*changes, mean_sentence(results, quantity, variants[0])]


def mean_sentence(results: MemberResults, quantity: str, variant: Variant) -> str:
    summaries = [*results.summaries(variant).values()]
    finals = [*results.finals(quantity, variant).values()]
    mean = statistics.mean(finals)
    question, unit = results.question(), unit_of(quantity)
    when = format_time(max(each["t_s"] for each in summaries), 7)
    lead = f"With {label_of(variant)}, after {when}" if variant else f"After {when}"
    lead += f", {subject_words(quantity, question.get('name', ''))}"
    if math.isnan(mean.value):
        told = f"{lead} has no value in some runs"
    elif mean.members == 1 or mean.low == mean.high:
        runs = f"all {mean.members:,} runs" if mean.members > 1 else "the only run"
        told = f"{lead} is {in_digits(mean.value, mean)}{unit} in {runs}"
    else:
        value, low, high = (in_digits(each, mean) for each in (mean.value, mean.low, mean.high))
        told = (
            f"{lead} is {value}{unit} in the mean (95% interval {low} to {high}, from "
            f"{mean.members:,} runs)"
        )
    if quantity != question.get("quantity"):
        return f"{told}."
    if first := statistics.mean([each["question"].get("first") or 0 for each in summaries]).value:
        told += f", against {in_digits(first, mean)}{unit} at the start"
    if quantity.endswith("lifetime_yr"):  # A few long lives carry the mean.
        told += f". The median is {in_digits(float(np.median(finals)), mean)}{unit}"
    remark = _fates([each["question"] for each in summaries]) or no_launches(summaries[0])
    return f"{told}. {remark}".strip()


def _fates(questions: list[Json]) -> str:
    """Of a body that is followed."""
    fates = Counter(each.get("fate", "alive") for each in questions if "born_s" in each)
    parts = []
    for fate, count in fates.most_common():
        share = statistics.share(count, len(questions))
        parts.append(
            f"{fate_words(fate)} in {share.value:.0%} ({share.low:.0%} to {share.high:.0%})"
        )
    is_cut = fates["alive"] and questions[0]["quantity"].endswith("lifetime_yr")
    cut = " Lives that outlast the run count only until its end, so the true mean is longer."
    return f"Of all runs, it {'; it '.join(parts)}.{cut * bool(is_cut)}" if parts else ""


def paired(results: MemberResults, quantity: str, variant: Variant) -> list[float]:
    """The differences from the first variant, seed by seed."""
    base, own = (results.finals(quantity, each) for each in (results.variants[0], variant))
    return statistics.changes(own, base)


def beyond_chance(difference: Interval) -> str:
    if difference.low == difference.high == 0:
        return "no change"
    are_few_alike = difference.low == difference.high and difference.members < _FEWEST_ALIKE
    if difference.members == 1 or are_few_alike or math.isnan(difference.value):
        return "not known"
    return "more than chance" if difference.low > 0 or difference.high < 0 else "within chance"


def sentence(results: MemberResults, quantity: str, variant: Variant) -> str:
    first = results.variants[0]
    if not (changes := paired(results, quantity, variant)):
        return f"No seed has run with both {label_of(variant)} and {label_of(first)}."
    change, base = (
        statistics.mean(changes),
        statistics.mean([*results.finals(quantity, first).values()]),
    )
    end_s = max(each["t_s"] for each in results.summaries(variant).values())
    words = quantity_words(results.known(quantity), results.question().get("name", ""))
    what, unit = f"{words} after {format_time(end_s, 7)}", unit_of(quantity)
    lead = f"With {label_of(variant)} in place of {', '.join(map(str, first.values()))}"
    if change.low == change.high == 0:
        return (
            f"{lead}, there is no change in the {what}, in any of {change.members} pairs of runs."
        )
    told = f"{lead}, the change in the {what} is {in_digits(change.value, change, '+')}{unit}"
    if change.members == 1:
        told += " in the only pair of runs."
    elif change.low == change.high:
        told += f" in each of {change.members} pairs of runs."
    else:
        low, high = (in_digits(each, change, "+") for each in (change.low, change.high))
        told += f" (95% interval {low} to {high}, from {change.members} pairs of runs)."
    if base.value:
        told += f" It is {_percent(change, base.value)} of {in_digits(base.value, change)}{unit}."
    return f"{told} {_VERDICTS[beyond_chance(change)]}"


def _percent(change: Interval, base: float) -> str:
    scale = 100 / abs(base)
    share = Interval(scale * change.value, scale * change.low, scale * change.high, change.members)
    if not 0 < share.high - share.low < math.inf:
        return f"{share.value:+.1f}%"
    value, low, high = (in_digits(it, share, "+") for it in (share.value, share.low, share.high))
    return f"{value}% ({low} to {high}%)"


def reach_of(results: MemberResults, variant: Variant) -> Iterator[Finding]:
    """A small effect may only mean that the varied key applies to few bodies."""
    first = results.variants[0]
    ours, theirs = results.summaries(variant), results.summaries(first)
    if not (seeds := sorted(ours.keys() & theirs.keys())):
        return
    keys = [key for key in variant if variant[key] != first[key]]
    said = f"{label_of(variant)} reached"
    if all(_outcome(ours[seed]) == _outcome(theirs[seed]) for seed in seeds):
        yield warning(
            "key_reached_none",
            f"{said} no body: its runs end just as the first variant's do.",
            _why(keys),
        )
    elif all(key.partition(".")[0] in _OF_OPERATORS for key in keys):
        one, two = (results.histories(each)[seeds[0]].acts for each in (variant, first))
        reached = max(len(np.setdiff1d(one, two)), len(np.setdiff1d(two, one)))
        missions = sum((ours[seeds[0]].get("missions_by_ending") or {}).values())
        is_of_missions = all("missions" in key for key in keys)
        if reached < max(_FEW_BODIES, _FEW_MISSIONS * missions * is_of_missions):
            among = f", in a run where {missions:,} missions end" * is_of_missions
            yield warning(
                "key_reached_few", f"{said} only about {reached:,} bodies{among}.", _why(keys)
            )


def _outcome(summary: dict[str, object]) -> list[object]:
    return [
        summary.get(name)
        for name in ("bodies_by_kind", "removed", "mass_kg", "expected_collisions", "measures")
    ]


def _why(keys: list[str]) -> str:
    is_about_decay = any(key.endswith("residual_lifetime") for key in keys)
    return (
        "It applies only to craft that are disposed of and left to decay, and not to "
        "constellations that are flown down." * is_about_decay
    )
