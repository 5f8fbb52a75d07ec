"""Count the population, and sum Öpik's rate over the pairs whose orbits cross."""

import math
from collections import Counter

import numpy as np
import simpy

from deskim.log.writer import MOST_RISKIEST
from deskim.physics.search import FIRST, RATE, SECOND
from deskim.physics.vectors import Floats, Ints
from deskim.population import ACTIVE, KIND, RISK, RISK_RATE, Population, Record
from deskim.processes.clock import Rank
from deskim.processes.collisions import Collisions

_LOW_ORBIT_SHELLS_M = np.arange(0.0, 2_000_001.0, 50_000.0)


def count_kinds(population: Population) -> Counter[str]:
    return Counter(population.labels[population.stamps > 0, KIND].tolist())


def most_at_risk(population: Population, t_s: float) -> list[Record]:
    slots = population.live_slots()
    risks = population.risks(slots, t_s)
    return [
        {**population.identity(slots[k]), "risk": float(risks[k])}
        for k in np.argsort(-risks, kind="stable")[:MOST_RISKIEST]
        if risks[k] > 0
    ]


class Census:
    """Logs a `census` after each secular step.

    Without steps it does so at the start, after changes to a twentieth of the bodies, and when
    some have changed and the time has grown by a factor of √2.
    """

    def __init__(self, collisions: Collisions, stepped: bool) -> None:
        self._world, self._collisions = collisions.world, collisions
        self._due = False
        self.changes_to_go, self.stale = 0, False
        if not stepped:
            self._world.log.listeners.append(self._watch)

    def request(self) -> None:
        """Take a census once this instant's pairs have been found."""
        if not self._due:
            self._due = True
            clock = self._world.clock
            clock.at(clock.now, Rank.CENSUS).callbacks.append(self._take)

    def _watch(self, record: Record) -> None:
        if not self._due and record["event"].startswith("body_"):
            self.changes_to_go -= 1
            if self.changes_to_go <= 0:
                self.request()
            elif not self.stale:
                self.go_stale()

    def go_stale(self) -> None:
        clock, self.stale = self._world.clock, True
        power = math.floor(2 * math.log2(max(clock.now, 1.0)))
        while (due_s := 2 ** (power / 2)) <= clock.now:
            power += 1
        clock.at(due_s, Rank.PAIRING).callbacks.append(
            lambda _: self.request() if self.stale else None
        )

    def _take(self, _alarm: simpy.Event) -> None:
        world, population = self._world, self._world.population
        self._due = self.stale = False
        self.changes_to_go = max(1, len(population) // 20)
        rows, results = population.rows, world.pairs.waiting.current()
        first, second = results[:, FIRST].astype(np.int64), results[:, SECOND].astype(np.int64)
        slots, place = population.live_slots(), np.zeros(len(rows), dtype=np.int64)
        place[slots] = np.arange(len(slots))
        order = np.argsort(place[first] * len(rows) + place[second])  # Sums must not go by slot.
        first, second, rates = first[order], second[order], results[order, RATE]
        active = rows[:, ACTIVE] != 0
        dodged = active[first] | active[second]
        avoided = np.where(dodged, rates * (1 - self._collisions.avoidance.failure_rate), 0.0)
        rates = rates - avoided

        now_s = world.clock.now
        rows[:, RISK] += rows[:, RISK_RATE] * (now_s - population.risk_since_s)
        rows[:, RISK_RATE] = np.bincount(first, rates, len(rows)) + np.bincount(
            second, rates, len(rows)
        )
        population.risk_since_s = now_s
        fields = {
            "count": len(slots),
            "active": int(np.count_nonzero(active[slots])),
            **self._by_kind_and_altitude(slots),
            "crossing_pairs": int(np.count_nonzero(results[:, RATE])),
            "collision_rate_per_s": float(rates[rates > 0].sum()),
            "avoided_rate_per_s": float(avoided[avoided > 0].sum()),
        }
        world.write("census", fields)

    def _by_kind_and_altitude(self, slots: Ints) -> Record:
        """Bodies are placed by mean altitude, a less the central radius."""
        population, central = self._world.population, self._world.central
        altitudes_m = population.rows[slots, 0] - central.radius_m
        edges_m = _LOW_ORBIT_SHELLS_M if central.name == "earth" else _round_shells_m(altitudes_m)
        shells = np.floor((altitudes_m - edges_m[0]) / (edges_m[1] - edges_m[0]))
        shells = np.clip(shells + 1, 0, len(edges_m)).astype(np.int64)
        codes, width = population.kind_codes[slots], len(edges_m) + 1
        counts = np.bincount(codes * width + shells, minlength=len(population.kinds) * width)
        totals, by_shell = {}, {}
        for kind, code in sorted(population.kinds.items()):
            if (row := counts[code * width : (code + 1) * width]).any():
                totals[kind], by_shell[kind] = int(row.sum()), row[1:-1].tolist()
        return {
            "by_kind": totals,
            "lowest_shell_m": float(edges_m[0]),
            "shell_m": float(edges_m[1] - edges_m[0]),
            "by_shell": by_shell,
        }


def _round_shells_m(altitudes_m: Floats) -> Floats:
    """Some 20 to 40 shells that cover nearly all bodies."""
    bound = altitudes_m[altitudes_m > 0]
    low_m, high_m = np.quantile(bound, [0.002, 0.998]) if len(bound) else (0.0, 1.0)
    width_m = 2.0 ** math.ceil(math.log2(max(high_m - low_m, 1e-6 * high_m) / 40))
    return width_m * np.arange(math.floor(low_m / width_m), math.floor(high_m / width_m) + 2)
