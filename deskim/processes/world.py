"""The one place where the population changes.

Each change is logged, cancels the pairs that it voids, and has new pairs found before time moves.
"""

import math
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import simpy

from deskim.bodies import MAX_ID, NO_ID, Bodies
from deskim.drift import Drift
from deskim.encounter import Body
from deskim.errors import InputError, require
from deskim.log.summary import Tally
from deskim.log.writer import EventLog
from deskim.physics.elements import elements_from_state, states_from_elements
from deskim.physics.fates import BOUND, fate
from deskim.physics.table import ID, UNTIL
from deskim.physics.vectors import Ints
from deskim.population import CLOUD, GENERATION, KIND, LAUNCH_YEAR, MASS, Population, Record
from deskim.processes.clock import Clock, Process, Rank
from deskim.processes.finder import Finder
from deskim.processes.pairs import Meet, Pairs

_ROWS_AT_ONCE = 10_000
_NO_HISTORY: Record = {
    "parents": [],
    "cause": None,
    "generation": 0,
    "cloud": 0,
    "launch_year": None,
}
_ABSENT = np.array(None)


class World:
    def __init__(
        self, finder: Finder, log: EventLog, meet: Meet, *, log_pairs: bool, keep_unbound: bool
    ) -> None:
        self.finder, self.log, self.keep_unbound = finder, log, keep_unbound
        self.population: Population = finder.population
        self.central, self.seed = self.population.central, finder.pairing.seed
        self.start: datetime | None = None
        self.clock = Clock()
        self.pairs = Pairs(self.clock, finder, meet, log if log_pairs else None)
        self.tally = Tally()
        log.listeners.append(self.tally.count)
        self.drift: Drift | None = None  # The forces of the secular step that is open.
        self.next_id = 1
        self.era = 0  # A fork begins a new one, and dismisses the actors of the last.
        self.restored_s = -math.inf  # Everything up to this time happened before a restart.
        # Called with the slots of new and changed bodies, just before their pairs are found.
        self.on_placed: list[Callable[[Ints], None]] = []
        self._unpaired: dict[int, None] = {}
        self._pairing_due = False
        self._gone_at_start: set[int] = set()

    def write(self, event: str, fields: Record) -> int:
        return self.log.write(float(self.clock.now), event, fields)

    def note(self, topic: str, text: str, count: int = 1, ids: Sequence[int] = ()) -> None:
        self.write("note", {"topic": topic, "count": count, "text": text, "ids": list(ids)})

    def pair_all_again(self) -> None:
        """After a restart or a change of seed, with nothing to log."""
        slots = self.population.live_slots()
        self.pairs.cancel_all()
        self.population.restamp(slots)
        self._unpaired, self._pairing_due = dict.fromkeys(self.reseal_fates(slots).tolist()), True
        self.clock.at(self.clock.now, Rank.PAIRING).callbacks.append(self.pair_new)

    def add_table(self, bodies: Bodies, origin: str, launch_year: float | None = None) -> Ints:
        """Add bodies whose elements hold now, and return their ids."""
        ids = self.claim_ids(bodies.id)
        self.population.reserve(len(bodies))
        birth = {"origin": origin, **_NO_HISTORY, "launch_year": launch_year}
        if launch_year is None:
            del birth["launch_year"]
        for start in range(0, len(bodies), _ROWS_AT_ONCE):
            part = bodies[start : start + _ROWS_AT_ONCE]
            states = states_from_elements(self.central.gm_m3_s2, part.elements())
            columns = part.columns() | {
                "id": ids[start : start + _ROWS_AT_ONCE],
                "launch_year": np.where(np.isnan(part.launch_year), _ABSENT, part.launch_year),
                "position_m": states[:, :3],
                "velocity_m_s": states[:, 3:],
            }
            del columns["risk"], columns["decay_m_s"]
            for values in zip(*(column.tolist() for column in columns.values()), strict=True):
                self._place("body_added", dict(zip(columns, values, strict=True)) | birth)
        return ids

    def add(self, body: Body, body_id: int, origin: str, **birth: Any) -> None:
        """Add a body from its state. `birth` may give parents, cause, generation and cloud."""
        fields = self._fields(body, body_id)
        fields["origin"] = origin
        self._place("body_added", {**fields, **_NO_HISTORY, **birth})

    def change(self, body: Body, reason: str, cause: int | None = None, **overrides: Any) -> None:
        """Give a live body a new state and new properties."""
        assert body.id is not None
        slot = self.population.slot(body.id)
        row = self.population.rows[slot].tolist()
        fields = self._fields(body, int(row[ID]))
        fields.update(reason=reason, cause=cause, generation=int(row[GENERATION]))
        launch_year = None if math.isnan(row[LAUNCH_YEAR]) else row[LAUNCH_YEAR]
        fields.update(cloud=int(row[CLOUD]), launch_year=launch_year)
        fields.update(old_kind=self.population.labels[slot, KIND], old_mass_kg=row[MASS])
        self._place("body_changed", fields | overrides, slot)

    def remove(self, body_id: int, reason: str, cause: int | None = None) -> None:
        population = self.population
        slot = population.slot(body_id)
        fields = population.identity(slot)
        fields["reason"], fields["cause"] = reason, cause
        fields["risk"] = population.risk(slot, self.clock.now)
        self.write("body_removed", fields)
        self.pairs.cancel(slot)
        self.finder.forget(slot)
        self._unpaired.pop(slot, None)
        population.drop(body_id)
        if self.clock.now == 0:
            self._gone_at_start.add(body_id)

    def remove_at(self, t_s: float, slot: int, reason: str) -> None:
        """Have a body leave at a time, unless it has changed by then."""
        body_id, stamp = int(self.population.rows[slot, ID]), self.population.stamps[slot]

        def departure() -> Process:
            yield self.clock.at(t_s, Rank.DEPARTURE, body_id)
            if self.population.stamps[slot] == stamp:
                self.remove(body_id, reason)

        self.clock.process(departure())

    def reseal_fates(self, slots: Ints) -> Ints:
        """Send restamped bodies that land or leave on their way again. Returns those still here."""
        for slot in slots[self.population.rows[slots, UNTIL] < math.inf].tolist():
            self._seal_fate(slot, *self._fate_of(slot))
        return slots[self.population.stamps[slots] > 0]

    def pair_new(self, _alarm: simpy.Event | None = None) -> None:
        """Find the pairs of the bodies that were added or changed in this instant."""
        slots = np.array(list(self._unpaired), dtype=np.int64)
        self._unpaired, self._pairing_due = {}, False
        if len(slots):
            for listener in self.on_placed:
                listener(slots)
            self.pairs.schedule(slots)

    def claim_ids(self, wanted: Ints) -> Ints:
        """Keep the ids that are given, and number the other bodies after every id so far."""
        for body_id in wanted[(wanted != NO_ID) & (wanted < self.next_id)].tolist():
            if (
                self.clock.now > 0
                or body_id in self.population.slot_of
                or body_id in self._gone_at_start
            ):
                raise InputError(
                    f"the id {body_id} is not free. Were these bodies added before? If not, "
                    "leave ids out "
                    f"(bodies.replace(id=-1)), or use ids from {self.next_id} up"
                )
        first = max(self.next_id, int(wanted.max(initial=0)) + 1)
        missing = wanted == NO_ID
        end = first + int(missing.sum())
        require(end - 1 <= MAX_ID, "an id", f"at most {MAX_ID}", end - 1)
        ids = wanted.copy()
        ids[missing], self.next_id = np.arange(first, end), end
        return ids

    def new_ids(self, count: int) -> Sequence[int]:
        self.next_id += count
        require(self.next_id - 1 <= MAX_ID, "an id", f"at most {MAX_ID}", self.next_id - 1)
        return range(self.next_id - count, self.next_id)

    def _fields(self, body: Body, body_id: int) -> Record:
        position, velocity = body.position_m.tolist(), body.velocity_m_s.tolist()
        elements = elements_from_state(self.central.gm_m3_s2, tuple(position), tuple(velocity))
        radius_m = float(body.radius_m)
        return {
            "id": body_id,
            "a_m": elements[0],
            "e": elements[1],
            "i_rad": elements[2],
            "raan_rad": elements[3],
            "argp_rad": elements[4],
            "mean_anomaly_rad": elements[5],
            "radius_m": radius_m,
            "mass_kg": float(body.mass_kg),
            "area_m2": math.pi * radius_m**2 if body.area_m2 is None else float(body.area_m2),
            "drag_coefficient": float(body.drag_coefficient),
            "name": str(body.name),
            "kind": str(body.kind),
            "active": bool(body.active),
            "constellation": str(body.constellation),
            "position_m": position,
            "velocity_m_s": velocity,
        }

    def _place(self, event: str, fields: Record, old_slot: int | None = None) -> None:
        self.write(event, fields)
        if old_slot is not None:
            self.pairs.cancel(old_slot)
            if self.drift is not None:
                self.drift.settle(self.population, old_slot, self.clock.now)
        slot = self.population.put(fields, self.clock.now)
        self._unpaired[slot] = None
        if not self._pairing_due:
            self._pairing_due = True
            self.clock.at(self.clock.now, Rank.PAIRING).callbacks.append(self.pair_new)
        if fields["e"] > 1 or fields["a_m"] * (1 - fields["e"]) <= self.central.radius_m:
            self._seal_fate(slot, *self._fate_of(slot))

    def _fate_of(self, slot: int) -> tuple[str, float]:
        *elements, epoch_s = self.population.rows[slot, :7].tolist()
        central = self.central
        outcome, after_s = fate(
            central.gm_m3_s2, tuple(elements), central.radius_m, central.escape_radius_m
        )
        return outcome, epoch_s + after_s

    def _seal_fate(self, slot: int, outcome: str, until_s: float) -> None:
        self.population.rows[slot, UNTIL] = until_s
        if outcome == BOUND:
            return
        if self.keep_unbound and until_s > self.clock.now:
            self.remove_at(until_s, slot, outcome)
        else:
            self.remove(int(self.population.rows[slot, ID]), outcome)
