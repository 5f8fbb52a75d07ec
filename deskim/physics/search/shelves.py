"""Bodies in tiles of like orbits, so that the screen can pass over most tiles."""

import numpy as np

from deskim.physics.search.screen import passing_pairs
from deskim.physics.search.tiles import (
    CEILING,
    HIGH,
    LOW,
    NOWHERE,
    TILE,
    Tiles,
    empty_bounds,
    empty_tiles,
    gather,
)
from deskim.physics.vectors import Ints

Span = tuple[int, int]  # From one tile to before another.
_LEAST_SPARE = 2048


class Shelf:
    """A copy of some bodies' tiles in another order. `slots` says who is at each place."""

    def __init__(self, room: int) -> None:
        self.tiles = empty_tiles(room)
        self.bounds, self.slots = empty_bounds(self.tiles), np.full(len(self.tiles) * TILE, -1)
        self.end = 0  # The first place that is free.
        self._places = np.arange(len(self.slots))

    def put(self, tiles: Tiles, slots: Ints) -> Ints:
        """Returns their places."""
        first, self.end = self.end, self.end + len(slots)
        gather(tiles, slots, self.tiles, self.bounds, self.slots, first)
        return self._places[first : self.end]

    def append(self, tiles: Tiles, slots: Ints) -> tuple[Ints, Span]:
        """As `put`, in tiles that no later body will share."""
        first_tile, places = self.end // TILE, self.put(tiles, slots)
        self.end += -self.end % TILE
        return places, (first_tile, self.end // TILE)

    def periapsis_bounds(self) -> Tiles:
        """With these, a probe meets only the tiles that have a periapsis as high as its own."""
        bounds, lows = self.bounds.copy(), self.tiles[:, LOW]
        bounds[:, CEILING] = lows.max(axis=1, where=lows < NOWHERE, initial=-NOWHERE)
        return bounds

    def pairs_among(self, places: Ints, span: Span, rank: Ints, bounds: Tiles) -> Ints:
        """The slots of the pairs that pass, of some of its own bodies and a span of its tiles."""
        return self.slots.take(passing_pairs(self.tiles, places, self.tiles, bounds, span, rank))

    def pairs_with(self, tiles: Tiles, slots: Ints) -> Ints:
        """The slots of the pairs that pass, of some other bodies and all of its own."""
        pairs = passing_pairs(tiles, slots, self.tiles, self.bounds, (0, len(self.tiles)), ranks(0))
        pairs[:, 1] = self.slots[pairs[:, 1]]
        return pairs


def spare_for(count: int) -> int:
    """The room that a shelf of so many bodies keeps for those that come later."""
    return _LEAST_SPARE + count // 16


def by_apsides(tiles: Tiles, slots: Ints, spare: int = 0) -> Shelf:
    """With like apsides, a tile spans little more than each of its bodies."""
    apsides = np.array([tiles[slots // TILE, field, slots % TILE] for field in (LOW, HIGH)])
    order = np.concatenate(_in_tiles(np.arange(len(slots)), 1 / np.maximum(apsides, 1)))
    shelf = Shelf(len(slots) + spare)
    shelf.append(tiles, slots[order])
    return shelf


def _in_tiles(rows: Ints, places: Tiles) -> list[Ints]:
    """Halve the rows along whichever coordinate they spread more in, until each part is a tile."""
    if len(rows) <= TILE:
        return [rows]
    own, half = places[:, rows], TILE * -(-len(rows) // (2 * TILE))
    rows = rows[np.argpartition(own[np.ptp(own, axis=1).argmax()], half)]
    return _in_tiles(rows[:half], places) + _in_tiles(rows[half:], places)


def ranks(count: int, step: int = 1) -> Ints:
    """Rising or falling. They are read-only, as stamps are, or the screen would compile twice."""
    rank = np.arange(0, count * step, step)
    rank.flags.writeable = False
    return rank
