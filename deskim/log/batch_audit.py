"""Check the batches of small bodies, as `Audit` checks the record of one body."""

import numpy as np
from numpy.typing import ArrayLike

from deskim.log.faults import Fault, check
from deskim.model.batches import ADDED_COLUMNS, PARTS_OF_A_STEP, column, fit_for_batches
from deskim.model.bodies import CRAFT, Flags, faults
from deskim.model.records import BodiesAdded, BodiesRemoved
from deskim.model.sizes import least_radius_m
from deskim.physics.forces.sinking import REENTRY
from deskim.physics.orbits.fates import ESCAPES, LANDS
from deskim.physics.vectors import Ints
from deskim.state.drift import Drift
from deskim.state.population import Population


def check_added(record: BodiesAdded, small_size_m: float) -> None:
    columns = {name: column(record, name) for name in ADDED_COLUMNS}
    for row, problem in faults(columns | {"launch_year": np.zeros(record["count"])}):
        raise Fault(f"body {columns['id'][row]}: {problem}")
    small = (columns["radius_m"] < least_radius_m(small_size_m)).all()
    check(bool(small) and record["kind"] not in CRAFT, "a batch holds only small pieces")


def check_removed(record: BodiesRemoved, population: Population, drift: Drift | None) -> None:
    ids, reason, t_s = column(record, "id"), record["reason"], record["t"]

    def check_each(holds: ArrayLike, problem: str) -> None:
        for row in np.flatnonzero(np.logical_not(holds)).tolist():
            raise Fault(f"body {ids[row]} {problem}")

    check_each([body_id in population for body_id in ids.tolist()], "is not alive")
    check_each(np.diff(ids, prepend=-1) > 0, "is repeated or out of order")
    slots = population.slots(ids)
    check_each(fit_for_batches(population, slots, population.small_size_m), "is no small piece")
    check_each(population.mass_kg[slots] == column(record, "mass_kg"), "has another mass")
    check_each(population.kind[slots] == record["kind"], "is of another kind")
    check_each(column(record, "risk") >= 0, "has an impossible risk")
    if reason in (LANDS, ESCAPES):
        check_each([population.fate(slot)[0] == reason for slot in slots], "has another fate")
        check_each(population.epoch_s[slots] == t_s, "was due to go earlier")
        return
    check(reason == "reentry", f"no batch leaves for the reason {reason!r}")
    check(drift is not None, "nothing re-enters without secular steps")
    if drift is not None and not drift.custom:
        check_each(_is_due(drift, slots, t_s), "is not due to re-enter")


def _is_due(drift: Drift, slots: Ints, t_s: float) -> Flags:
    half_part_s = 0.5 * (drift.end_s - drift.start_s) / PARTS_OF_A_STEP
    return np.abs(drift.predict(slots)[:, REENTRY] - t_s) <= half_part_s + 1e-9 * t_s
