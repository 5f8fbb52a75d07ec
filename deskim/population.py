"""The live bodies, in columns. The engine and a replay both fill it from log records."""

import math
import struct
from collections.abc import Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deskim.bodies import ELEMENTS, Bodies
from deskim.central import CentralBody
from deskim.encounter import Body
from deskim.errors import InputError
from deskim.physics.elements import state_from_elements
from deskim.physics.table import EPOCH, ID, INPUTS, RADIUS, ROW, TILE
from deskim.physics.vectors import Floats, Ints

# The columns that follow those of the kernels. `CLOUD` is shared by the products of one break-up.
MASS, AREA, DRAG, ACTIVE, LAUNCH_YEAR, GENERATION, CLOUD = range(ROW, ROW + 7)
# `MET` is the id of the last body that it met within a sphere of influence.
BORN, RISK, RISK_RATE, MET, MET_S = range(ROW + 7, ROW + 12)
# How far drag had lowered the two apsides in this step, before the body last changed.
OWED = slice(MET_S + 1, MET_S + 3)
_WIDTH = OWED.stop
NAME, KIND, CONSTELLATION = range(3)

# Packing a row takes a third of the time that assigning it through NumPy does.
_INPUTS, _PROPERTIES, _HISTORY = (
    struct.Struct(f"{n}d") for n in (INPUTS, BORN - MASS, _WIDTH - BORN)
)
_ROW_BYTES = 8 * _WIDTH
_ELEMENTS_OF = itemgetter(*ELEMENTS)
_BULK_OF = itemgetter("mass_kg", "area_m2", "drag_coefficient", "active")
_LABELS_OF = itemgetter("name", "kind", "constellation")

Record = dict[str, Any]


class Population:
    """Bodies in numbered slots. A slot is reused, so memory follows the number alive.

    A slot's stamp is 0 when it is empty, and otherwise grows with every change to it.
    """

    def __init__(self, central: CentralBody) -> None:
        self.central = central
        self.rows: Floats = np.zeros((TILE, _WIDTH))
        self._bytes = self.rows.data
        self.labels: NDArray[np.object_] = np.full((TILE, 3), "", dtype=object)
        self.stamps: Ints = np.zeros(TILE, dtype=np.int64)
        self.kinds: dict[str, int] = {}
        self.kind_codes: Ints = np.zeros(TILE, dtype=np.int64)
        self.last_stamp = 0
        self.slot_of: dict[int, int] = {}
        self.risk_since_s = 0.0
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self.slot_of)

    def slot(self, body_id: int) -> int:
        try:
            return self.slot_of[body_id]
        except (KeyError, TypeError):
            raise InputError(f"no live body has the id {body_id!r}") from None

    def live_slots(self) -> Ints:
        """In order of id, so that nothing depends on which slots were free."""
        slots = np.flatnonzero(self.stamps)
        return slots[np.argsort(self.rows[slots, ID], kind="stable")]

    def reserve(self, extra: int) -> None:
        """Make room for more bodies."""
        wanted, room = len(self) + extra, len(self.rows)
        if wanted > room:
            more = -(-max(wanted - room, room // 4) // TILE) * TILE
            self.rows = np.concatenate([self.rows, np.zeros((more, _WIDTH))])
            self._bytes = self.rows.data
            self.labels = np.concatenate([self.labels, np.full((more, 3), "", dtype=object)])
            self.stamps = np.concatenate([self.stamps, np.zeros(more, dtype=np.int64)])
            self.kind_codes = np.concatenate([self.kind_codes, np.zeros(more, dtype=np.int64)])

    def put(self, body: Mapping[str, Any], t_s: float) -> int:
        """Store a body from its fields in the log, as a new one or over its earlier self."""
        slot = self.slot_of.get(body["id"])
        if slot is None:
            if not self._free:
                self.reserve(1)
            slot = self.slot_of[body["id"]] = self._free.pop() if self._free else len(self.slot_of)
            _HISTORY.pack_into(self._bytes, slot * _ROW_BYTES + 8 * BORN, t_s, 0, 0, -1, 0, 0, 0)
        launch_year = math.nan if body["launch_year"] is None else body["launch_year"]
        orbit = *_ELEMENTS_OF(body), t_s, body["radius_m"], 0.0, math.inf, 0.0, body["id"]
        _INPUTS.pack_into(self._bytes, slot * _ROW_BYTES, *orbit)
        properties = *_BULK_OF(body), launch_year, body["generation"], body["cloud"]
        _PROPERTIES.pack_into(self._bytes, slot * _ROW_BYTES + 8 * MASS, *properties)
        labels = self.labels
        labels[slot, NAME], labels[slot, KIND], labels[slot, CONSTELLATION] = _LABELS_OF(body)
        self.kind_codes[slot] = self.kinds.setdefault(body["kind"], len(self.kinds))
        self.last_stamp += 1
        self.stamps[slot] = self.last_stamp
        return slot

    def load(self, rows: Floats, labels: list[list[str]]) -> None:
        """Fill an empty population."""
        self.reserve(len(rows))
        slots = np.arange(len(rows))
        self.rows[slots], self.labels[slots] = rows, np.array(labels, dtype=object).reshape(-1, 3)
        self.slot_of = dict(zip(rows[:, ID].astype(np.int64).tolist(), slots.tolist(), strict=True))
        self.kind_codes[slots] = [
            self.kinds.setdefault(row[KIND], len(self.kinds)) for row in labels
        ]
        self.restamp(slots)

    def drop(self, body_id: int) -> None:
        slot = self.slot_of.pop(body_id)
        self.stamps[slot] = 0
        self._free.append(slot)

    def restamp(self, slots: Ints) -> None:
        self.stamps[slots] = self.last_stamp + 1 + np.arange(len(slots))
        self.last_stamp += len(slots)

    def body(self, slot: int, t_s: float, delay_s: float = 0.0) -> Body:
        """A body at a time, as handlers and users see it."""
        row = self.rows[slot].tolist()
        name, kind, constellation = self.labels[slot].tolist()
        after_s = t_s - (row[EPOCH] + delay_s)
        position, velocity = state_from_elements(self.central.gm_m3_s2, tuple(row[:6]), after_s)
        return Body(
            position_m=position,
            velocity_m_s=velocity,
            mass_kg=row[MASS],
            radius_m=row[RADIUS],
            area_m2=row[AREA],
            drag_coefficient=row[DRAG],
            kind=kind,
            name=name,
            active=bool(row[ACTIVE]),
            constellation=constellation,
            id=int(row[ID]),
        )

    def identity(self, slot: int) -> Record:
        name, kind, _ = self.labels[slot].tolist()
        body_id, mass_kg = int(self.rows.item(slot, ID)), self.rows.item(slot, MASS)
        return {"id": body_id, "name": name, "kind": kind, "mass_kg": mass_kg}

    def risk(self, slot: int, t_s: float) -> float:
        item = self.rows.item
        return item(slot, RISK) + item(slot, RISK_RATE) * (t_s - self.risk_since_s)

    def risks(self, slots: Ints, t_s: float) -> Floats:
        """The number of collisions that bodies were expected to have had by a time."""
        since_s = t_s - self.risk_since_s
        risks: Floats = self.rows[slots, RISK] + self.rows[slots, RISK_RATE] * since_s
        return risks

    def bodies(
        self, slots: Ints, t_s: float, date: datetime | None = None, elements: Floats | None = None
    ) -> Bodies:
        """A table of bodies, with their mean anomalies brought to a time, or other `elements`."""
        rows, labels = self.rows[slots], self.labels[slots]
        columns: dict[str, NDArray[Any]] = {name: rows[:, k] for k, name in enumerate(ELEMENTS)}
        motion = np.sqrt(self.central.gm_m3_s2 / np.abs(rows[:, 0] * rows[:, 0] * rows[:, 0]))
        anomaly = rows[:, 5] + motion * (t_s - rows[:, EPOCH])
        turns = np.where(rows[:, 1] < 1, np.trunc(anomaly / math.tau), 0.0)
        columns |= {
            "mean_anomaly_rad": anomaly - math.tau * turns,
            "id": rows[:, ID].astype(np.int64),
            "radius_m": rows[:, RADIUS],
            "mass_kg": rows[:, MASS],
            "area_m2": rows[:, AREA],
            "drag_coefficient": rows[:, DRAG],
            "name": labels[:, NAME],
            "kind": labels[:, KIND],
            "active": rows[:, ACTIVE] != 0,
            "constellation": labels[:, CONSTELLATION],
            "launch_year": rows[:, LAUNCH_YEAR],
            "decay_m_s": np.full(len(rows), math.nan),
            "risk": self.risks(slots, t_s),
        }
        if elements is not None:
            columns |= dict(zip(ELEMENTS, elements.T, strict=True))
        return Bodies._of_checked(columns, date)

    def mass_kg(self) -> float:
        return math.fsum(self.rows[self.stamps > 0, MASS].tolist())
