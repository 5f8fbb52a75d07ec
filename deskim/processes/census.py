"""Count the population, and sum Öpik's rate over the pairs whose orbits cross."""

import math
from typing import NamedTuple

import numpy as np
import simpy

from deskim.model import records
from deskim.model.fields import Flags
from deskim.model.records import ClosingRates, Counts, Record, SmallCounts, SmallRates
from deskim.model.shells import round_shells_m
from deskim.model.sizes import least_radius_m
from deskim.physics.keyed import key
from deskim.physics.search.meetings import FIRST, RATE, SECOND
from deskim.physics.vectors import Floats, Ints
from deskim.processes.avoidance import Avoidance
from deskim.processes.census_times import Bursts, Turnover
from deskim.processes.left_out import left_out_per_s
from deskim.processes.measures import Measures
from deskim.processes.pairs import Pairs
from deskim.world.clock import Rank
from deskim.world.counts import bodies_by_region, bodies_by_size, in_low_orbit
from deskim.world.mutator import World
from deskim.world.population import Population

_LOW_ORBIT_SHELLS_M = np.arange(0.0, 2_000_001.0, 50_000.0)


class Rates(NamedTuple):
    """The two slots of each pair, its collisions a second, and those that are avoided."""

    first: Ints
    second: Ints
    hits: Floats
    avoided: Floats


class Census:
    """Logs a `census` after each secular step, and after a burst of changes within one.

    Without steps it does so at the start, after changes to a twentieth of the bodies, and when
    some have changed and the time has grown by a factor of √2.
    """

    def __init__(
        self, world: World, pairs: Pairs, avoidance: Avoidance, reach_m: float, step_s: float | None
    ) -> None:
        self._world = world
        self._clock = world.clock
        self._population = world.population
        self._pairs = pairs
        self._avoidance = avoidance
        self._reach_m = reach_m
        self._by_region = (
            world.population.central.name == "earth" and world.compatibility.logs_groups
        )
        self.measures = Measures(world)
        self._due = False
        self._stale = False
        self._turnover = None if step_s else Turnover()
        self._bursts = Bursts(step_s) if step_s and world.compatibility.counts_bursts else None

    def follow(self, avoidance: Avoidance) -> None:
        self._avoidance = avoidance

    def request(self) -> None:
        """Take a census once this instant's pairs have been found."""
        if not self._due:
            self._due = True
            self._clock.at(self._clock.now, Rank.CENSUS).callbacks.append(self._take)

    def watch(self, record: Record) -> None:
        """This listens to the log."""
        if (timing := self._turnover or self._bursts) and timing.is_due_after(record):
            self.request()
        elif not (self._due or self._stale):
            self.go_on()

    def _go_stale(self) -> None:
        clock, self._stale = self._clock, True
        power = math.floor(2 * math.log2(max(clock.now, 1.0)))
        while (due_s := 2 ** (power / 2)) <= clock.now:
            power += 1
        clock.at(due_s, Rank.PAIRING).callbacks.append(
            lambda _: self.request() if self._stale else None
        )

    def recall(self, record: Record) -> None:
        """Follow a record of the past, so as to take the next census when an unbroken run would."""
        if timing := self._turnover or self._bursts:
            timing.is_due_after(record)

    def go_on(self) -> None:
        if self._turnover and self._turnover.changed:
            self._go_stale()

    def share_out_risk(self, results: Floats, t_s: float) -> Rates:
        """Give each body the rates of its pairs."""
        population, room, rates = self._population, self._population.room, self._rates(results)
        shares = sum(np.bincount(side, rates.hits, room) for side in (rates.first, rates.second))
        population.set_risk_rates(np.asarray(shares, np.float64), t_s)
        return rates

    def closing_rates(self) -> ClosingRates | None:
        """With the bodies that have come, changed and gone since the last census.

        There are none after a burst at this very instant, which says nothing of the time before.
        """
        if self._due and self._bursts:
            return None
        rates = self._rates(self._pairs.results())
        closing: ClosingRates = {"closing_rate_per_s": _total(rates.hits)}
        if self._population.small_size_m:
            closing["closing_small"] = self._small_rates(rates)
        return closing

    def _rates(self, results: Floats) -> Rates:
        population, avoidance = self._population, self._avoidance
        first, second = results[:, FIRST].astype(np.int64), results[:, SECOND].astype(np.int64)
        # Sums must not go by slot.
        order = _order_of(population.id[first], population.id[second])
        first, second, rates = first[order], second[order], results[:, RATE][order]
        rates /= self._world.average_over
        if not population.active.any():
            return Rates(first, second, rates, np.zeros(0))
        least_m = least_radius_m(avoidance.trackable_size_m or 0.0)
        dodged = population.active[first] & (population.radius_m[second] >= least_m)
        dodged |= population.active[second] & (population.radius_m[first] >= least_m)
        avoided = np.where(dodged, rates * (1 - avoidance.failure_rate), 0.0)
        return Rates(first, second, rates - avoided, avoided)

    def _take(self, _alarm: simpy.Event) -> None:
        population, results = self._population, self._pairs.results()
        self._due = self._stale = False
        rates = self.share_out_risk(results, self._clock.now)
        slots = population.taken_slots()
        shells = _Shells(population, slots)
        census: records.Census = {
            **self._world.stamp(),
            "event": "census",
            "count": len(slots),
            "active": int(np.count_nonzero(population.active[slots])),
            **shells.by_kind(),  # type: ignore[typeddict-item]
            "crossing_pairs": int(np.count_nonzero(results[:, RATE])),
            "collision_rate_per_s": _total(rates.hits),
            "avoided_rate_per_s": _total(rates.avoided),
        }
        if self._by_region and (regions := bodies_by_region(population)).keys() - {"low"}:
            census["by_region"] = regions
        if population.small_size_m:
            census["by_size"] = bodies_by_size(population)
            census["small"] = self._small(slots, shells, rates)
        if self._by_region and self._world.compatibility.counts_low_orbit:
            census["low_orbit"] = in_low_orbit(population, self._clock.now)
        if measured := self.measures.taken():
            census["measures"] = measured
        self._world.write(census)

    def _small(self, slots: Ints, shells: "_Shells", rates: Rates) -> SmallCounts:
        population = self._population
        small = population.small[slots]
        draw = key(self._world.seed, "left out", float(self._clock.now))
        return {
            "count": int(np.count_nonzero(small)),
            "by_shell": shells.of(small),
            **self._small_rates(rates),
            "left_out_per_s": left_out_per_s(population, slots[small], self._reach_m, draw),
        }

    def _small_rates(self, rates: Rates) -> SmallRates:
        population, sides = self._population, (rates.first, rates.second)
        with_small = np.logical_or(*(population.small[side] for side in sides))
        with_active = np.logical_or(*(population.active[side] for side in sides))
        return {
            "collision_rate_per_s": _total(rates.hits[with_small]),
            "on_active_per_s": _total(rates.hits[with_small & with_active]),
        }


class _Shells:
    """Bodies are placed by mean altitude, a less the central radius."""

    def __init__(self, population: Population, slots: Ints) -> None:
        central, self._kind_codes = population.central, population.kind_codes
        altitudes_m = population.mean_orbits["a_m"][slots] - central.radius_m
        edges_m = _LOW_ORBIT_SHELLS_M if central.name == "earth" else round_shells_m(altitudes_m)
        shells = np.floor((altitudes_m - edges_m[0]) / (edges_m[1] - edges_m[0]))
        # The first and the last place are for the bodies outside the shells.
        self._places = np.clip(shells + 1, 0, len(edges_m)).astype(np.int64)
        self._edges_m, self._codes = edges_m, population.kind_code[slots]

    def of(self, chosen: Flags) -> list[int]:
        counts = np.bincount(self._places[chosen], minlength=len(self._edges_m) + 1)
        return [*counts[1:-1].tolist()]

    def by_kind(self) -> Counts:
        width, edges_m = len(self._edges_m) + 1, self._edges_m
        counts = np.bincount(
            self._codes * width + self._places, minlength=len(self._kind_codes) * width
        )
        totals, by_shell = {}, {}
        for kind, code in sorted(self._kind_codes.items()):
            if (row := counts[code * width : (code + 1) * width]).any():
                totals[kind], by_shell[kind] = int(row.sum()), row[1:-1].tolist()
        return {
            "by_kind": totals,
            "lowest_shell_m": float(edges_m[0]),
            "shell_m": float(edges_m[1] - edges_m[0]),
            "by_shell": by_shell,
        }


def _order_of(firsts: Ints, seconds: Ints) -> Ints:
    """Of distinct pairs of ids. One key sorts several times faster than two."""
    if max(firsts.max(initial=0), seconds.max(initial=0)) < 2**31:
        return np.argsort(firsts << 31 | seconds)
    return np.lexsort((seconds, firsts))


def _total(rates_per_s: Floats) -> float:
    return float(rates_per_s[rates_per_s > 0].sum())
