"""Questions about two orbits, with no simulation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from deskim.bodies import Bodies
from deskim.central import CentralBody
from deskim.errors import InputError, require
from deskim.physics import table
from deskim.physics.fates import fate
from deskim.physics.moid import exact_moid_m, nodal_moid_m
from deskim.physics.opik import intrinsic_probability
from deskim.physics.search import ENTRY, MEET, RATE, search
from deskim.physics.vectors import Floats

_RATE_SAMPLES = 512


def moid(first: Bodies | ArrayLike, second: Bodies | ArrayLike) -> Floats | float:
    """The least distance between two ellipses, exact for any pair.

    Each is `Bodies`, or (a, e, i_rad, raan_rad, argp_rad) along the last axis. The two broadcast
    against each other, and the result has the unit of a.
    """
    return _pairwise(exact_moid_m, first, second)


def nodal_moid(first: Bodies | ArrayLike, second: Bodies | ArrayLike) -> Floats | float:
    """The paper's quick estimate of `moid`: the distance between the tangents at a mutual node.

    It is good where the MOID is small beside a·sin²(mutual inclination), and NaN in one plane.
    """
    return _pairwise(nodal_moid_m, first, second)


def collision_time(
    central_body: CentralBody, first: Bodies, second: Bodies, *, until: float, reach_m: float = 0.0
) -> float | None:
    """When two bodies first collide on fixed orbits, or None if not within `until` seconds."""
    require(0 <= until < math.inf, "until", "a finite number of seconds", until)
    searcher, t_s = _searcher(central_body, first, second, reach_m, 0), 0.0
    while found := searcher(t_s, float(until)):
        t_s, meet_s = found[ENTRY], found[MEET]
        if t_s > until or not math.isnan(meet_s):
            return meet_s if meet_s <= until else None
    return None


def opik_rate(
    central_body: CentralBody, first: Bodies, second: Bodies, *, precessing: bool = False
) -> float:
    """Öpik's probability of a collision in each second, averaged over the phases of two bodies.

    With `precessing`, it is averaged over their nodes and periapses too. Divided by the squared sum
    of the radii, that is the intrinsic probability.
    """
    searcher = _searcher(central_body, first, second, 0.0, _RATE_SAMPLES)
    if not precessing:
        return found[RATE] if (found := searcher(0.0, 0.0)) else 0.0
    one, two = ((b.a_m.item(), b.e.item(), b.i_rad.item()) for b in (first, second))
    require(max(one[1], two[1]) < 1, "e", "under 1", max(one[1], two[1]))
    require(
        math.sin(one[2]) + math.sin(two[2]) > 1e-12, "i_rad", "inclined for one of them", one[2]
    )
    reach_m = float(first.radius_m[0] + second.radius_m[0])
    return reach_m**2 * intrinsic_probability(central_body.gm_m3_s2, one, two)


def _searcher(
    central: CentralBody, first: Bodies, second: Bodies, reach_m: float, samples: int
) -> Callable[[float, float], list[float]]:
    require(0 <= reach_m < 1e30, "reach_m", "0 or more", reach_m)
    rows, gm = np.zeros((2, table.ROW)), central.gm_m3_s2
    for k, body in enumerate((first, second)):
        require(
            isinstance(body, Bodies) and len(body) == 1,
            "each body",
            "one row, as in bodies[0]",
            body,
        )
        elements = tuple(body.elements()[0].tolist())
        rows[k, :6], rows[k, table.RADIUS], rows[k, table.ID] = elements, body.radius_m[0], k
        rows[k, table.UNTIL] = fate(gm, elements, central.radius_m, central.escape_radius_m)[1]
    table.derive(rows, table.empty_tiles(2), np.arange(2), gm, central.radius_m, float(reach_m))
    settings, pair = (
        (gm, float(reach_m), bool(reach_m > 0), False, 0, max(samples, 1)),
        np.array([[0, 1]]),
    )
    return lambda after_s, limit_s: (
        search(rows, pair, settings, after_s, limit_s, False).ravel().tolist()
    )


def _pairwise(
    measure: Callable[[Floats, Floats], Floats],
    first: Bodies | ArrayLike,
    second: Bodies | ArrayLike,
) -> Floats | float:
    one, two = _ellipses(first), _ellipses(second)
    try:
        one, two = np.broadcast_arrays(one, two)
    except ValueError:
        raise InputError(f"shapes {one.shape[:-1]} and {two.shape[:-1]} do not broadcast") from None
    result = measure(one.reshape(-1, 5).copy(), two.reshape(-1, 5).copy())
    return result.reshape(one.shape[:-1]) if one.ndim > 1 else float(result[0])


def _ellipses(given: Bodies | ArrayLike) -> Floats:
    try:
        given = given if isinstance(given, Bodies) else np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"an orbit must be five or six numbers: {error}") from None
    elements = given.elements() if isinstance(given, Bodies) else given
    require(elements.shape[-1:] in ((5,), (6,)), "an orbit", "five or six elements", elements.shape)
    elements = elements[..., :5]
    a, e = elements[..., 0], elements[..., 1]
    bad = ~(np.isfinite(elements).all(axis=-1) & (a > 1e-30) & (a < 1e30) & (e >= 0) & (e < 1))
    require(not bad.any(), "an orbit", "a finite ellipse", elements[bad][:1].ravel().tolist())
    return elements
