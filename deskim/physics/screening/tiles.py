"""The float32 layout of a population that the screen reads."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from deskim.physics.jit import kernel, vectorised
from deskim.physics.orbits.orbit import apoapsis_m, periapsis_m
from deskim.physics.orbits.table import ELEMENTS, ORBIT, Orbits, complete
from deskim.physics.vectors import Floats, Ints

Tiles = NDArray[np.float32]

# A tile holds each field for TILE bodies side by side, with lengths in central radii.
TILE = 128
NX, NY, NZ, HX, HY, HZ, U, GX, GY, GZ, G, W, SIZE, LOW, HIGH, TEAM = range(16)
FIELDS = 16
NOWHERE = 3e38

# A row of bounds holds for all the bodies in a tile. MOST_TILT is the sine of an inclination.
FLOOR, CEILING, MOST_G, MOST_W, MOST_SIZE, MOST_TILT = range(6)
NO_BOUNDS = np.empty((0, 6), dtype=np.float32)


def empty_tiles(bodies: int) -> Tiles:
    """Tiles with room for some bodies, aligned to cache lines."""
    size = -(-bodies // TILE) * FIELDS * TILE
    memory = np.zeros(size + 16, dtype=np.float32)
    skip = -memory.ctypes.data % 64 // 4
    tiles = memory[skip : skip + size].reshape(-1, FIELDS, TILE)
    tiles[:, LOW] = NOWHERE
    return tiles


def field_of(tiles: Tiles, field: int, places: Ints) -> Tiles:
    return tiles.reshape(-1).take(places + places // TILE * (FIELDS - 1) * TILE + field * TILE)


def vacate(tiles: Tiles, places: Ints | int) -> None:
    """Take bodies out of the screen's sight."""
    tiles[places // TILE, LOW, places % TILE] = NOWHERE


@kernel
def derive(
    orbits: Orbits, tiles: Tiles, slots: Ints, gm: float, surface_m: float, reach_m: float
) -> None:
    """Complete the orbits of some bodies, and write them into the tiles."""
    for k in slots:
        row = orbits[k]
        orbit = complete(row, gm)
        t, lane = k // TILE, k % TILE
        u = surface_m / orbit.semilatus_m
        for axis in range(3):
            tiles[t, NX + axis, lane] = orbit.normal[axis]
            tiles[t, GX + axis, lane] = u * orbit.e * orbit.apse[axis]
            tiles[t, HX + axis, lane] = -u * orbit.e * orbit.across[axis]
        low = max(periapsis_m(orbit) / surface_m, 1.0)
        high = apoapsis_m(orbit) / surface_m
        size = max(row["radius_m"], row["influence_m"], 0.5 * reach_m) / surface_m
        tiles[t, U, lane], tiles[t, G, lane], tiles[t, W, lane] = u, u * orbit.e, 1.0 / low
        # Each bound moves outwards by more than float32 can round it back.
        tiles[t, SIZE, lane] = 1.00001 * size + 2e-7 * u * low * low
        tiles[t, LOW, lane] = low - size - 2e-7 * (low + size)
        tiles[t, HIGH, lane] = min(1.0000002 * (high + size), 0.5 * NOWHERE)
        tiles[t, TEAM, lane] = row["group"] if abs(row["group"]) < 2**24 else 0.0


@vectorised
def read(flat: Tiles, position: int, field: int) -> np.float32:
    """From flattened tiles."""
    # An unsigned index spares the check for counting from the end, which blocks vectorising.
    return flat[np.uint64(position + field * TILE)]  # type: ignore[no-any-return]


@vectorised
def position_of(place: int) -> int:
    """Where the first field of a body lies in flattened tiles."""
    return place // TILE * FIELDS * TILE + place % TILE


@vectorised
def tilt_of(flat: Tiles, position: int) -> np.float32:
    nx, ny = read(flat, position, NX), read(flat, position, NY)
    return np.sqrt(nx * nx + ny * ny)  # type: ignore[no-any-return]


def empty_bounds(tiles: Tiles) -> Tiles:
    bounds = np.zeros((len(tiles), NO_BOUNDS.shape[1]), dtype=np.float32)
    bounds[:, FLOOR] = NOWHERE
    return bounds


def floors_of(tiles: Tiles) -> Tiles:
    """Bounds for tiles in order of LOW, which say nothing else and so rule out the quick test."""
    bounds = np.full((len(tiles), NO_BOUNDS.shape[1]), np.inf, dtype=np.float32)
    bounds[:, FLOOR] = tiles[:, LOW, 0]
    return bounds


@kernel
def gather(
    tiles: Tiles, slots: Ints, gathered: Tiles, bounds: Tiles, owners: Ints, first_place: int
) -> None:
    """Copy bodies into other tiles from a place on, and widen the bounds of those to hold them."""
    source, target = tiles.reshape(-1), gathered.reshape(-1)
    for k in range(len(slots)):
        place = first_place + k
        old, new, tile = position_of(slots[k]), position_of(place), place // TILE
        owners[place] = slots[k]
        for field in range(FIELDS):
            target[np.uint64(new + field * TILE)] = read(source, old, field)
        bounds[tile, FLOOR] = min(bounds[tile, FLOOR], read(source, old, LOW))
        bounds[tile, CEILING] = max(bounds[tile, CEILING], read(source, old, HIGH))
        bounds[tile, MOST_G] = max(bounds[tile, MOST_G], read(source, old, G))
        bounds[tile, MOST_W] = max(bounds[tile, MOST_W], read(source, old, W))
        bounds[tile, MOST_SIZE] = max(bounds[tile, MOST_SIZE], read(source, old, SIZE))
        bounds[tile, MOST_TILT] = max(bounds[tile, MOST_TILT], tilt_of(source, old))


def fixed_orbits(
    gm: float,
    surface_m: float,
    elements: Floats,
    radii_m: ArrayLike,
    reach_m: float = 0.0,
    **columns: ArrayLike,
) -> tuple[Orbits, Tiles]:
    """Both layouts for bodies that are in no population, numbered from 0."""
    orbits, tiles = np.zeros(len(elements), ORBIT), empty_tiles(len(elements))
    slots = np.arange(len(elements))
    given = {"radius_m": radii_m, "until_s": np.inf, "id": slots, **columns}
    for name, values in (*zip(ELEMENTS, elements.T, strict=True), *given.items()):
        orbits[name] = values
    derive(orbits, tiles, slots, gm, surface_m, reach_m)
    orbits.flags.writeable = False  # As a population's are, or the search would compile twice.
    return orbits, tiles
