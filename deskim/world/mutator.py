"""The one place where bodies come, change and go.

Each change is logged, cancels the pairs that it voids, and has new pairs found before time moves.
"""

import math
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from typing import Protocol, cast

import numpy as np
import simpy

from deskim.compatibility import Compatibility
from deskim.findings import Finding
from deskim.log.writer import EventLog
from deskim.model.attributes import columns_for, values_for
from deskim.model.batches import FEWEST_CRAFT, NUMBERS, OF_CRAFT, batch, batches_of, fit_for_batches
from deskim.model.bodies import CRAFT, Bodies, BodyColumns, prefixed, with_checked
from deskim.model.encounter import Body
from deskim.model.fields import Flags
from deskim.model.records import (
    BodiesAdded,
    BodiesChanged,
    BodyAdded,
    BodyChanged,
    BodyRemoved,
    Breakup,
    Change,
    Collision,
    Ending,
    Json,
    Lineage,
    Operation,
    Placing,
    Remark,
    Stamp,
    untyped,
)
from deskim.physics.orbits.elements import state_from_elements
from deskim.physics.orbits.fates import BOUND, ESCAPES, LANDS
from deskim.physics.orbits.orbit import Elements
from deskim.physics.orbits.table import ELEMENTS
from deskim.physics.vectors import Floats, Ints
from deskim.world.clock import Clock, Rank
from deskim.world.describing import described, described_rows, lineage_of
from deskim.world.ids import Ids
from deskim.world.population import Population


class PairKeeper(Protocol):
    def schedule(self, slots: Ints) -> None: ...
    def take_up(self, slots: Ints) -> None: ...
    def cancel(self, slot: int) -> None: ...
    def cancel_all(self) -> None: ...
    def cancel_batch(self, slots: Ints) -> None: ...
    def forget(self, slot: int) -> None: ...
    def forget_batch(self, slots: Ints) -> None: ...


class World:
    """Anyone may read `population`, but only these methods change who is in it."""

    def __init__(
        self,
        clock: Clock,
        log: EventLog,
        population: Population,
        pairs: PairKeeper,
        compatibility: Compatibility,
        *,
        seed: int,
        start: datetime | None,
        keep_unbound: bool,
        has_steps: bool,
        average_over: int,
    ) -> None:
        self.clock = clock
        self.population = population
        self.ids = Ids(population)
        self.compatibility = compatibility
        self.start = start
        self.average_over = average_over
        self.seed = seed
        self.seed_history = [(0.0, seed)]  # (start time, seed); a fork appends to it.
        self.write = log.write
        self._log = log
        self._pairs = pairs
        self._keep_unbound = keep_unbound
        self.tracks_mean = has_steps and compatibility.tracks_mean_orbits
        self._gm = population.central.gm_m3_s2
        self._surface_m = population.central.radius_m
        # Called with a table that is about to be added, its ids and the keys of its draws. It
        # returns the table to add.
        self.on_adding: list[Callable[[Bodies, Ints, Ints], Bodies]] = []
        # Called with a collision or break-up, before its outcome is carried out.
        self.on_event: list[Callable[[Collision | Breakup], None]] = []
        # Called with the slots of bodies that are about to change, and their record.
        self.on_changing: list[Callable[[Ints | int, Change], None]] = []
        # Called with the record and the slots of bodies that have just been put on lasting orbits.
        self.on_put: list[Callable[[Placing, Ints | int], None]] = []
        # Called with the slots of new and changed bodies, just before their pairs are found.
        self.on_placed: list[Callable[[Ints], None]] = []
        self._unpaired: dict[int, None] = {}
        self._pairing_due = False

    def reseed(self, seed: int, t_s: float) -> None:
        self.seed = seed
        self.seed_history.append((t_s, seed))

    def stamp(self) -> Stamp:
        """The `seq` and time of the record that is written next."""
        return {"seq": self._log.seq, "t": float(self.clock.now)}

    def note(self, note: Finding) -> None:
        remark: Remark = {
            "topic": note.code,
            "count": note.count,
            "text": note.text,
            "ids": [*note.ids],
        }
        self.write({**self.stamp(), "event": "note", **remark})

    def add_table(self, bodies: Bodies, origin: str, launch_year: float | None = None) -> Ints:
        """Add bodies whose elements hold now, and return their ids."""
        ids = self.ids.claim(bodies.id, at_start=self.clock.now == 0)
        self.population.reserve(len(bodies))
        if bodies.attributes or self.population.declared:
            own = columns_for(self.population.declared, bodies.attributes, len(bodies))
            bodies = with_checked(bodies, **prefixed(own))
        keys = self.population.keys_ahead(float(self.clock.now), origin, bodies.name, ids)
        bodies = self.completed(bodies, ids, keys)
        if launch_year is not None:
            bodies = with_checked(bodies, launch_year=np.full(len(bodies), launch_year))
        self.add_rows(bodies, ids, lineage_of(origin))
        return ids

    def completed(self, bodies: Bodies, ids: Ints, keys: Ints) -> Bodies:
        for complete in self.on_adding:
            bodies = complete(bodies, ids, keys)
        return bodies

    def fit_for_craft_batches(self, bodies: BodyColumns, rows: Ints) -> Flags:
        """Only runs with steps have them, since those have the newest format anyway."""
        if not self.tracks_mean or len(rows) < FEWEST_CRAFT:
            return np.zeros(len(rows), np.bool_)
        fit = np.isin(bodies.kind[rows], CRAFT) & (bodies.assembly[rows] == "")
        a_m, e = bodies.a_m[rows], bodies.e[rows]
        fit &= (e < 1) & (a_m * (1 - e) > self._surface_m)
        return fit & (fit.sum() >= FEWEST_CRAFT)  # type: ignore[no-any-return]

    def add_rows(
        self, bodies: Bodies, ids: Ints, lineage: Lineage, parents: Ints | None = None
    ) -> None:
        """Add a table whose ids are claimed already."""
        in_batches = fit_for_batches(partial(getattr, bodies), self.population.small_size_m)
        if self._keep_unbound:  # A body that lands or leaves then has a time of its own.
            in_batches &= (bodies.e < 1) & (bodies.a_m * (1 - bodies.e) > self._surface_m)
        if lineage["origin"] in ("launch", "constellation"):
            in_batches |= self.fit_for_craft_batches(bodies, np.arange(len(bodies)))
        source: Json = {**lineage}
        if self.tracks_mean and bodies.mean_elements is False and lineage["cause"] is None:
            source["from_state"] = True
        for row in described_rows(self._gm, bodies, ids, np.flatnonzero(~in_batches)):
            self._place(cast(BodyAdded, {**self.stamp(), "event": "body_added", **row, **source}))
        rows = np.flatnonzero(in_batches)
        columns = {name: getattr(bodies, name) for name in (*NUMBERS, *OF_CRAFT)} | {"id": ids}
        columns |= prefixed(bodies.attributes) | ({} if parents is None else {"parent": parents})
        for kind, part in batches_of(bodies.kind[rows]):
            own = {name: column[rows[part]] for name, column in columns.items()}
            stamp = self.stamp()
            record = {**stamp, "event": "bodies_added", **batch(stamp, kind, own), **source}
            self._place_batch(cast(BodiesAdded, record))

    def add(self, bodies: Sequence[Body], wanted_ids: Ints, origin: str) -> Ints:
        """Add bodies from their states, and return their ids."""
        ids = self.ids.claim(wanted_ids, at_start=self.clock.now == 0)
        for body, body_id in zip(bodies, ids.tolist(), strict=True):
            self.add_body(body, body_id, lineage_of(origin))
        return ids

    def add_body(self, body: Body, body_id: int, lineage: Lineage) -> None:
        """Add a body whose id is claimed already."""
        record: BodyAdded = {
            **self.stamp(),
            "event": "body_added",
            **described(self._gm, body, body_id),
            **lineage,  # type: ignore[typeddict-item]  # mypy wants the optional keys too.
            "launch_year": None,
        }
        if self.tracks_mean and lineage["cause"] is None:
            record["from_state"] = True
        if body.attributes or self.population.declared:
            record["attributes"] = values_for(self.population.declared, body.attributes)
            if body.parent is not None and lineage["cause"] is not None:
                record["parent"] = body.parent
        self._place(record)

    def change(
        self,
        body: Body,
        reason: str,
        cause: int | None = None,
        *,
        cloud: int = 0,
        elements: Elements | None = None,
        ending: Ending | None = None,
        descent_until_s: float = math.inf,
        due_s: float | None = None,
    ) -> None:
        """Give a live body a new state and new properties. `elements` spare it their rounding."""
        assert body.id is not None
        population = self.population
        slot = population.slot(body.id)
        launch_year = population.launch_year.item(slot)
        if same_orbit := self.tracks_mean and self._is_unmoved(body, slot):
            elements = population.orbit_at(slot, self.clock.now)
        record: BodyChanged = {
            **self.stamp(),
            "event": "body_changed",
            **described(self._gm, body, population.id.item(slot), elements),  # type: ignore[typeddict-item]
            "reason": reason,
            "cause": cause,
            "generation": population.generation.item(slot),
            "cloud": cloud or population.cloud.item(slot),
            "launch_year": None if math.isnan(launch_year) else launch_year,
            "old_kind": population.kind[slot],
            "old_mass_kg": population.mass_kg.item(slot),
        }
        if body.attributes or population.declared:
            record["attributes"] = values_for(population.declared, body.attributes)
        if ending is not None:
            record["ending"] = ending
        descent_until_s = min(descent_until_s, population.descent_until_s.item(slot))
        if descent_until_s < math.inf and body.active:
            record["descent_until_s"] = descent_until_s
        if due_s is not None:
            record["due_s"] = due_s
        if same_orbit:
            record["same_orbit"] = True
        self._place(record)

    def operate(
        self, slots: Ints, active: bool, operation: Operation, elements: Floats | None = None
    ) -> None:
        """Switch craft on or off. With `elements`, they also go to other mean orbits.

        They must be alike in whether they are active, and whether they descend.
        """
        population, now_s, told = self.population, self.clock.now, untyped(operation)
        fit = self.fit_for_craft_batches(population, slots)
        for row in (~fit).nonzero()[0].tolist():
            body, orbit = population.body(slots.item(row), now_s).replace(active=active), None
            if elements is not None:
                position, velocity = state_from_elements(
                    self._gm, orbit := (*elements[row].tolist(),), 0.0
                )
                body = body.replace(position_m=position, velocity_m_s=velocity)
            elif "descent_until_s" in operation:
                orbit = population.orbit_at(slots.item(row), now_s)
            self.change(body, elements=orbit, **told)
        if not len(slots := slots[fit]):
            return
        orbits = population.elements_at(slots, now_s) if elements is None else elements[fit]
        told = told | ({"same_orbit": True} if elements is None else {})
        for kind, rows in batches_of(population.kind[slots]):
            own = population.logged_columns(slots[rows]) | {"active": np.full(len(rows), active)}
            own |= dict(zip(ELEMENTS, orbits[rows].T, strict=True))
            stamp = self.stamp()
            record = {**stamp, "event": "bodies_changed", **batch(stamp, kind, own), "cause": None}
            self._place_batch(cast(BodiesChanged, record | told), slots[rows])

    def _is_unmoved(self, body: Body, slot: int) -> bool:
        was = self.population.body(slot, self.clock.now)
        in_place = was.position_m.tolist() == body.position_m.tolist()
        return bool(in_place and was.velocity_m_s.tolist() == body.velocity_m_s.tolist())

    def remove(
        self, body_id: int, reason: str, cause: int | None = None, ending: Ending | None = None
    ) -> None:
        population = self.population
        slot = population.slot(body_id)
        record: BodyRemoved = {
            **self.stamp(),
            "event": "body_removed",
            **population.identity(slot),  # type: ignore[typeddict-item]
            "reason": reason,
            "cause": cause,
            "risk": population.risk(slot, self.clock.now),
        }
        if ending is not None:
            record["ending"] = ending
        self.write(record)
        self._pairs.forget(slot)
        self._drop([body_id], [slot])

    def remove_batch(self, slots: Ints, reason: str) -> None:
        """As `remove`, for small bodies or craft that are fit for batches."""
        population = self.population
        slots = slots[np.argsort(population.id[slots])]
        for kind, rows in batches_of(population.kind[slots]):
            part = slots[rows]
            own = {name: population.column(name)[part] for name in ("id", "name", "mass_kg")}
            own["risk"] = population.risks(part, self.clock.now)
            stamp = self.stamp()
            self.write(
                {**stamp, "event": "bodies_removed", **batch(stamp, kind, own), "reason": reason}
            )
            self._pairs.forget_batch(part)
            self._drop(own["id"].tolist(), part.tolist())

    def _drop(self, ids: list[int], slots: list[int]) -> None:
        for slot in slots if self._unpaired else ():
            self._unpaired.pop(slot, None)
        self.population.drop(ids)
        if self.clock.now == 0:
            self.ids.retire_at_start(ids)

    def remove_at(self, t_s: float, slot: int, reason: str) -> None:
        """Have a body leave at a time, unless it has changed by then."""
        population = self.population
        body_id = population.id.item(slot)
        stamp = population.stamp.item(slot)

        def depart(_alarm: simpy.Event) -> None:
            if population.stamp.item(slot) == stamp:
                self.remove(body_id, reason)

        self.clock.at(t_s, Rank.DEPARTURE, body_id).callbacks.append(depart)

    def pair_new(self, _alarm: simpy.Event | None = None) -> None:
        """Find the pairs of the bodies that were added or changed in this instant."""
        slots = np.array(list(self._unpaired), dtype=np.int64)
        self._unpaired = {}
        self._pairing_due = False
        if len(slots):
            for listener in self.on_placed:
                listener(slots)
            self._pairs.schedule(slots)

    def pair_all_again(self) -> None:
        """After a restart or a change of seed: bring the pairs to where they would be by now."""
        self.pair_new()
        slots = self.population.live_slots()
        self._pairs.cancel_all()
        self.population.restamp(slots)
        if len(slots := self.reseal_fates(slots)):
            for listener in self.on_placed:
                listener(slots)
            self._pairs.take_up(slots)

    def reseal_fates(self, slots: Ints) -> Ints:
        """Send restamped bodies that land or leave on their way again. Returns those still here."""
        for slot in slots[self.population.until_s[slots] < math.inf].tolist():
            self._seal_fate(slot)
        return slots[self.population.stamp[slots] > 0]

    def _place(self, record: BodyAdded | BodyChanged) -> None:
        self.write(record)
        if record["event"] == "body_changed":
            self._pairs.cancel(old_slot := self.population.slot_of[record["id"]])
            for listener in self.on_changing:
                listener(old_slot, record)
        slot = self.population.put(record)
        self._unpaired[slot] = None
        self._request_pairing()
        if record["e"] > 1 or record["a_m"] * (1 - record["e"]) <= self._surface_m:
            self._seal_fate(slot)
        else:
            for on_put in self.on_put:
                on_put(record, slot)

    def _place_batch(
        self, record: BodiesAdded | BodiesChanged, changing: Ints | None = None
    ) -> None:
        self.write(record)
        population = self.population
        if changing is not None:
            self._pairs.cancel_batch(changing)
            for on_changing in self.on_changing:
                on_changing(changing, cast(BodiesChanged, record))
        slots = population.put_batch(record)
        leaves = population.leaves(slots)
        self._unpaired.update(dict.fromkeys(slots[~leaves].tolist()))
        self._request_pairing()
        for listener in self.on_put:
            listener(record, slots[~leaves])
        if not len(leaving := slots[leaves]):
            return
        lands = np.array([population.fate(slot)[0] == LANDS for slot in leaving.tolist()], np.bool_)
        self.remove_batch(leaving[lands], LANDS)
        self.remove_batch(leaving[~lands], ESCAPES)

    def _request_pairing(self) -> None:
        if not self._pairing_due:
            self._pairing_due = True
            self.clock.at(self.clock.now, Rank.PAIRING).callbacks.append(self.pair_new)

    def _seal_fate(self, slot: int) -> None:
        outcome, until_s = self.population.fate(slot)
        self.population.set_departure(slot, until_s)
        if outcome == BOUND:
            return
        if self._keep_unbound and until_s > self.clock.now:
            self.remove_at(until_s, slot, outcome)
        else:
            self.remove(self.population.id.item(slot), outcome)
