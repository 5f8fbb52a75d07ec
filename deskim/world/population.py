"""The live bodies. The engine and a replay both fill them in from log records."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from numbers import Real
from operator import itemgetter
from typing import Any

import numpy as np

from deskim.compatibility import Compatibility
from deskim.errors import InputError, require
from deskim.model.attributes import PREFIX, Attributes, Declared, columns_for
from deskim.model.batches import NUMBERS, OF_CRAFT, fit_for_batches, holds_craft, unpacked
from deskim.model.bodies import Bodies, of_checked, prefixed
from deskim.model.central import CentralBody
from deskim.model.dates import Calendar, decimal_year
from deskim.model.encounter import Body
from deskim.model.fields import FIELDS, PROPERTY_NAMES, UNLESS_LOGGED, Columns, Flags, Texts
from deskim.model.records import (
    OUTAGE,
    BodiesAdded,
    BodiesChanged,
    BodyAdded,
    BodyChanged,
    Identity,
    Json,
    Start,
    untyped,
)
from deskim.model.sizes import least_radius_m
from deskim.model.units import YEAR
from deskim.physics.orbits.elements import state_from_elements
from deskim.physics.orbits.fates import fate
from deskim.physics.orbits.orbit import Elements
from deskim.physics.orbits.table import ELEMENTS, GIVEN, MEAN, ORBIT, Orbits, set_elements
from deskim.physics.screening.tiles import TILE, Tiles, derive
from deskim.physics.steppers.heights import hold_at_true_heights
from deskim.physics.steppers.step import hold
from deskim.physics.vectors import Floats, Ints
from deskim.world.columns import DTYPES, Slots
from deskim.world.origins import Origins, goes_by_id

# Packing a row takes a third of the time that going through NumPy does.
_GIVEN = struct.Struct("".join(GIVEN[name].char for name in GIVEN.names or ()))
_ELEMENTS = struct.Struct(f"{len(ELEMENTS)}d")
_MEAN = struct.Struct(f"{len(MEAN.descr)}d")
_ROW_BYTES = ORBIT.itemsize
_ELEMENTS_OF = itemgetter(*ELEMENTS)
_AT_BIRTH = {
    **dict.fromkeys(("past_risk", "risk_per_s", "owed_periapsis_m", "owed_apoapsis_m"), 0.0),
    "revived_s": -math.inf,
    "met_id": -1,
    "adrift_s": math.nan,
}
# The columns that a replay does not fill, and what else a kept state holds.
_OF_A_RUN = {"group", "influence_m", "past_risk", "risk_per_s", "met_id", "met_s", "stamp"}
_FACTS = "kind_codes", "assembly_codes", "constellation_codes", "raised_by_j2_m2"


class Population(Slots):
    """Bodies in numbered slots. A slot is reused, so memory follows the number alive.

    Anyone may read its columns, and only its own methods can write them.
    """

    def __init__(self, central: CentralBody, small_size_m: float = 0.0) -> None:
        self.central = central
        self.small_size_m = small_size_m  # Two bodies under this size do not pair.
        self.slot_of: dict[int, int] = {}
        self.kind_codes: dict[str, int] = {}
        self.assembly_codes: dict[str, int] = {}
        self.constellation_codes = {"": 0}
        self.last_stamp = 0
        self.risk_since_s = 0.0
        # Set once steps keep `mean` up. It gives the mean a and e of some bodies at a time.
        self.mean_shapes: Callable[[Ints, float], Floats] | None = None
        self.raised_by_j2_m2 = 0.0  # J2·R², while `orbits` are at true heights.
        self.start_year: float | None = None  # Of t = 0, if the run has a date.
        self.widening = 1.0  # Bodies meet within so many times the sum of their radii.
        self.screened_one_in = 1
        self.origins: Origins | None = None  # Without them, draws are keyed by ids.
        self._knows_outages = False
        self.declared: Declared = {}
        self._attributes: Columns = {}
        self._free: list[int] = []
        self._hold(Slots(TILE))

    def _hold(self, columns: Slots) -> None:
        self._own = columns
        self._orbit_bytes = columns.orbits.view(np.uint8).data
        self._mean_bytes = columns.mean.view(np.uint8).data
        self._mean_rows = columns.mean.view(np.float64).reshape(len(columns.mean), -1)
        self._cells = columns.cells()
        self._properties = [(name, getattr(self._cells, name)) for name in PROPERTY_NAMES]
        self._at_birth = [(getattr(self._cells, name), it) for name, it in _AT_BIRTH.items()]
        self._orbit_rows = columns.orbits.view(np.float64).reshape(len(columns.orbits), -1)
        self._elements = self._orbit_rows[:, :6]
        self.show(columns)

    def follow(self, start: Start) -> None:
        """Before there are any bodies."""
        compatibility, date = Compatibility.of(start), Calendar.of(start).start
        self.origins = Origins() if compatibility.keys_by_origin else None
        self._knows_outages = compatibility.has_operators
        self.screened_one_in = start.get("screened_one_in", 1)
        self.widening = math.sqrt(start.get("average_over", 1) * self.screened_one_in)
        self.start_year = decimal_year(date) if date else None

    def declare(self, attributes: Declared) -> None:
        """Before there are any bodies."""
        self.declared, self._attributes = attributes, columns_for(attributes, {}, self.room)

    def __len__(self) -> int:
        return len(self.slot_of)

    def __contains__(self, body_id: object) -> bool:
        return body_id in self.slot_of

    @property
    def room(self) -> int:
        """The number of slots."""
        return len(self.stamp)

    @property
    def mean_orbits(self) -> Orbits:
        """As of the last step or change. Without a table of their own, those that are held."""
        return self.mean if self.mean_shapes else self.orbits

    def slot(self, body_id: int) -> int:
        try:
            return self.slot_of[body_id]
        except (KeyError, TypeError):
            require(isinstance(body_id, Real), "the id", "one whole number", body_id)
            raise InputError(f"no live body has the id {body_id}") from None

    def slots(self, ids: list[int]) -> Ints:
        """Of live bodies. Any other id raises `KeyError`."""
        return np.fromiter(map(self.slot_of.__getitem__, ids), np.int64, len(ids))

    def fit_for_batches(self, slots: Ints) -> Flags:
        return fit_for_batches(lambda name: self.column(name)[slots], self.small_size_m)

    def docked(self, slot: int) -> Ints:
        """The craft of a body's assembly, the heaviest first. Alone, it is the only one."""
        if not (code := self.assembly_code[slot]):
            return np.array([slot])
        slots = np.flatnonzero((self.assembly_code == code) & (self.stamp > 0))
        return slots[np.lexsort((self.id[slots], -self.mass_kg[slots]))]

    def leaves(self, slots: Ints) -> Flags:
        """Whether each body is unbound, or on its way into the central body."""
        a_m, e = self.a_m[slots], self.e[slots]
        return (e > 1) | (a_m * (1 - e) <= self.central.radius_m)

    def taken_slots(self) -> Ints:
        """Those of the live bodies, for work whose result does not depend on their order."""
        return np.flatnonzero(self.stamp > 0)  # NumPy is three times as quick with flags.

    def live_slots(self) -> Ints:
        """In order of id, so that nothing depends on which slots were free."""
        slots = self.taken_slots()
        return slots[np.argsort(self.id[slots])]

    def elements(self, slot: int) -> Elements:
        """As they are at the body's epoch."""
        return _ELEMENTS.unpack_from(self._orbit_bytes, slot * _ROW_BYTES)

    def orbit_at(self, slot: int, t_s: float) -> Elements:
        """One row of `elements_at`, which is far quicker without NumPy."""
        a_m, e, i_rad, raan_rad, argp_rad, mean_rad = self.elements(slot)
        motion = math.sqrt(self.central.gm_m3_s2 / abs(a_m * a_m * a_m))
        mean_rad += motion * (t_s - self._cells.epoch_s[slot])
        turns = math.trunc(mean_rad / math.tau) if e < 1 else 0
        return a_m, e, i_rad, raan_rad, argp_rad, mean_rad - math.tau * turns

    def elements_at(self, slots: Ints, t_s: float) -> Floats:
        """A row for each body, with its mean anomaly brought to a time."""
        if len(slots) == 1:
            return np.array([self.orbit_at(slots.item(), t_s)])
        elements = self._elements[slots]
        a_m, e, *_, mean_rad = elements.T
        motion = np.sqrt(self.central.gm_m3_s2 / np.abs(a_m * a_m * a_m))
        mean_rad = mean_rad + motion * (t_s - self.epoch_s[slots])
        elements[:, -1] = mean_rad - math.tau * np.where(e < 1, np.trunc(mean_rad / math.tau), 0.0)
        return elements

    def mean_elements_at(self, slots: Ints, t_s: float) -> Floats:
        """As `elements_at`, with the mean a and e of that time."""
        elements = self.elements_at(slots, t_s)
        if self.mean_shapes:
            elements[:, :2] = self.mean_shapes(slots, t_s)
        return elements

    def fate(self, slot: int) -> tuple[str, float]:
        """What becomes of a body on its present orbit, and when."""
        central, elements = self.central, self.elements(slot)
        outcome, after_s = fate(
            central.gm_m3_s2, elements, central.radius_m, central.escape_radius_m
        )
        return outcome, self.epoch_s.item(slot) + after_s

    def body(self, slot: int, t_s: float, delay_s: float = 0.0) -> Body:
        """A body at a time, as handlers and users see it."""
        cells = self._cells
        after_s = t_s - (cells.epoch_s[slot] + delay_s)
        position, velocity = state_from_elements(
            self.central.gm_m3_s2, self.elements(slot), after_s
        )
        fields = {"position_m": position, "velocity_m_s": velocity, "id": cells.id[slot]}
        for name, values in self._properties:
            fields[name] = values[slot]
        if self._attributes:
            fields["attributes"] = Attributes(
                {k: it.item(slot) for k, it in self._attributes.items()}
            )
        age_s = t_s - cells.born_s[slot]
        if self.start_year is not None and not math.isnan(launch_year := cells.launch_year[slot]):
            age_s = t_s + (self.start_year - launch_year) * YEAR
        return Body(**fields, generation=cells.generation[slot], age_s=age_s)

    def bodies(
        self, slots: Ints, t_s: float, date: datetime | None = None, elements: Floats | None = None
    ) -> Bodies:
        """A table of bodies as they are at a time, or with other `elements`."""
        elements = self.mean_elements_at(slots, t_s) if elements is None else elements
        columns = dict(zip(ELEMENTS, elements.T, strict=True))
        columns |= {"decay_m_s": np.full(len(slots), math.nan), "risk": self.risks(slots, t_s)}
        columns |= prefixed({name: column[slots] for name, column in self._attributes.items()})
        return of_checked(
            {n: self.column(n)[slots] for n in FIELDS - columns.keys()} | columns, date
        )

    def logged_columns(self, slots: Ints) -> Columns:
        """What a batch of changes says of its craft."""
        names = *NUMBERS, *OF_CRAFT, "generation", "cloud"
        own = prefixed({name: column[slots] for name, column in self._attributes.items()})
        return {name: self.column(name)[slots] for name in names} | own

    def identity(self, slot: int) -> Identity:
        cells = self._cells
        return {
            "id": cells.id[slot],
            "name": cells.name[slot],
            "kind": cells.kind[slot],
            "mass_kg": cells.mass_kg[slot],
        }

    def risk(self, slot: int, t_s: float) -> float:
        cells = self._cells
        return float(cells.past_risk[slot] + cells.risk_per_s[slot] * (t_s - self.risk_since_s))

    def risks(self, slots: Ints, t_s: float) -> Floats:
        """The number of collisions that bodies were expected to have had by a time."""
        return self.past_risk[slots] + self.risk_per_s[slots] * (t_s - self.risk_since_s)

    def total_mass_kg(self) -> float:
        return math.fsum(self.mass_kg[self.stamp > 0].tolist())

    def reserve(self, extra: int) -> None:
        """Make room for more bodies."""
        wanted, room = len(self) + extra, self.room
        if wanted > room:
            larger = Slots(room - (-max(wanted - room, room // 4) // TILE) * TILE)
            for name in ("orbits", "mean", *DTYPES):
                larger.column(name)[:room] = self.column(name)
            self._attributes = {
                k: np.resize(it, len(larger.stamp)) for k, it in self._attributes.items()
            }
            self._hold(larger)

    def put(self, body: BodyAdded | BodyChanged) -> int:
        """Store a body from its record, as a new one or over its earlier self.

        This is `put_batch` for one body, which is far quicker without NumPy.
        """
        fields = untyped(body)
        if (slot := self.slot_of.get(body["id"])) is None:
            slot = self._new_slot(body["id"], body["t"])
            self._cells.draw_key[slot] = self._first_key(fields, body["name"], 1) or body["id"]
        elif body["active"] or self.active[slot] or self.adrift_s[slot] >= 0:
            self._note_switch(np.array([slot]), fields, body["active"])
        cells = self._cells  # Only now, since a new slot may have moved the columns.
        # In the order of GIVEN. The search works out the influence and the group.
        radius_m = body["radius_m"] * self.widening
        given = *_ELEMENTS_OF(body), body["t"], radius_m, 0.0, math.inf, 0, body["id"]
        _GIVEN.pack_into(self._orbit_bytes, slot * _ROW_BYTES, *given, body["cause"] or 0)
        if self.mean_shapes:
            _MEAN.pack_into(self._mean_bytes, slot * MEAN.itemsize, *given[:7], math.inf)
        cells.from_state[slot] = body["cause"] is not None or "from_state" in fields
        for name, values in self._properties:
            values[slot] = fields[name] if name in fields else UNLESS_LOGGED[name]
        for name, column in self._attributes.items():
            column[slot] = self.declared[name].checked(body["attributes"][name])
        cells.launch_year[slot] = math.nan if body["launch_year"] is None else body["launch_year"]
        cells.generation[slot] = body["generation"]
        cells.cloud[slot] = body["cloud"]
        cells.kind_code[slot] = self.kind_codes.setdefault(body["kind"], len(self.kind_codes))
        codes, assembly = self.assembly_codes, fields.get("assembly")
        cells.assembly_code[slot] = codes.setdefault(assembly, len(codes) + 1) if assembly else 0
        fleet = body["constellation"]
        cells.constellation_code[slot] = self._code_of(fleet) if fleet else 0
        cells.place[slot] = _place_of(body["name"], fleet) if fleet else -1
        cells.small[slot] = body["radius_m"] < least_radius_m(self.small_size_m)
        cells.descent_until_s[slot] = fields.get("descent_until_s", math.inf)
        cells.stamp[slot] = self.last_stamp = self.last_stamp + 1
        return slot

    def _code_of(self, constellation: str) -> int:
        return self.constellation_codes.setdefault(constellation, len(self.constellation_codes))

    def _note_switch(self, slots: Ints, record: Mapping[str, Any], active: bool) -> None:
        """Before a change. A craft that comes out of an outage goes on with its old mission."""
        own, was_adrift = self._own, self.adrift_s[slots] >= 0
        if active and record["cause"] is None:
            own.revived_s[slots[~self.active[slots] & ~was_adrift]] = record["t"]
        if self._knows_outages and record.get("reason") == OUTAGE and not active:
            own.adrift_s[slots] = self.descent_until_s[slots] - record["t"]
        elif active or record["cause"] is not None:
            own.adrift_s[slots] = math.nan

    def _first_key(self, record: Mapping[str, Any], name: str, count: int) -> int | None:
        if self.origins is None or goes_by_id(record["t"], record["origin"]):
            return None
        return self.origins.take(record["t"], record["origin"], name, count)

    def keys_ahead(self, t_s: float, origin: str, names: Texts, ids: Ints) -> Ints:
        """For the draws of a table that is about to be added."""
        if self.origins is None or goes_by_id(t_s, origin):
            return ids
        return self.origins.ahead(t_s, origin, names)

    def _new_slot(self, body_id: int, t_s: float) -> int:
        if not self._free:
            self.reserve(1)
        slot = self.slot_of[body_id] = self._free.pop() if self._free else len(self.slot_of)
        self._cells.born_s[slot] = t_s
        for values, value in self._at_birth:
            values[slot] = value
        return slot

    def put_batch(self, record: BodiesAdded | BodiesChanged) -> Ints:
        """As `put`. A batch of changes is of orbits and of being active alone."""
        ids, own = unpacked(record, "id"), {name: unpacked(record, name) for name in NUMBERS}
        own |= {name: unpacked(record, name) for name in OF_CRAFT}
        if record["event"] == "bodies_added":
            self._fill(slots := self._new_slots(ids), self._at_birth_of(record, own))
        else:
            self._note_switch(slots := self.slots(ids.tolist()), record, bool(own["active"][0]))
        self._fill(slots, own | dict.fromkeys(("influence_m", "group"), 0))
        self._fill(
            slots,
            {
                "epoch_s": record["t"],
                "until_s": math.inf,
                "descent_until_s": record.get("descent_until_s", math.inf),
                "last_event": record["cause"] or 0,
                "from_state": record["cause"] is not None or "from_state" in record,
            },
        )
        self._own.orbits["radius_m"][slots] = self.widening * self.radius_m[slots]
        for name, column in self._attributes.items():
            column[slots] = unpacked(record, PREFIX + name)
        if self.mean_shapes:
            self.take_as_mean(slots)
        self.restamp(slots)
        return slots

    def _fill(self, slots: Ints, columns: Mapping[str, Any]) -> None:
        for name, values in columns.items():
            self._own.column(name)[slots] = values

    def _at_birth_of(self, record: BodiesAdded, own: Columns) -> dict[str, Any]:
        columns: dict[str, Any] = {
            **_AT_BIRTH,
            **{name: untyped(record)[name] for name in ("kind", "generation", "cloud")},
            **{"born_s": record["t"], "assembly_code": 0, "constellation_code": 0, "place": -1},
            "small": own["radius_m"] < least_radius_m(self.small_size_m),
            "kind_code": self.kind_codes.setdefault(record["kind"], len(self.kind_codes)),
        }
        if not holds_craft(record):
            first = self._first_key(record, "", count := record["count"])
            return columns | {"draw_key": own["id"] if first is None else first + np.arange(count)}
        names, fleets = own["name"].tolist(), own["constellation"].tolist()
        return columns | {
            "draw_key": [self._first_key(record, name, 1) for name in names],
            "constellation_code": [*map(self._code_of, fleets)],
            "place": [*map(_place_of, names, fleets)],
        }

    def _new_slots(self, ids: Ints) -> Ints:
        self.reserve(len(ids))
        first_unused, kept = len(self) + len(self._free), max(len(self._free) - len(ids), 0)
        slots, self._free[kept:] = sorted(self._free[kept:]), []
        slots += range(first_unused, first_unused + len(ids) - len(slots))
        self.slot_of.update(zip(ids.tolist(), slots, strict=True))
        return np.array(slots, dtype=np.int64)

    def state(self) -> tuple[Columns, Json]:
        """All that a replay knows of the live bodies, in order of id."""
        slots = self.live_slots()
        columns = {name: self.column(name)[slots] for name in DTYPES.keys() - _OF_A_RUN}
        columns |= {f"mean.{name}": self.mean[name][slots] for name in MEAN.names or ()}
        columns |= prefixed({name: column[slots] for name, column in self._attributes.items()})
        return columns, {name: getattr(self, name) for name in _FACTS}

    def restore(self, columns: Columns, facts: Json) -> None:
        """In place of the bodies that it has."""
        self.drop([*self.slot_of])
        slots = self._new_slots(columns["id"])
        self._fill(slots, _AT_BIRTH | {name: columns[name] for name in DTYPES.keys() - _OF_A_RUN})
        self._own.orbits["radius_m"][slots] = self.widening * self.radius_m[slots]
        for name in MEAN.names or ():
            self._own.mean[name][slots] = columns[f"mean.{name}"]
        for name, column in self._attributes.items():
            column[slots] = columns[PREFIX + name]
        for name in _FACTS:
            setattr(self, name, facts[name])
        self.restamp(slots)

    def drop(self, ids: Iterable[int]) -> None:
        for slot in map(self.slot_of.pop, ids):
            self._cells.stamp[slot] = 0
            self._free.append(slot)

    def restamp(self, slots: Ints) -> None:
        self._own.stamp[slots] = self.last_stamp + 1 + np.arange(len(slots))
        self.last_stamp += len(slots)

    def move(self, slots: Ints, elements: Floats, t_s: float) -> None:
        """Give bodies the elements that a secular step has brought them to. Restamp them after."""
        own = self._own
        set_elements(self._orbit_rows, slots, elements, t_s)
        own.last_event[slots] = 0
        if self.mean_shapes:
            set_elements(self._mean_rows, slots, elements, t_s)
        else:
            own.owed_periapsis_m[slots] = own.owed_apoapsis_m[slots] = 0.0

    def take_as_mean(self, slots: Ints) -> None:
        for name in MEAN.names or ():
            self._own.mean[name][slots] = self.orbits[name][slots]

    def set_mean(self, slots: Ints, elements: Floats, epoch_s: Floats | float) -> None:
        self._mean_rows[slots, :6], self._mean_rows[slots, 6] = elements, epoch_s

    def hold_off_mean(self, slots: Ints, ahead: Floats, backwards: Flags) -> None:
        """Set the orbits on which bodies meet, as `hold_at_true_heights` does."""
        j2_m2 = self.raised_by_j2_m2
        hold_at_true_heights(self._own.orbits, self.mean, slots, ahead, backwards, j2_m2)

    def owe_decay(self, slot: int, periapsis_m: float, apoapsis_m: float) -> None:
        self._own.owed_periapsis_m[slot], self._own.owed_apoapsis_m[slot] = periapsis_m, apoapsis_m

    def shift_apsides(self, slots: Ints, ahead: Floats, backwards: bool) -> None:
        """Hold bodies on other orbits until the step ends, when the difference is given back."""
        own = self._own
        hold(own.orbits, slots, (own.owed_periapsis_m, own.owed_apoapsis_m), ahead, backwards)

    def part_siblings(self, slots: Ints) -> None:
        self._own.cloud[slots] = 0

    def set_departure(self, slot: int, until_s: float) -> None:
        self._own.until_s[slot] = self._own.mean["until_s"][slot] = until_s

    def note_meeting(self, slot: int, other_id: int, t_s: float) -> None:
        self._own.met_id[slot], self._own.met_s[slot] = other_id, t_s

    def note_event(self, ids: list[int], seq: int) -> None:
        """Bodies have taken part in an event, whether or not it changes them."""
        for body_id in ids:
            self._cells.last_event[self.slot_of[body_id]] = seq

    def set_risk_rates(self, rates_per_s: Floats, t_s: float) -> None:
        """Book the risk so far, and go on at a new rate for each slot."""
        self._own.past_risk += self.risk_per_s * (t_s - self.risk_since_s)
        self._own.risk_per_s[:], self.risk_since_s = rates_per_s, t_s

    def set_risks(self, slots: Ints, past_risk: Floats, risk_per_s: Floats, since_s: float) -> None:
        self._own.past_risk[slots], self._own.risk_per_s[slots] = past_risk, risk_per_s
        self.risk_since_s = since_s

    def set_groups(self, slots: Ints, groups: Ints) -> None:
        self._own.group[slots] = groups

    def set_influences(self, slots: Ints, radii_m: Floats) -> None:
        self._own.influence_m[slots] = radii_m

    def ready_for_search(self, tiles: Tiles, reach_m: float, slots: Ints) -> None:
        """Complete some bodies' orbits, and write them into the screen's tiles."""
        derive(
            self._own.orbits, tiles, slots, self.central.gm_m3_s2, self.central.radius_m, reach_m
        )


def _place_of(name: str, constellation: str) -> int:
    stem, _, number = name.rpartition("-")
    is_number = number.isdecimal() and len(number) < 18 and number == str(int(number))
    return int(number) if constellation and stem == constellation and is_number else -1
