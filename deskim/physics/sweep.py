"""Screen new bodies against a population, on threads, and search the pairs that pass."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from deskim.physics.screen import OWN_TILE, screen
from deskim.physics.table import LOW, TEAM, TILE, Tiles, empty_tiles, gather
from deskim.physics.vectors import Floats, Ints

Mapper = Callable[[Callable[[Any], Floats], Iterable[Any]], Iterator[Floats]]
Search = Callable[[Ints], Floats]

# Fewer new bodies than this are not worth sorting the population for.
_FEW = 64
_PROBES_A_TASK = 8 * TILE


def passing_pairs(
    tiles: Tiles, probes: Ints, first_tile: int, end_tile: int, ordered: bool, rank: Ints
) -> Ints:
    """`screen`, with as much room for pairs as it turns out to need."""
    room = 64 * len(probes) + 256
    while True:
        pairs = np.empty((room, 2), dtype=np.int64)
        room = screen(tiles, probes, first_tile, end_tile, ordered, rank, pairs)
        if room <= len(pairs):
            return pairs[:room]


def field(tiles: Tiles, which: int, slots: Ints) -> Tiles:
    return tiles[:, which].reshape(-1)[slots]


def _by_periapsis(tiles: Tiles, slots: Ints) -> Ints:
    return slots[np.argsort(field(tiles, LOW, slots))]


def sweep(tiles: Tiles, stamps: Ints, new: Ints, search: Search, mapper: Mapper) -> list[Floats]:
    """Search every pair that has a new body in it, once.

    `stamps` is 0 for an empty slot, and highest for the new bodies. The work is cut up in the
    same way for any number of threads.
    """
    if len(new) < _FEW:
        return [search(passing_pairs(tiles, new, 0, len(tiles), False, stamps))]
    teams = field(tiles, TEAM, new)
    one_team = teams[0] != 0 and bool((teams == teams[0]).all())
    old = _by_periapsis(tiles, np.flatnonzero((stamps > 0) & (stamps < stamps[new].min())))
    gap = np.full(-len(old) % TILE, -1)
    slots = np.concatenate([old, gap, _by_periapsis(tiles, new)])
    ordered = empty_tiles(len(slots))
    gather(tiles, slots, ordered)
    first_new = len(slots) - len(new)
    rank = -np.arange(len(ordered) * TILE)
    rank[:first_new] = -len(rank)

    def task(first_tile: int, end_tile: int, start: int) -> Floats:
        probes = np.arange(start, min(start + _PROBES_A_TASK, len(slots)))
        return search(slots[passing_pairs(ordered, probes, first_tile, end_tile, True, rank)])

    starts = range(first_new, len(slots), _PROBES_A_TASK)
    found: list[Floats] = []
    if len(old):
        found += mapper(partial(task, 0, first_new // TILE), starts)
    if not one_team:
        found += mapper(partial(task, OWN_TILE, len(ordered)), starts)
    return found
