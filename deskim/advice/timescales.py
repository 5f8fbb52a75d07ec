"""The paper's timescales (Visser 2023, section 2), and whether the method suits a system."""

import math

import attrs
import numpy as np

from deskim.errors import InputError
from deskim.model.bodies import Bodies
from deskim.model.central import GRAVITATIONAL_CONSTANT, CentralBody
from deskim.world.population import Population


@attrs.frozen(kw_only=True)
class Timescales:
    """Order-of-magnitude figures, for a typical body of a population."""

    count: int
    orbit_s: float
    paper_collision_s: float
    scattering_s: float
    precession_s: float
    paper_pairs: float
    random_speed_m_s: float
    escape_speed_m_s: float
    hill_speed_m_s: float


def timescales(population: Population, scale: float = 1.0) -> Timescales | None:
    """None without two bound bodies. `scale` is how many bodies each stands for."""
    central, masses_kg = population.central, population.mass_kg
    slots = np.flatnonzero((population.stamp > 0) & (population.e < 1))
    if len(slots) < 2:
        return None
    count, gm = len(slots) * scale, central.gm_m3_s2
    a_m = float(np.median(population.a_m[slots]))
    radius_m = float(np.median(population.radius_m[slots]))
    mass_kg = float(np.median(masses_kg[slots]))
    # The paper's I is the greatest inclination in the disc, which is twice the typical one.
    typical_tilt = float(np.median(np.sin(population.i_rad[slots])))
    tilt = max(min(2 * typical_tilt, 1.0), radius_m / a_m, 1e-30)
    orbit_s, speed_m_s = math.tau * math.sqrt(a_m**3 / gm), math.sqrt(gm / a_m)
    ratio = mass_kg * GRAVITATIONAL_CONSTANT / gm
    all_ratio = scale * math.fsum(masses_kg[slots].tolist()) * GRAVITATIONAL_CONSTANT / gm
    oblateness = 1.5 * abs(central.j2) * (central.radius_m / a_m) ** 2
    # Among planets, it is the small bodies that have the encounters.
    alive = population.taken_slots()
    small = alive[masses_kg[alive] < 1e-3 * masses_kg[slots].max()]
    movers = small if len(small) else slots
    chords = np.sin(population.i_rad[movers] / 2) * 2
    stir = float(np.median(np.hypot(np.minimum(population.e[movers], 1), chords)))
    heaviest = float(masses_kg[slots].max()) * GRAVITATIONAL_CONSTANT / gm
    sweep_s = tilt * orbit_s / (math.tau * count**2)
    return Timescales(
        count=round(count),
        orbit_s=orbit_s,
        paper_collision_s=sweep_s * (a_m / radius_m) ** 2 if radius_m else math.inf,
        scattering_s=sweep_s * ratio**-0.8,
        precession_s=orbit_s / (all_ratio / 4 + oblateness),
        paper_pairs=count**2 * radius_m / a_m,
        random_speed_m_s=speed_m_s * stir,
        escape_speed_m_s=math.sqrt(2 * ratio * gm / radius_m) if radius_m else 0.0,
        hill_speed_m_s=speed_m_s * (heaviest / 3) ** (1 / 3),
    )


def require_outside(bodies: Bodies, central: CentralBody) -> None:
    """A few orbits may lie inside the central body. Most of them doing so is a slip of units."""
    inside = (bodies.e < 1) & (bodies.a_m * (1 + bodies.e) <= central.radius_m)
    if 2 * np.count_nonzero(inside) > len(bodies):
        raise InputError(
            f"{np.count_nonzero(inside):,} of {len(bodies):,} orbits lie wholly inside "
            f"{central.name}, as with a = {bodies.a_m[inside][0]:g} m. Give distances from its "
            "centre, not altitudes, and check the unit"
        )


def require_smaller_than_orbits(population: Population) -> None:
    """A run can follow any spheres, but the rates of passes mean nothing for such giants."""
    bound = (population.stamp > 0) & (population.e < 1)
    for slot in np.flatnonzero(bound & (population.radius_m > 2 * population.a_m)):
        raise InputError(
            f"a body with a radius of {population.radius_m[slot]:g} m is larger than its whole "
            f"orbit, which has a = {population.a_m[slot]:g} m. Check the unit"
        )
