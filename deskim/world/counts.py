"""Counts of the live bodies, by kind, altitude, region and risk."""

import math
from collections import Counter

import numpy as np

from deskim.log.groups import BAND_KM, BANDS
from deskim.log.writer import MOST_RISKIEST
from deskim.model.bodies import CRAFT
from deskim.model.earth import LOW_ORBIT_EDGES_M, LOW_ORBIT_M, REGIONS, regions_of
from deskim.model.records import AtRisk, Json
from deskim.model.shells import in_shells, shares_between
from deskim.model.sizes import TRACKABLE_SIZE_M, count_by_size, least_radius_m
from deskim.world.population import Population

_UNITS_A_BODY = 2**32


def bodies_by_band(population: Population, t_s: float) -> dict[str, int]:
    """By mean altitude. A hyperbola has none, and counts as high."""
    a_m = population.mean_elements_at(population.taken_slots(), t_s)[:, 0]
    altitudes_m = np.where(a_m > 0, a_m - population.central.radius_m, math.inf)
    bands = np.clip(altitudes_m / (1000 * BAND_KM), 0, len(BANDS) - 1).astype(np.int64)
    counts = np.bincount(bands, minlength=len(BANDS)).tolist()
    return {band: count for band, count in zip(BANDS, counts, strict=True) if count}


def bodies_by_region(population: Population) -> dict[str, int]:
    """Without the small ones."""
    slots = np.flatnonzero((population.stamp > 0) & ~population.small)
    a_m, e = (population.mean_orbits[name][slots] for name in ("a_m", "e"))
    high = np.flatnonzero((a_m < 0) | (a_m * (1 + e) >= LOW_ORBIT_M))
    regions = regions_of(a_m[high], e[high], population.i_rad[slots[high]])
    counts = np.bincount(regions, minlength=len(REGIONS))
    counts[0] += len(slots) - len(high)
    return {name: count for name, count in zip(REGIONS, counts.tolist(), strict=True) if count}


def in_low_orbit(population: Population, t_s: float, by_altitude: bool = False) -> Json:
    """Bodies of 10 cm and more, each by its share of time at 200 to 2,000 km, as agencies count."""
    is_large = population.radius_m >= least_radius_m(TRACKABLE_SIZE_M)
    slots = np.flatnonzero(is_large & (population.stamp > 0) & (population.until_s == math.inf))
    orbits = population.mean_orbits  # A census follows a step, so those are as good as present.
    a_m, e = orbits["a_m"][slots], orbits["e"][slots]
    if by_altitude:
        a_m, e = population.mean_elements_at(slots, t_s)[:, :2].T
    is_debris = np.array([kind not in CRAFT for kind in population.kind_codes] or [False])
    parts = {"objects": np.ones(len(slots), bool), "debris": is_debris[population.kind_code[slots]]}
    radii_m = population.central.radius_m + LOW_ORBIT_EDGES_M
    shares = shares_between(a_m, e, radii_m.item(0), radii_m.item(-1))
    # Whole numbers add up alike in any order of slots.
    units = (shares * _UNITS_A_BODY).astype(np.int64)
    counts: Json = {name: round(int(units @ it) / _UNITS_A_BODY, 1) for name, it in parts.items()}
    if by_altitude:
        order = np.argsort(a_m)
        shapes = np.column_stack([a_m, e])[order]
        counts["by_altitude"] = {
            name: in_shells(shapes[it[order]], radii_m).round(1).tolist()
            for name, it in parts.items()
        }
    return counts


def count_kinds(population: Population) -> Counter[str]:
    return Counter(population.kind[population.stamp > 0].tolist())


def most_at_risk(population: Population, t_s: float) -> list[AtRisk]:
    slots = population.live_slots()
    risks = population.risks(slots, t_s)
    return [
        {**population.identity(slots[k]), "risk": float(risks[k])}
        for k in np.argsort(-risks, kind="stable")[:MOST_RISKIEST]
        if risks[k] > 0
    ]


def bodies_by_size(population: Population) -> dict[str, int]:
    return count_by_size(population.radius_m[population.stamp > 0])
