"""Bodies in tiles of like orbits, so that the screen can pass over most tiles."""

import numpy as np

from deskim.physics.screening.screen import passing_pairs, unsorted_pairs
from deskim.physics.screening.tiles import (
    CEILING,
    HIGH,
    LOW,
    NOWHERE,
    TILE,
    Tiles,
    empty_bounds,
    empty_tiles,
    field_of,
    gather,
    vacate,
)
from deskim.physics.vectors import Ints

Span = tuple[int, int]  # From one tile to before another.
_LEAST_SPARE = 2048
# Sorting the bodies costs as much as screening this many newcomers against unsorted ones.
SORTING_COST = 200
_NO_PLACE = -1


class SortedTiles:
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
    """The room that sorted tiles of so many bodies keep for those that come later."""
    return _LEAST_SPARE + count // 16


def by_apsides(tiles: Tiles, slots: Ints, spare: int = 0) -> SortedTiles:
    """With like apsides, a tile spans little more than each of its bodies."""
    apsides = np.array([field_of(tiles, field, slots) for field in (LOW, HIGH)])
    order = np.concatenate(_in_tiles(np.arange(len(slots)), 1 / np.maximum(apsides, 1)))
    ordered = SortedTiles(len(slots) + spare)
    ordered.append(tiles, slots[order])
    return ordered


def _in_tiles(rows: Ints, places: Tiles) -> list[Ints]:
    """Halve the rows along whichever coordinate they spread more in, until each part is a tile."""
    if len(rows) <= TILE:
        return [rows]
    own, half = places.take(rows, axis=1), TILE * -(-len(rows) // (2 * TILE))
    rows = rows[np.argpartition(own[np.ptp(own, axis=1).argmax()], half)]
    return _in_tiles(rows[:half], places) + _in_tiles(rows[half:], places)


def ranks(count: int, step: int = 1) -> Ints:
    """Rising or falling. They are read-only, as stamps are, or the screen would compile twice."""
    rank = np.arange(0, count * step, step)
    rank.flags.writeable = False
    return rank


class Newcomers:
    """Screens bodies that come a few at a time, as mergers do, against all the others.

    It adds them to sorted tiles of the others: a sweep's, or its own once enough have come.
    """

    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        """Call this when bodies have come or changed without being screened here."""
        self._sorted: SortedTiles | None = None
        self._screened = 0

    def adopt(self, ordered: SortedTiles, room: int) -> None:
        """Go on with the sorted tiles of all live bodies, whose slots are under `room`."""
        self._sorted, self._ranks = ordered, ranks(len(ordered.slots))
        places = np.full(room + 1, _NO_PLACE)  # Empty places have the slot −1, and go to the last.
        places[ordered.slots] = self._ranks
        self._places = places[:room].data

    def forget(self, slot: int) -> None:
        if (
            self._sorted is not None
            and slot < len(self._places)
            and self._places[slot] != _NO_PLACE
        ):
            vacate(self._sorted.tiles, self._places[slot])
            self._places[slot] = _NO_PLACE

    def pairs(self, tiles: Tiles, stamps: Ints, new: Ints) -> Ints:
        """The pairs that pass and have a new body in them. Those have the highest `stamps`."""
        self._screened += len(new)
        ordered = self._sorted
        if ordered is None and self._screened < SORTING_COST:
            return unsorted_pairs(tiles, stamps, new)
        if (
            ordered is None
            or ordered.end + len(new) > len(ordered.slots)
            or len(stamps) > len(self._places)
        ):
            old = np.flatnonzero((stamps > 0) & (stamps < stamps[new].min()))
            self.adopt(ordered := by_apsides(tiles, old, spare_for(len(old))), len(stamps))
        for place, slot in enumerate(new.tolist(), ordered.end):
            self.forget(slot)
            self._places[slot] = place
        places = ordered.put(tiles, new)
        return ordered.pairs_among(
            places, (0, -(-ordered.end // TILE)), self._ranks, ordered.bounds
        )
