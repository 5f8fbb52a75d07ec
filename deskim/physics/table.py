"""The two layouts of a population that kernels read: float64 rows and float32 tiles."""

import numpy as np
from numpy.typing import NDArray

from deskim.physics.jit import internal, kernel
from deskim.physics.orbit import Orbit, apoapsis_m, orbit_from_elements, periapsis_m
from deskim.physics.vectors import Floats, Ints

Tiles = NDArray[np.float32]

# A row of inputs: the six elements, then these. Bodies that share a group other than 0 do not pair.
# `UNTIL` is when an infalling or unbound body lands or leaves, and otherwise inf.
EPOCH, RADIUS, INFLUENCE, UNTIL, GROUP, ID = range(6, 12)
# The rest of a row is derived from those by `derive`.
_SEMILATUS, _MOTION, _APSE, _ACROSS, _NORMAL = 12, 13, 14, 17, 20
INPUTS, ROW = 12, 23

# A tile holds each field for TILE bodies side by side, with lengths in central radii.
TILE = 128
NX, NY, NZ, GX, GY, GZ, U, G, W, SIZE, LOW, HIGH, TEAM = range(13)
FIELDS = 13
NOWHERE = 3e38


def empty_tiles(bodies: int) -> Tiles:
    """Tiles with room for some bodies, aligned to cache lines."""
    size = -(-bodies // TILE) * FIELDS * TILE
    memory = np.zeros(size + 16, dtype=np.float32)
    skip = -memory.ctypes.data % 64 // 4
    tiles = memory[skip : skip + size].reshape(-1, FIELDS, TILE)
    tiles[:, LOW] = NOWHERE
    return tiles


@internal
def load_orbit(rows: Floats, k: int, gm: float) -> Orbit:
    return Orbit(
        gm,
        rows[k, 0],
        rows[k, 1],
        rows[k, _SEMILATUS],
        rows[k, _MOTION],
        rows[k, 5],
        rows[k, EPOCH],
        (rows[k, _APSE], rows[k, _APSE + 1], rows[k, _APSE + 2]),
        (rows[k, _ACROSS], rows[k, _ACROSS + 1], rows[k, _ACROSS + 2]),
        (rows[k, _NORMAL], rows[k, _NORMAL + 1], rows[k, _NORMAL + 2]),
    )


@kernel
def derive(
    rows: Floats, tiles: Tiles, slots: Ints, gm: float, surface_m: float, reach_m: float
) -> None:
    """Complete the rows of some bodies from their inputs, and write them into the tiles."""
    for k in slots:
        elements = (rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], rows[k, 4], rows[k, 5])
        orbit = orbit_from_elements(gm, elements, rows[k, EPOCH])
        rows[k, _SEMILATUS], rows[k, _MOTION] = orbit.semilatus_m, orbit.motion_rad_s
        t, lane = k // TILE, k % TILE
        u = surface_m / orbit.semilatus_m
        for axis in range(3):
            rows[k, _APSE + axis] = orbit.apse[axis]
            rows[k, _ACROSS + axis] = orbit.across[axis]
            rows[k, _NORMAL + axis] = orbit.normal[axis]
            tiles[t, NX + axis, lane] = orbit.normal[axis]
            tiles[t, GX + axis, lane] = u * orbit.e * orbit.apse[axis]
        low = max(periapsis_m(orbit) / surface_m, 1.0)
        high = apoapsis_m(orbit) / surface_m
        size = max(rows[k, RADIUS], rows[k, INFLUENCE], 0.5 * reach_m) / surface_m
        tiles[t, U, lane], tiles[t, G, lane], tiles[t, W, lane] = u, u * orbit.e, 1.0 / low
        # Each bound moves outwards by more than float32 can round it back.
        tiles[t, SIZE, lane] = 1.00001 * size + 2e-7 * u * low * low
        tiles[t, LOW, lane] = low - size - 2e-7 * (low + size)
        tiles[t, HIGH, lane] = min(1.0000002 * (high + size), 0.5 * NOWHERE)
        tiles[t, TEAM, lane] = rows[k, GROUP] if abs(rows[k, GROUP]) < 2**24 else 0.0


@kernel
def gather(tiles: Tiles, slots: Ints, gathered: Tiles) -> None:
    """Copy bodies into other tiles, in the order given. A slot of −1 leaves a gap."""
    for k in range(len(slots)):
        slot = slots[k]
        if slot >= 0:
            for field in range(FIELDS):
                gathered[k // TILE, field, k % TILE] = tiles[slot // TILE, field, slot % TILE]
