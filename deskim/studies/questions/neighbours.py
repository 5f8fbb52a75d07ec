"""The bodies that can pass near one orbit during a step, and when each is there."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from deskim.model.bodies import Bodies, joined
from deskim.model.fields import Flags
from deskim.physics.steppers.j2 import j2_rates_rad_s
from deskim.physics.vectors import Floats, Ints
from deskim.studies.questions.futures import Future


class Stays(NamedTuple):
    """A body that changes has a row for each of its orbits. `small` is by the run's small size."""

    bodies: Bodies
    from_s: Floats
    until_s: Floats
    small: Flags

    def of(self, rows: Flags) -> "Stays":
        return Stays(self.bodies[rows], self.from_s[rows], self.until_s[rows], self.small[rows])


def turned_to(future: Future, slots: Ints, t_s: float) -> Floats:
    """The held elements, with the node and periapsis that J2 gives them at a time."""
    population, elements = future.population, future.held(slots, t_s)
    if future.step and future.j2_m2:
        since_s = np.maximum(population.born_s[slots], future.step["t"])
        for k in np.flatnonzero(since_s != t_s).tolist():
            elements[k] = precessed(future, elements[k], t_s - since_s.item(k))
    return elements


def precessed(future: Future, elements: Floats, span_s: float) -> Floats:
    a_m, e, i_rad = elements[:3].tolist()
    gm = future.population.central.gm_m3_s2
    node, apse, _ = j2_rates_rad_s(gm, future.j2_m2, a_m, e, math.cos(i_rad))
    moved: Floats = elements + span_s * np.array([0, 0, 0, node, apse, 0])
    return moved


class Neighbours:
    """Of an orbit from `t_s` on. The elements of all hold at that time.

    `own_slot` is that of the body on the orbit, if it is one of the future's. `fleet` is the
    constellation in which it keeps its place, if any.
    """

    def __init__(
        self,
        future: Future,
        t_s: float,
        orbit: Floats,
        margin_m: float,
        own_slot: int | None,
        fleet: str,
    ) -> None:
        self._future, self._t_s, self._own_slot = future, t_s, own_slot
        self._fleet = fleet.casefold()
        self._lowest_m = orbit.item(0) * (1 - orbit.item(1)) - margin_m
        self._highest_m = orbit.item(0) * (1 + orbit.item(1)) + margin_m
        self._tables: list[Bodies] = []
        self._small: list[Flags] = []
        self._from_s: list[float] = []
        self._until_s: list[float] = []
        self._row_of: dict[int, int] = {}
        self.add(future.population.taken_slots(), t_s)

    def add(self, slots: Ints, t_s: float) -> None:
        """Bodies have come, or have changed."""
        population = self._future.population
        self.remove(population.id[slots].tolist() if self._row_of else [], t_s)
        slots = slots[(population.until_s[slots] == math.inf) & ~self._are_its_own(slots)]
        a_m, e = self._future.held(slots, t_s)[:, :2].T
        radii_m = 1.01 * population.radius_m[slots]
        below = a_m * (1 - e) - radii_m < self._highest_m
        slots = slots[below & (a_m * (1 + e) + radii_m > self._lowest_m)]
        if len(slots) == 0 and self._tables:
            return
        slots = slots[np.argsort(population.id[slots])]
        elements = turned_to(self._future, slots, self._t_s)
        self._tables.append(population.bodies(slots, t_s, elements=elements))
        self._small.append(population.small[slots])
        self._row_of.update(zip(population.id[slots].tolist(), itertools.count(len(self._from_s))))
        self._from_s += [t_s] * len(slots)
        self._until_s += [math.inf] * len(slots)

    def _are_its_own(self, slots: Ints) -> Flags:
        """The body itself, the craft that are docked to it, and fellows that keep their phasing."""
        population, own = self._future.population, self._own_slot
        are_own = np.isin(slots, [] if own is None else population.docked(own))
        for name, code in population.constellation_codes.items():
            if name and name.casefold() == self._fleet:
                are_own |= population.active[slots] & (population.constellation_code[slots] == code)
        return are_own

    def remove(self, ids: list[int], t_s: float) -> None:
        for body_id in ids:
            if (row := self._row_of.pop(body_id, None)) is not None:
                self._until_s[row] = t_s

    def stays(self) -> Stays:
        times_s = np.array(self._from_s), np.array(self._until_s)
        return Stays(joined(self._tables, None), *times_s, np.concatenate(self._small))
