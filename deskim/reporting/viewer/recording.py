"""The second reading of a log, which replays the kept bodies and notes their lives."""

import math
from collections import defaultdict

import attrs

from deskim.log.reader import LogReader, RunSource
from deskim.model.batches import attribute_in, column, with_single_craft
from deskim.model.records import REMOVALS, BodiesAdded, BodyAdded, BodyChanged, Placing, Record
from deskim.output.text import printable
from deskim.reporting.collect.names import Names
from deskim.reporting.viewer.arcs import AT_EVENT, NEEDED, Arcs
from deskim.reporting.viewer.plan import Plan
from deskim.reporting.viewer.sample import SampleRebuilder
from deskim.reporting.viewer.survey import Survey
from deskim.world.threads import Threads


@attrs.define
class Life:
    """`maker` is the row of the listed event that made the body, or −1.

    A body without a `name` has a `label`, which is what the report and `inspect` call it.
    """

    origin: str
    generation: int
    maker: int
    name: str = ""
    label: str = ""
    died_s: float = math.inf
    fate: str = ""


class Recording:
    def __init__(self, source: RunSource, survey: Survey, plan: Plan) -> None:
        self.lives: dict[int, Life] = {}
        self._names = Names()
        self._event_rows = {event.seq: row for row, event in enumerate(plan.events)}
        is_stored = {span.seq: k in plan.stored for k, span in enumerate(survey.spans)}
        threads = Threads()
        with LogReader(source) as log, threads.working(None):
            self._rebuilder = SampleRebuilder(survey.start, plan, threads)
            self._population = population = self._rebuilder.population
            self.arcs = arcs = Arcs(population, plan.wanted)
            for record in with_single_craft(log):
                if record["t"] > survey.end_s:  # A run that is still going on has written more.
                    break
                if record["event"] == "secular_step":
                    arcs.close_many(population.taken_slots(), record["t"])
                if (stored := is_stored.get(record["seq"])) is not None:
                    ends_s = min(arcs.stored_until_s, record["t"])
                    arcs.stored_until_s = math.inf if stored else ends_s
                self._take(record)
            arcs.close_many(population.taken_slots(), math.inf)

    def _take(self, record: Record) -> None:
        slot_of, arcs, t_s, marks = self._population.slot_of, self.arcs, record["t"], NEEDED
        if record["event"] in ("collision", "breakup") and record["seq"] in self._event_rows:
            for body_id in record["bodies"]:
                arcs.mark(slot_of[body_id], AT_EVENT)
        elif record["event"] == "body_changed" and record["id"] in slot_of:
            marks = arcs.close(slot_of[record["id"]], t_s)
            marks |= AT_EVENT * (record["cause"] in self._event_rows)
        elif record["event"] in REMOVALS:
            for body_id in filter(slot_of.__contains__, column(record, "id")):
                arcs.close(slot_of[body_id], t_s)
                self.lives[body_id].died_s = float(t_s)
                self.lives[body_id].fate = str(record["reason"])

        self._rebuilder.apply(record)
        self._names.note(record)

        if record["event"] in ("body_added", "body_changed") and record["id"] in slot_of:
            self._open(record, marks)
        elif record["event"] == "bodies_added":
            ids = [*filter(slot_of.__contains__, column(record, "id"))]
            for body_id in ids:
                self.lives[body_id] = self._life(record, self._names.of(body_id, record["kind"]))
            labels, alike = self._labels(record), defaultdict(list)
            for body_id in ids:
                alike[labels.get(body_id, ())].append(body_id)
            for own, group in alike.items():
                arcs.open(
                    self._population.slots(group), (record["kind"], False, "", True, own), NEEDED
                )

    def _labels(self, record: Placing) -> dict[int, tuple[str, ...]]:
        """Of each body's attributes."""
        columns = (map(_label, attribute_in(record, name)) for name in self._population.declared)
        return dict(zip(column(record, "id"), zip(*columns, strict=True), strict=False))

    def _open(self, record: BodyAdded | BodyChanged, marks: int) -> None:
        if record["event"] == "body_added":
            self.lives[record["id"]] = self._life(record)
        life = self.lives[record["id"]]
        life.name = str(record["name"])
        life.label = "" if life.name else self._names.of(record["id"], str(record["kind"]))
        labels = self._labels(record).get(record["id"], ())
        role = (
            str(record["kind"]),
            bool(record["active"]),
            str(record["constellation"]),
            False,
            labels,
        )
        self.arcs.open(self._population.slot_of[record["id"]], role, marks)

    def _life(self, record: BodyAdded | BodiesAdded, label: str = "") -> Life:
        maker = -1 if record["cause"] is None else self._event_rows.get(record["cause"], -1)
        return Life(str(record["origin"]), int(record["generation"]), maker, label=label)


def _label(value: object) -> str:
    """Numbers have one digit, so that few colours are needed."""
    if isinstance(value, str):
        return printable(value)
    return str(value).lower() if isinstance(value, bool) else f"about {float(f'{value:.1g}'):g}"
