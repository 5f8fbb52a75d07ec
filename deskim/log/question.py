"""The quantity that a scenario names as its answer: following it, and saying what it came to."""

import math
from collections.abc import Mapping
from typing import Any

from deskim.errors import suggestion
from deskim.log import quantities
from deskim.log.wording import plain_words
from deskim.model.batches import column
from deskim.model.records import ADDITIONS, REMOVALS, Json, Record, untyped
from deskim.model.units import format_time

_FATES = {
    "alive": "outlasts the run",
    "escape": "escapes",
    "central_body": "falls onto the central body",
    "collision": "ends in a collision",
    "reentry": "re-enters",
}


class Question:
    """`fields` are those of a summary's `question`."""

    def __init__(self, quantity: str) -> None:
        self.fields: Json = {"quantity": quantity}
        self.body_id = quantities.followed_id(quantity)

    def begin(self, summary: Mapping[str, Any]) -> None:
        """With the summary at the first census. JSON has only None for NaN."""
        first = quantities.value_in(summary, self.fields["quantity"])
        self.fields["first"] = None if first is None or math.isnan(first) else first

    def follow(self, record: Record) -> None:
        if record["event"] in ADDITIONS and self.body_id in column(record, "id"):
            self.fields |= {"name": untyped(record).get("name", ""), "born_s": record["t"]}
        elif record["event"] in REMOVALS and self.body_id in column(record, "id"):
            self.fields |= {"gone_s": record["t"], "fate": record["reason"]}


def fate_words(fate: str) -> str:
    return _FATES.get(fate, f"is removed ({plain_words(fate)})")


def resolved(summary: Mapping[str, Any]) -> str:
    """The quantity's full name, which for a measure begins with "measures."."""
    name: str = summary["question"]["quantity"]
    return f"measures.{name}" if name in (summary.get("measures") or ()) else name


def told(quantity: str, value: float) -> str:
    """Counts are whole, unless they are means of a few."""
    is_large_count = quantities.is_count(quantity) and abs(value) >= 100
    digits = f"{value:,.0f}" if is_large_count or 1e3 <= abs(value) < 1e7 else f"{value:.3g}"
    return digits + quantities.unit_of(quantity)


def answer(summary: Mapping[str, Any], baseline: Mapping[str, Any] | None = None) -> str:
    """The sentences with which a run's summary and report open."""
    question, quantity = summary["question"], resolved(summary)
    value, first = quantities.value_in(summary, quantity), question.get("first")
    subject = quantities.subject_words(quantity, question.get("name", ""))
    lead = f"After {format_time(summary['t_s'], 7)}, {subject}"
    if value is None and not first:
        hint = suggestion(quantity, quantities.quantities_of(summary))
        return f"This run has none of its scenario's quantity, {quantity!r}. {hint}"
    if math.isnan(value := value or 0):
        return f"{lead} has no value. {_fate(question)}".strip()
    parts = [f"{lead} is {told(quantity, value)}"]
    parts.append(f", against {told(quantity, first)} at the start." if first else ".")
    if baseline:
        other = quantities.value_in(baseline, quantity) or 0
        parts.append(f" The baseline ends with {told(quantity, other)}.")
    remarks = _fate(question), no_launches(summary), _caution(summary, baseline)
    return " ".join(filter(None, ["".join(parts), *remarks]))


def no_launches(summary: Mapping[str, Any]) -> str:
    """A count of low orbit falls without them, which a reader may take for a forecast."""
    is_closed = summary["added"].keys() <= {"initial", "collision", "breakup"}
    return "Nothing was launched." * (is_closed and resolved(summary).startswith("low_orbit"))


def _fate(question: Json) -> str:
    return f"It {fate_words(question.get('fate', 'alive'))}." * ("born_s" in question)


def _caution(summary: Mapping[str, Any], baseline: Mapping[str, Any] | None) -> str:
    if "born_s" in summary["question"]:
        return "This is one possible history, and `deskim ensemble` gives the odds."
    mean = f"`deskim {'compare' if baseline else 'ensemble'}` gives the mean"
    if summary.get("average_over"):
        return f"This run is averaged, but still one draw of the Sun and the samples. {mean}."
    quicker = ", and `average_over = 50` gets near it in one run"
    return f"This is one draw. {mean}{quicker * bool(summary.get('low_orbit') and not baseline)}."
