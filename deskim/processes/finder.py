"""Find the next meetings of new bodies: the bridge from the population to the kernels."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import attrs
import numpy as np

from deskim.central import GRAVITATIONAL_CONSTANT
from deskim.physics.keyed import key
from deskim.physics.search import RESULTS, search
from deskim.physics.sweep import sweep
from deskim.physics.table import GROUP, INFLUENCE, LOW, NOWHERE, TILE, derive, empty_tiles
from deskim.physics.vectors import Floats, Ints
from deskim.population import ACTIVE, CLOUD, CONSTELLATION, MASS, Population

T = TypeVar("T")

_ALL_ACTIVE = -1
_WORTH_SHARING = 4096


@attrs.frozen(kw_only=True)
class Pairing:
    """Which bodies pair, and when they count as meeting."""

    seed: int
    reach_m: float
    sphere_of_influence: bool
    stochastic: bool
    pair_siblings: bool
    pair_active: bool

    @property
    def at_closest(self) -> bool:
        return self.reach_m > 0 or self.sphere_of_influence


class Finder:
    def __init__(self, population: Population, pairing: Pairing) -> None:
        self.population, self.pairing = population, pairing
        self.limit_s = math.inf  # Nothing is looked for beyond the next secular step.
        self.threads = 1
        self._pool: ThreadPoolExecutor | None = None
        self._tiles = empty_tiles(0)
        self._constellations: dict[str, int] = {"": 0}
        self.reseed(pairing.seed)

    def reseed(self, seed: int) -> None:
        gm, rules = self.population.central.gm_m3_s2, self.pairing
        self._settings = (
            gm,
            rules.reach_m,
            rules.at_closest,
            rules.stochastic,
            key(seed, "timing"),
            2,
        )

    def forget(self, slot: int) -> None:
        if slot < len(self._tiles) * TILE:
            self._tiles[slot // TILE, LOW, slot % TILE] = NOWHERE

    def meetings_of_new(self, slots: Ints, after_s: float) -> Floats:
        """Results of `search` for every pair that has one of these bodies in it."""
        self._prepare(slots)
        mapper = map if len(slots) < TILE else self._map
        stamps, meetings = self.population.stamps, partial(self.meetings, after_s=after_s)
        found = sweep(self._tiles, stamps, slots, meetings, mapper)
        return found[0] if len(found) == 1 else np.concatenate([np.empty((0, RESULTS)), *found])

    def meetings(self, pairs: Ints, after_s: float, engaged: bool = False) -> Floats:
        return search(self.population.rows, pairs, self._settings, after_s, self.limit_s, engaged)

    def rest(self) -> None:
        """Let the threads go."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def in_parts(self, work: Callable[[Ints], T], slots: Ints) -> list[T]:
        """Share out work that treats each body by itself."""
        if len(slots) < _WORTH_SHARING:
            return [work(slots)]
        return list(self._map(work, np.array_split(slots, self.threads)))

    def _map(self, work: Callable[[Any], T], jobs: Iterable[Any]) -> Iterator[T]:
        if self.threads == 1:
            return map(work, jobs)
        self._pool = self._pool or ThreadPoolExecutor(self.threads, "deskim")
        return self._pool.map(work, jobs)

    def _prepare(self, slots: Ints) -> None:
        rows, central = self.population.rows, self.population.central
        if len(self._tiles) * TILE < len(rows):
            tiles = empty_tiles(len(rows))
            tiles[: len(self._tiles)] = self._tiles
            self._tiles = tiles
        if len(slots) == 1 and not rows[slots[0], ACTIVE] and not rows[slots[0], CLOUD]:
            rows[slots[0], GROUP] = 0.0  # The usual merger, spared the cost of array indexing.
        else:
            rows[slots, GROUP] = self._groups(slots)
        if self.pairing.sphere_of_influence:
            a_m, e = rows[slots, 0], rows[slots, 1]
            mass_ratio = rows[slots, MASS] * GRAVITATIONAL_CONSTANT / central.gm_m3_s2
            rows[slots, INFLUENCE] = mass_ratio**0.4 * np.where(e < 1, a_m, a_m * (1 - e))
        constants = central.gm_m3_s2, central.radius_m, self.pairing.reach_m
        self.in_parts(lambda part: derive(rows, self._tiles, part, *constants), slots)

    def _groups(self, slots: Ints) -> Floats:
        rows = self.population.rows
        active = rows[slots, ACTIVE] != 0
        groups = np.where(active, float(_ALL_ACTIVE), 0.0)
        if self.pairing.pair_active:
            known = self._constellations
            names = self.population.labels[slots[active], CONSTELLATION]
            groups[active] = [known.setdefault(name, -len(known)) for name in names]
        if self.pairing.pair_siblings:
            return groups
        clouds = rows[slots, CLOUD]
        return np.where(clouds != 0, clouds, groups)
