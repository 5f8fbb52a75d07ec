"""An averaged run deals its bodies into lots, and screens each lot by itself."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from deskim.physics.screening.screen import unsorted_pairs
from deskim.physics.screening.sorted_tiles import SORTING_COST, SortedTiles, by_apsides
from deskim.physics.screening.sweep import FEW, Mapper, Search, sorted_sweep
from deskim.physics.screening.tiles import Tiles
from deskim.physics.vectors import Floats, Ints

Deal = Callable[[Ints], list[Ints]]  # From slots to those of each lot.


def sweep_lots(
    tiles: Tiles,
    stamps: Ints,
    small: NDArray[np.bool_],
    new: Ints,
    deal: Deal,
    search: Search,
    mapper: Mapper,
) -> list[Floats]:
    """As `sweep_by_size`, but `search` may get pairs from two lots, and must pass them over."""
    new_small, new_large, found = new[small[new]], new[~small[new]], []
    if len(new_large) < SORTING_COST:
        large_stamps = stamps * ~small  # The small rank lowest, so that all of them are met.
        large_stamps.flags.writeable = False  # As `stamps` are, or the screen would compile twice.
        parts = [new_large[k : k + FEW // 2] for k in range(0, len(new_large), FEW // 2)]
        found = [*mapper(lambda part: search(unsorted_pairs(tiles, large_stamps, part)), parts)]
        new_large = new_large[:0]
    if not (len(new_large) or len(new_small)):
        return found
    is_old = (stamps > 0) & (stamps < stamps[new].min())
    old_large = np.flatnonzero(is_old & ~small)
    old_small = np.flatnonzero(is_old & small) if len(new_large) else new[:0]

    def across(probes: Ints, large: Ints) -> list[Floats]:
        if not (len(probes) and len(large)):
            return []
        if len(probes) < SORTING_COST:
            (laid := SortedTiles(len(large))).append(tiles, large)
        else:
            laid = by_apsides(tiles, large)
        return [search(laid.pairs_with(tiles, probes))]

    def sweep_lot(lot: tuple[Ints, Ints, Ints, Ints]) -> list[Floats]:
        old_large, new_large, old_small, new_small = lot
        large = np.concatenate([old_large, new_large])
        among = sorted_sweep(tiles, stamps, large, new_large, search, map) if len(new_large) else []
        return among + across(new_small, large) + across(old_small, new_large)

    lots = zip(*map(deal, (old_large, new_large, old_small, new_small)), strict=True)
    return found + [part for parts in mapper(sweep_lot, lots) for part in parts]
