"""Screen new bodies against a population, on threads, and search the pairs that pass."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deskim.physics.screening import cells
from deskim.physics.screening.screen import OWN_TILE, passing_pairs, unsorted_pairs
from deskim.physics.screening.sorted_tiles import SortedTiles, Span, by_apsides, ranks, spare_for
from deskim.physics.screening.tiles import (
    FIELDS,
    HIGH,
    LOW,
    TEAM,
    TILE,
    Tiles,
    empty_tiles,
    field_of,
    floors_of,
)
from deskim.physics.vectors import Floats, Ints

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
Search = Callable[[Ints], Floats]

# Fewer new bodies than this are not worth sorting the population for.
FEW = 64
_LEAST_TILES_A_TASK, _TILE_PAIRS_A_TASK, _SMALL_A_TASK = 4, 800, 64 * TILE
_PAIRS_A_TASK = _ENTRIES_AT_ONCE = 20_000
# In cells, an entry or a pair that passes costs as much as this many pairs in the screen.
ENTRY_COST = 400
_WEDGES_PER_ROOT_PARTNER = 0.18


def sweep(
    tiles: Tiles,
    stamps: Ints,
    new: Ints,
    search: Search,
    mapper: Mapper,
    keep: Callable[[SortedTiles], object] | None = None,
) -> list[Floats]:
    """Search every pair that has a new body in it, once.

    `stamps` is 0 for an empty slot, and highest for the new bodies. The work is cut up in the
    same way for any number of threads. `keep` is given the sorted bodies, with room for more.
    """
    if len(new) < FEW:
        return [search(unsorted_pairs(tiles, stamps, new))]
    return sorted_sweep(tiles, stamps, np.flatnonzero(stamps > 0), new, search, mapper, keep)


def sorted_sweep(
    tiles: Tiles,
    stamps: Ints,
    slots: Ints,
    new: Ints,
    search: Search,
    mapper: Mapper,
    keep: Callable[[SortedTiles], object] | None = None,
) -> list[Floats]:
    """As `sweep`, among some `slots`, which include the new ones."""
    slots = slots[np.argsort(field_of(tiles, LOW, slots))]
    is_new = stamps[slots] >= stamps[new].min()
    in_team = _in_largest_team(field_of(tiles, TEAM, slots) * is_new)
    rest = np.flatnonzero(is_new & ~in_team)
    in_cells, flat_pairs = _sweep_cells(tiles, slots[rest], mapper)
    # Only the last block is swept against itself.
    blocks = np.flatnonzero(~is_new), np.flatnonzero(in_team), rest[in_cells], rest[~in_cells]
    ordered = SortedTiles(len(slots) + len(blocks) * TILE + (spare_for(len(slots)) if keep else 0))
    rank, laid = np.zeros(len(ordered.slots), np.int64), list[tuple[Ints, Span]]()
    for block in blocks:
        places, span = ordered.append(tiles, slots[block])
        rank[places] = -block
        laid.append((places, span))
    rank.flags.writeable = False  # As `ranks` are.
    bounds = ordered.periapsis_bounds()

    def task(job: tuple[Ints, Span]) -> Floats:
        return search(ordered.pairs_among(*job, rank, bounds))

    parts = (flat_pairs[k : k + _PAIRS_A_TASK] for k in range(0, len(flat_pairs), _PAIRS_A_TASK))
    found = [*mapper(task, _jobs(laid)), *mapper(search, parts)]
    if keep:
        keep(ordered)
    return found


def _jobs(blocks: list[tuple[Ints, Span]]) -> Iterator[tuple[Ints, Span]]:
    """Of each pair, the body with the lower periapsis probes the tile of the other."""
    for own, (places, (_, own_end)) in enumerate(blocks):
        spans = [span for k, (others, span) in enumerate(blocks) if k != own and len(others)]
        if own == len(blocks) - 1:
            spans.insert(0, (OWN_TILE, own_end))
        for first_tile, end_tile in spans:
            tiles = end_tile - first_tile if first_tile != OWN_TILE else len(places) // TILE
            size = TILE * max(_LEAST_TILES_A_TASK, _TILE_PAIRS_A_TASK // (tiles + 1))
            for start in range(0, len(places), size):
                yield places[start : start + size], (first_tile, end_tile)


def sweep_by_size(
    tiles: Tiles, stamps: Ints, small: NDArray[np.bool_], new: Ints, search: Search, mapper: Mapper
) -> list[Floats]:
    """As `sweep`, without the pairs of two bodies that are marked as `small`."""
    new_large = new[~small[new]]
    large_stamps, is_new = stamps * ~small, stamps >= stamps[new].min()
    old_large, new_small = np.flatnonzero(large_stamps * ~is_new), np.flatnonzero(small & is_new)
    large_stamps.flags.writeable = False  # As `stamps` are, or the screen would compile twice.
    found = sweep(tiles, large_stamps, new_large, search, mapper)
    if len(new_large) >= FEW:  # A few are screened against every tile, and so against the small.
        found += _across(tiles, np.flatnonzero(small & (stamps > 0)), new_large, search, mapper)
    return found + _across(tiles, new_small, old_large, search, mapper)


def _across(tiles: Tiles, small: Ints, large: Ints, search: Search, mapper: Mapper) -> list[Floats]:
    if len(small) == 0 or len(large) == 0:
        return []
    ordered = by_apsides(tiles, large)
    parts = (small[k : k + _SMALL_A_TASK] for k in range(0, len(small), _SMALL_A_TASK))
    return [*mapper(lambda probes: search(ordered.pairs_with(tiles, probes)), parts)]


def _in_largest_team(teams: Tiles) -> NDArray[np.bool_]:
    """Siblings, or active satellites, are then never screened against one another."""
    names, counts = np.unique(teams[teams != 0], return_counts=True)
    is_member: NDArray[np.bool_] = teams == (names[counts.argmax()] if len(names) else np.nan)
    return is_member


def _overlaps(sorted_lows: Tiles, highs: Tiles) -> int:
    count = len(highs)
    return (
        int(np.searchsorted(sorted_lows, np.sort(highs), "right").sum()) - count * (count + 1) // 2
    )


def _sweep_cells(tiles: Tiles, slots: Ints, mapper: Mapper) -> tuple[Any, Ints]:
    """Which bodies were screened against one another in cells, and the pairs that passed.

    None are, unless a trial of one wedge promises to beat the plain sweep.
    """
    unused = np.zeros(len(slots), dtype=bool), np.empty((0, 2), dtype=np.int64)
    partners = 4 * cells.FEWEST_WEDGES * ENTRY_COST  # For each body, below which cells cannot win.
    if len(slots) <= 2 * partners:
        return unused
    if _overlaps(field_of(tiles, LOW, slots), field_of(tiles, HIGH, slots)) <= partners * len(
        slots
    ):
        return unused
    bodies = tiles.transpose(0, 2, 1).reshape(-1, FIELDS)[slots]
    flat = cells.is_flat(bodies)
    if flat.mean() < 0.5:
        return unused
    bodies, slots = bodies[flat], slots[flat]
    overlaps = _overlaps(bodies[:, LOW], bodies[:, HIGH])
    wedges = round(_WEDGES_PER_ROOT_PARTNER * math.sqrt(overlaps / len(slots)))
    wedges = min(max(wedges, cells.FEWEST_WEDGES), cells.MOST_WEDGES)
    codes, cost = _sweep_wedge(bodies, wedges, 0)
    if ENTRY_COST and cost * wedges > overlaps:
        return unused
    others = (found for found, _ in mapper(partial(_sweep_wedge, bodies, wedges), range(1, wedges)))
    codes = np.sort(np.concatenate([codes, *others]))
    codes = codes[np.diff(codes, prepend=-1) > 0]
    return flat, slots[np.column_stack(np.divmod(codes, len(slots)))]


def _sweep_wedge(bodies: cells.Rows, wedges: int, wedge: int) -> tuple[Ints, int]:
    """The pairs that pass, each as one number; and, for the first wedge, the cost."""
    owners, lows, highs = cells.wedge_entries(bodies, wedge, wedges)
    # A few bands at a time stay in the cache.
    cuts = np.unique(np.searchsorted(lows, np.floor(lows[::_ENTRIES_AT_ONCE]))).tolist()
    found = []
    for part in itertools.starmap(slice, itertools.pairwise([*cuts, len(owners)])):
        tiles = empty_tiles(count := len(owners[part]))
        cells.lay_out(bodies, owners[part], lows[part], highs[part], tiles)
        span, rank = (OWN_TILE, len(tiles)), ranks(len(tiles) * TILE, -1)
        pairs = passing_pairs(tiles, np.arange(count), tiles, floors_of(tiles), span, rank)
        found.append(owners[part][pairs])
    one, two = np.concatenate(found).astype(np.int64).T
    codes = (np.minimum(one, two) * len(bodies) + np.maximum(one, two))[one != two]
    return codes, 0 if wedge else _overlaps(lows, highs) + ENTRY_COST * (len(owners) + len(codes))
