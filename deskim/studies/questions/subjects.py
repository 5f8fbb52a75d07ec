"""The one body that a question is about: from a catalogue, or as a user describes it."""

import math
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from numbers import Integral, Real

from deskim.errors import InputError, require
from deskim.formats.reading import Reading
from deskim.formats.recognising import recognise
from deskim.formats.sources.body_table import has_states
from deskim.formats.sources.element_sets import STALE
from deskim.formats.sources.osculating import mean_of
from deskim.model.bodies import Bodies
from deskim.model.central import EARTH, CentralBody
from deskim.model.dates import as_utc
from deskim.model.units import KM
from deskim.physics.orbits.table import ELEMENTS

_ANY_DATE = datetime(2000, 1, 1, tzinfo=UTC)
_EDGE_OF_SPACE_M = 100 * KM
_MOST_SHARE_OF_ORBIT = 0.01  # The rates of passes hold for bodies far smaller than their orbits.


def described(
    altitude_m: float | None,
    apogee_m: float | None,
    i_rad: float | None,
    properties: Mapping[str, float | None],
    central: CentralBody = EARTH,
) -> Bodies:
    """A satellite with its node and its perigee at 0. With J3, a circular one is frozen."""
    wanted = {"altitude_m": altitude_m, "i_rad": i_rad, **properties}
    if missing := [name.rpartition("_")[0] for name, value in wanted.items() if value is None]:
        words = ", ".join(
            name.replace("i", "inclination") if name == "i" else name for name in missing
        )
        raise InputError(f"name a body by its id, or describe one. These are missing: {words}")
    for name, value in (wanted | {"apogee_m": apogee_m or 0.0}).items():
        require(isinstance(value, Real) and math.isfinite(value), name, "a finite number", value)
    assert altitude_m is not None and i_rad is not None
    top_m = altitude_m if apogee_m is None else apogee_m
    lowest_m = _EDGE_OF_SPACE_M if central.name == "earth" else 0.0
    highest_m = central.escape_radius_m - central.radius_m
    rule = f"from {lowest_m:,.0f} m to {highest_m:.3g} m above the surface"
    require(lowest_m < altitude_m <= highest_m, "altitude_m", rule, altitude_m)
    require(
        altitude_m <= top_m <= highest_m,
        "apogee_m",
        f"from the altitude to {highest_m:.3g} m",
        top_m,
    )
    require(0 <= i_rad <= math.pi, "i_rad", "from 0 to π (180°)", i_rad)
    largest_m = _MOST_SHARE_OF_ORBIT * (central.radius_m + altitude_m)
    largest = {"radius_m": largest_m, "area_m2": math.pi * largest_m**2}
    for name, value in properties.items():
        most = largest.get(name, 1e99)
        require(0 < (value or 0) <= most, name, f"positive, and at most {most:.3g}", value)
    a_m = central.radius_m + (altitude_m + top_m) / 2
    columns = {"radius_m": math.sqrt((properties.get("area_m2") or 0) / math.pi), **properties}
    body = Bodies(
        mean_elements=True,
        a_m=a_m,
        e=(top_m - altitude_m) / (2 * a_m),
        i_rad=i_rad,
        kind="payload",
        **columns,  # type: ignore[arg-type]
    )
    body.from_sgp4 = apogee_m is None
    return body


def catalogued(
    source: str | os.PathLike[str] | Bodies,
    body_id: int | None,
    properties: Sequence[str | os.PathLike[str]],
    start: datetime | None,
) -> Bodies:
    """With mean elements. The id may be left out if there is one body.

    It is brought to `start` only if that is near enough for SGP4.
    """
    require(isinstance(body_id, Integral | None), "body_id", "a whole number", body_id)
    if not isinstance(source, Bodies):
        if os.fspath(source).endswith(".toml"):
            raise InputError(f"{source} is a scenario. Give the catalogue that has the body")
        found = recognise(source, skip_bad_rows=False)
        bodies = Reading(found, properties, None, True, EARTH, only_id=body_id).bodies()
        if start and bodies.date and abs(as_utc(start) - bodies.date) <= STALE:
            found = recognise(source, skip_bad_rows=False)
            bodies = Reading(found, properties, start, True, EARTH, only_id=body_id).bodies()
        if has_states({*found.names}) and bodies.mean_elements is None:
            bodies.mean_elements = False
    else:
        bodies = source
    chosen = bodies if body_id is None else bodies[bodies.id == body_id]
    if len(chosen) != 1:
        name = "the table" if isinstance(source, Bodies) else source
        why = next((f": it is among the {n.text}" for n in bodies.notes if body_id in n.ids), "")
        if body_id is None:
            raise InputError(f"{name} has {len(bodies):,} bodies. Name one by its id")
        raise InputError(f"{name} has no body with the id {body_id}{why}")
    require(chosen.e.item() < 1, "the body's e", "under 1", chosen.e.item())
    if chosen.mean_elements is False:
        mean = mean_of(chosen.elements()[0], as_utc(chosen.date or start or _ANY_DATE))
        chosen = chosen.replace(**dict(zip(ELEMENTS, mean, strict=True)), mean_elements=True)
        chosen.from_sgp4 = True
    return chosen
