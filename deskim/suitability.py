"""Warnings about systems that the method does not suit."""

import numpy as np

from deskim.physics.table import RADIUS
from deskim.population import Population
from deskim.units import format_time


def precision_warnings(population: Population, reach_m: float, t_s: float) -> list[str]:
    """Late in a long run, float64 no longer places a small body to within its own size."""
    rows = population.rows[population.stamps > 0, : RADIUS + 1]
    sizes_m = np.maximum(2 * rows[:, RADIUS], reach_m)
    blur_m = np.finfo(float).eps * t_s * np.sqrt(population.central.gm_m3_s2 / np.abs(rows[:, 0]))
    count = np.count_nonzero((sizes_m > 0) & (blur_m > sizes_m))
    if count == 0:
        return []
    return [
        f"At {format_time(t_s)}, rounding moves {count:,} bodies by more than their diameter. "
        "Collisions between two such bodies may be missed."
    ]
