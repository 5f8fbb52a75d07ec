"""One secular step of the mean elements: J2 precession and drag.

Replay recomputes this step, so its results are part of the log format and must not change.
"""

import math

import numpy as np

from deskim.physics.drag import decay
from deskim.physics.jit import internal, kernel
from deskim.physics.kepler import wrapped
from deskim.physics.table import EPOCH, UNTIL
from deskim.physics.vectors import Floats, Ints

REENTRY = 6


@internal
def _j2_rates(
    gm: float, j2_m2: float, a_m: float, e: float, cos_i: float
) -> tuple[float, float, float]:
    """First-order rates of the node, the periapsis and the mean anomaly. `j2_m2` is J2·R²."""
    flat = (1.0 - e) * (1.0 + e)
    rate = 0.75 * j2_m2 * math.sqrt(gm / a_m) / (a_m * a_m * a_m * flat * flat)
    squared = cos_i * cos_i
    return (
        -2.0 * rate * cos_i,
        rate * (5.0 * squared - 1.0),
        rate * math.sqrt(flat) * (3.0 * squared - 1.0),
    )


@kernel
def j2_rates_rad_s(
    gm: float, j2_m2: float, a_m: float, e: float, i_rad: float
) -> tuple[float, float, float]:
    return _j2_rates(gm, j2_m2, a_m, e, math.cos(i_rad))


@kernel
def advance(
    rows: Floats,
    slots: Ints,
    ballistic_m2_kg: Floats,
    owed_m: Floats,
    precession_s: Floats,
    constants: tuple[float, float, float, float],
    air: Floats,
    end_s: float,
) -> Floats:
    """For each body, its six elements at `end_s` and the time of its re-entry, or inf.

    `constants` are GM, the central radius, J2 and the radius of re-entry. Drag acts from each
    body's epoch on, after the drops of periapsis and apoapsis that it is owed.
    Precession acts for the span given.
    """
    gm, surface_m, j2, floor_m = constants
    j2_m2 = j2 * surface_m * surface_m
    result = np.empty((len(slots), 7))
    for k in range(len(slots)):
        slot = slots[k]
        a_m, e, i_rad, mean_rad = rows[slot, 0], rows[slot, 1], rows[slot, 2], rows[slot, 5]
        if owed_m[k, 1] != 0.0 and rows[slot, UNTIL] == math.inf:
            low_m = max(a_m * (1.0 - e) - owed_m[k, 0], surface_m)
            high_m = max(a_m * (1.0 + e) - owed_m[k, 1], low_m)
            a_m, e = 0.5 * (high_m + low_m), (high_m - low_m) / (high_m + low_m)
        span_s = end_s - rows[slot, EPOCH]
        motion = math.sqrt(gm / abs(a_m * a_m * a_m))
        new_a_m, new_e, covered_rad, reentry_s = a_m, e, motion * span_s, math.inf
        turn_s = 0.0
        if rows[slot, UNTIL] == math.inf:  # Bodies that land or leave feel no secular force.
            if a_m * (1.0 - e) <= floor_m:
                reentry_s = -mean_rad % math.tau / motion
            else:
                turn_s = 0.5 * precession_s[k]
                if ballistic_m2_kg[k] > 0.0:
                    new_a_m, new_e, covered_rad, reentry_s = decay(
                        gm, surface_m, air, floor_m, (a_m, e), ballistic_m2_kg[k], span_s
                    )
        node_rad, apse_rad, mean_rad = rows[slot, 3], rows[slot, 4], mean_rad + covered_rad
        if turn_s * j2_m2 != 0.0:
            cos_i = math.cos(i_rad)
            first, last = (
                _j2_rates(gm, j2_m2, a_m, e, cos_i),
                _j2_rates(gm, j2_m2, new_a_m, new_e, cos_i),
            )
            node_rad = wrapped(node_rad + turn_s * (first[0] + last[0]))
            apse_rad = wrapped(apse_rad + turn_s * (first[1] + last[1]))
            mean_rad += turn_s * (first[2] + last[2])
        result[k, 0], result[k, 1], result[k, 2] = new_a_m, new_e, i_rad
        result[k, 3], result[k, 4] = node_rad, apse_rad
        result[k, 5] = wrapped(mean_rad) if e < 1.0 else mean_rad
        result[k, REENTRY] = rows[slot, EPOCH] + reentry_s
    return result
