"""Screen bodies that come a few at a time, as mergers do, against all the others."""

import numpy as np

from deskim.physics.search.screen import unsorted_pairs
from deskim.physics.search.shelves import Shelf, by_apsides, ranks, spare_for
from deskim.physics.search.tiles import TILE, Tiles, vacate
from deskim.physics.vectors import Ints

# Sorting the bodies onto a shelf costs as much as screening this many newcomers without one.
SORTING_COST = 200
_NO_PLACE = -1


class Newcomers:
    """Adds them to a shelf of the others: a sweep's, or its own once enough have come."""

    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        """Call this when bodies have come or changed without being screened here."""
        self._shelf: Shelf | None = None
        self._screened = 0

    def adopt(self, shelf: Shelf, room: int) -> None:
        """Go on with a shelf of all live bodies, whose slots are under `room`."""
        self._shelf, self._ranks = shelf, ranks(len(shelf.slots))
        places = np.full(room + 1, _NO_PLACE)  # Empty places have the slot −1, and go to the last.
        places[shelf.slots] = self._ranks
        self._places = places[:room].data

    def forget(self, slot: int) -> None:
        if self._shelf is not None and slot < len(self._places) and self._places[slot] != _NO_PLACE:
            vacate(self._shelf.tiles, self._places[slot])
            self._places[slot] = _NO_PLACE

    def pairs(self, tiles: Tiles, stamps: Ints, new: Ints) -> Ints:
        """The pairs that pass and have a new body in them. Those have the highest `stamps`."""
        self._screened += len(new)
        shelf = self._shelf
        if shelf is None and self._screened < SORTING_COST:
            return unsorted_pairs(tiles, stamps, new)
        if (
            shelf is None
            or shelf.end + len(new) > len(shelf.slots)
            or len(stamps) > len(self._places)
        ):
            old = np.flatnonzero((stamps > 0) & (stamps < stamps[new].min()))
            self.adopt(shelf := by_apsides(tiles, old, spare_for(len(old))), len(stamps))
        for place, slot in enumerate(new.tolist(), shelf.end):
            self.forget(slot)
            self._places[slot] = place
        places = shelf.put(tiles, new)
        return shelf.pairs_among(places, (0, -(-shelf.end // TILE)), self._ranks, shelf.bounds)
