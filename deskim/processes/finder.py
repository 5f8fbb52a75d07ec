"""Find the next meetings of new bodies: the bridge from the population to the kernels."""

import math
from functools import partial

import attrs
import numpy as np

from deskim.model.central import GRAVITATIONAL_CONSTANT
from deskim.model.records import SecularStep
from deskim.physics.keyed import key, uniform_by_id
from deskim.physics.screening.lots import sweep_lots
from deskim.physics.screening.sorted_tiles import Newcomers
from deskim.physics.screening.sweep import FEW, sweep, sweep_by_size
from deskim.physics.screening.tiles import TILE, empty_tiles, vacate
from deskim.physics.search.meetings import GOING_ON, RESULTS, SearchSettings, search
from deskim.physics.vectors import Floats, Ints
from deskim.world.population import Population
from deskim.world.threads import Threads

_ALL_ACTIVE = -1


@attrs.frozen(kw_only=True)
class Pairing:
    """Which bodies pair, and when they count as meeting."""

    reach_m: float
    sphere_of_influence: bool
    stochastic: bool
    pair_siblings: bool
    pair_active: bool
    overlaps_meet: bool
    searches: bool = True

    @property
    def at_closest(self) -> bool:
        return self.reach_m > 0 or self.sphere_of_influence


class Finder:
    def __init__(
        self, population: Population, pairing: Pairing, threads: Threads, seed: int
    ) -> None:
        self._population, self._pairing, self._threads = population, pairing, threads
        self._gm = population.central.gm_m3_s2
        self._limit_s, self._first_seed, self._lots_key = math.inf, seed, 0
        self._forget_all()
        self.reseed(seed)

    def reseed(self, seed: int) -> None:
        pairing = self._pairing
        timing = pairing.at_closest, pairing.stochastic, key(seed, "timing")
        settings = SearchSettings(
            self._gm, pairing.reach_m, *timing, overlaps=pairing.overlaps_meet
        )
        self._settings = settings.plain()

    def follow_step(self, step: SecularStep) -> None:
        """Nothing is looked for beyond its end. An averaged run draws new lots for it."""
        self._limit_s, self._lots_key = step["until_s"], key(self._first_seed, "lots", step["t"])

    def _lots(self, slots: Ints) -> Ints:
        """Only bodies of one lot pair."""
        draws = uniform_by_id(self._lots_key, self._population.draw_key[slots])
        return (draws * self._population.screened_one_in).astype(np.int64)

    def _deal(self, slots: Ints) -> list[Ints]:
        lots = self._lots(slots).astype(np.uint8)  # Bytes sort in one pass.
        ends = np.bincount(lots, minlength=self._population.screened_one_in).cumsum()
        return np.split(slots[np.argsort(lots, kind="stable")], ends[:-1])

    def forget(self, slot: int) -> None:
        if slot < len(self._tiles) * TILE:
            vacate(self._tiles, slot)
            self._newcomers.forget(slot)

    def forget_batch(self, slots: Ints) -> None:
        vacate(self._tiles, slots[slots < len(self._tiles) * TILE])
        self._newcomers.start_afresh()

    def _forget_all(self) -> None:
        self._tiles, self._newcomers = empty_tiles(0), Newcomers()

    def rates_of_all(self, t_s: float) -> Floats:
        """Results of `search` with the mean rate of every pair, for a census that is past."""
        limit_s, self._limit_s = self._limit_s, t_s
        self._forget_all()
        slots = self._population.taken_slots()
        found = self.meetings_of_new(slots, t_s, GOING_ON) if len(slots) else np.empty((0, RESULTS))
        self._limit_s = limit_s
        self._forget_all()
        return found

    def meetings_of_new(self, slots: Ints, after_s: float, occasion: int) -> Floats:
        """Results of `search` for every pair that has one of these bodies in it."""
        if not self._pairing.searches:
            return np.empty((0, RESULTS))
        self._prepare(slots)
        population, tiles = self._population, self._tiles
        stamps, small = population.stamp, population.small
        if len(slots) < FEW and not (population.small_size_m and small[slots].any()):
            return self.meetings(self._newcomers.pairs(tiles, stamps, slots), after_s, occasion)
        self._newcomers.start_afresh()
        meetings = partial(self.meetings, after_s=after_s, occasion=occasion)
        mapper = map if len(slots) < TILE else self._threads.map
        if population.screened_one_in > 1:
            found = sweep_lots(tiles, stamps, small, slots, self._deal, meetings, mapper)
        elif population.small_size_m:
            found = sweep_by_size(tiles, stamps, small, slots, meetings, mapper)
        else:
            keep = partial(self._newcomers.adopt, room=len(stamps))
            found = sweep(tiles, stamps, slots, meetings, mapper, keep)
        return found[0] if len(found) == 1 else np.concatenate([np.empty((0, RESULTS)), *found])

    def meetings(self, pairs: Ints, after_s: float, occasion: int = GOING_ON) -> Floats:
        if self._population.assembly_codes:  # Docked craft never meet each other.
            first, second = self._population.assembly_code[pairs].T
            pairs = pairs[(first != second) | (first == 0)]
        if self._population.screened_one_in > 1:
            pairs = pairs[self._lots(pairs[:, 0]) == self._lots(pairs[:, 1])]
        return search(
            self._population.orbits, pairs, self._settings, after_s, self._limit_s, occasion
        )

    def _prepare(self, slots: Ints) -> None:
        population = self._population
        if len(self._tiles) * TILE < population.room:
            tiles = empty_tiles(population.room)
            tiles[: len(self._tiles)] = self._tiles
            self._tiles = tiles
        self._threads.in_parts(self._prepare_part, slots)

    def _prepare_part(self, slots: Ints) -> None:
        population, slot = self._population, slots.item(0)
        is_grouped = population.active[slot] or population.cloud[slot] or population.group[slot]
        if len(slots) > 1 or is_grouped:  # The usual merger is spared the cost of array indexing.
            population.set_groups(slots, self._groups(slots))
        if self._pairing.sphere_of_influence:
            a_m, e = population.a_m[slots], population.e[slots]
            mass_ratio = population.mass_kg[slots] * GRAVITATIONAL_CONSTANT / self._gm
            population.set_influences(slots, mass_ratio**0.4 * np.where(e < 1, a_m, a_m * (1 - e)))
        population.ready_for_search(self._tiles, self._pairing.reach_m, slots)

    def _groups(self, slots: Ints) -> Ints:
        population = self._population
        active = population.active[slots]
        groups = np.where(active, _ALL_ACTIVE, 0)
        if self._pairing.pair_active:
            groups[active] = -population.constellation_code[slots[active]]
        if self._pairing.pair_siblings:
            return groups
        clouds = population.cloud[slots]
        return np.where(clouds != 0, clouds, groups)
