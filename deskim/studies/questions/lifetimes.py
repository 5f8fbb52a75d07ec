"""When one body will re-enter, under the forces of the standard set."""

import math
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, Literal

import attrs
import numpy as np

from deskim.errors import InputError, require
from deskim.model.bodies import Bodies
from deskim.model.central import EARTH
from deskim.model.dates import as_utc, date_after, decimal_year
from deskim.model.fields import NO_ID
from deskim.model.units import DAY, KM, YEAR, format_time
from deskim.output.text import Readable, printable
from deskim.physics.steppers.j2 import j2_rates_rad_s
from deskim.physics.vectors import Floats
from deskim.processes.secular import Secular
from deskim.processes.secular.air import Weather
from deskim.processes.secular.newcomers import from_sgp4, too_high
from deskim.processes.secular.solar import SolarActivity
from deskim.scenario.assumptions import assumptions
from deskim.scenario.inheritance import STANDARD
from deskim.studies.questions.drag_evidence import Drag, drag_as_described, drag_of
from deskim.studies.questions.lone_paths import Path, lone_paths
from deskim.studies.questions.subjects import catalogued, described

HORIZON_S = 200 * YEAR
RULES_YEARS = 25, 5
DESCRIBED = "as described"  # The name of a body that comes from no file.
# Of the five whole cycles that were observed, 23 has their mean flux, 21 the most and 24 the least.
_CYCLES = {"earliest": 21, "likely": 23, "latest": 24}

_MOST_M2_KG = 10_000.0
_DIRECTIONS, _LEAST_SWAYED_M = 11, 3_000 * KM  # Half the rise from perigee to apogee.

Verdict = Literal["meets", "fails", "uncertain"]


@attrs.frozen(kw_only=True, eq=False)
class Lifetime(Readable):
    """How long a body stays in orbit. A time is inf if it outlasts 200 years.

    `lifetime_s` is for a mean Sun. `shortest_s` and `longest_s` are the extremes over the strongest
    and the weakest observed solar cycle, with more and with less drag. `paths` has, for "likely",
    "earliest" and "latest", the columns `t_s`, `perigee_m` and `apogee_m`, as altitudes.
    """

    __module__ = "deskim"
    name: str
    start: datetime
    lifetime_s: float
    shortest_s: float
    longest_s: float
    ballistic_m2_kg: float
    notes: list[str]
    paths: dict[str, dict[str, Floats]] = attrs.field(repr=False)

    @property
    def reentry(self) -> datetime | None:
        """The likely date of re-entry, or None if the body outlasts 200 years."""
        return self._date(self.lifetime_s)

    def rule(self, years: float) -> Verdict:
        """Whether it is down within so many years: "meets", "fails", or "uncertain" in between."""
        require(0 < years * YEAR <= HORIZON_S, "years", "above 0 and at most 200", years)
        if self.longest_s <= years * YEAR:
            return "meets"
        return "fails" if self.shortest_s > years * YEAR else "uncertain"

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values, with None for what lies beyond 200 years."""
        cases = {"": self.lifetime_s, "earliest_": self.shortest_s, "latest_": self.longest_s}
        row: dict[str, Any] = {"name": self.name, "start": self.start.isoformat()}
        for case, t_s in cases.items():
            date = self._date(t_s)
            row[f"{case}reentry"] = date and date.date().isoformat()
            row[f"{case}lifetime_years"] = date and round(t_s / YEAR, 3)
        rules = {f"rule_{years}_years": self.rule(years) for years in RULES_YEARS}
        return row | rules | {"ballistic_m2_kg": self.ballistic_m2_kg, "notes": self.notes}

    def _date(self, t_s: float) -> datetime | None:
        return date_after(self.start, t_s) if math.isfinite(t_s) else None

    def _when(self, t_s: float) -> str:
        date = self._date(t_s)
        after = format_time(t_s, 3) if t_s >= DAY else f"{t_s / 3600:.2g} h"
        return f"{date:%Y-%m-%d} ({after})" if date else "not within 200 years"

    def __str__(self) -> str:
        perigee_km, apogee_km = (self.paths["likely"][k][0] / KM for k in ("perigee_m", "apogee_m"))
        rows = [
            ("Body", f"{self.name}, at {perigee_km:,.0f} × {apogee_km:,.0f} km on {self.start:%F}"),
            ("Re-entry", self._when(self.lifetime_s)),
            ("  earliest", self._when(self.shortest_s)),
            ("  latest", self._when(self.longest_s)),
            *((f"{years}-year rule", self._ruling(years)) for years in RULES_YEARS),
            ("Cd·A/m", f"{self.ballistic_m2_kg:.3g} m²/kg"),
            *(("Note", note) for note in self.notes),
        ]
        return "\n".join(f"{label:<14}{printable(text)}" for label, text in rows)

    def _ruling(self, years: float) -> str:
        if (verdict := self.rule(years)) != "uncertain":
            return verdict + f", if its mission ends on {self.start:%F}" * (verdict == "meets")
        likely = "meets" if self.lifetime_s <= years * YEAR else "fails"
        return f"uncertain: the likely case {likely} it, but the range spans it"


def lifetime(
    source: str | os.PathLike[str] | Bodies | None = None,
    *,
    body_id: int | None = None,
    properties: Sequence[str | os.PathLike[str]] = (),
    altitude_m: float | None = None,
    apogee_m: float | None = None,
    i_rad: float | None = None,
    area_m2: float | None = None,
    mass_kg: float | None = None,
    drag_coefficient: float | None = None,
    start: datetime | None = None,
    solar_file: str | os.PathLike[str] | None = None,
) -> Lifetime:
    """When a body re-enters if it is left alone from `start` on.

    Name one by `body_id` in a catalogue, with any side tables as `properties`. It starts at its
    epoch, or keeps its orbit until `start`. Its drag also draws on the decay that its element set
    shows, unless that may be thrust. An osculating state is turned into mean elements.

    Or describe one by `altitude_m`, `i_rad`, `area_m2` and `mass_kg`, with `apogee_m` if it is
    eccentric; it starts today. `solar_file` is a space-weather file, whose forecast is then used
    while it lasts.
    """
    require(isinstance(start, datetime | None), "start", "a datetime", start)
    named = {"area_m2": area_m2, "mass_kg": mass_kg, "drag_coefficient": drag_coefficient}
    given = {name: value for name, value in named.items() if value is not None}
    orbit, notes = (altitude_m, apogee_m, i_rad), []
    if source is None:
        require(body_id is None, "body_id", "given with a catalogue", body_id)
        body = described(*orbit, {"area_m2": area_m2, "mass_kg": mass_kg} | given)
    elif orbit != (None, None, None):
        raise InputError("an altitude and an inclination must be left out with a catalogue")
    else:
        body = catalogued(source, body_id, properties, start)
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    start = as_utc(start or body.date or today)
    rule = "200 years or more before the year 10000, where dates end"
    require(date_after(start, HORIZON_S) is not None, "start", rule, f"{start:%Y-%m-%d}")
    epoch = as_utc(body.date or start)
    if epoch != start:
        notes.append(f"It is taken to have kept its orbit of {epoch:%Y-%m-%d} until the start.")
    standard = assumptions(STANDARD)
    secular: Secular = standard["secular"]
    suns = {case: attrs.evolve(secular, solar=_sun(solar_file, n)) for case, n in _CYCLES.items()}
    then = Weather(suns["likely"], epoch)
    Weather(suns["likely"], start).check(0.0)
    operators = standard["missions"].constellation_names
    drag = drag_as_described(body) if source is None else drag_of(body, given, then, operators)
    rule = f"at most {_MOST_M2_KG:,.0f} m²/kg, which is lighter than any foil"
    require(drag.likely <= _MOST_M2_KG, "Cd·A/m", rule, drag.likely)
    notes += drag.notes + [f"This is one of the {note.text}." for note in too_high(body, secular)]
    notes += _about_local_time(body)
    if body.from_sgp4:
        body = from_sgp4(body, then, EARTH, 0.0)
    if (source is None or epoch != start) and body.a_m[0] * body.e[0] > _LEAST_SWAYED_M:
        body = _in_all_directions(body)
        notes.append(
            "The Sun and the Moon move such a perigee by its direction, which is not known here. "
            f"The range covers {len(body)} directions, and the likely case is their median."
        )
    if decimal_year(start) - body.launch_year[0] >= 1:
        notes.append(
            f"It was launched in {math.floor(body.launch_year[0])}. The rules count from the end "
            "of its mission, so add any years for which it has already been derelict."
        )
    likely, earliest, latest = _cases(body, drag, suns, start)
    return Lifetime(
        name=body.name[0] or (f"body {body_id or ''}".strip() if source is not None else DESCRIBED),
        start=start,
        lifetime_s=likely.reentry_s,
        shortest_s=earliest.reentry_s,
        longest_s=latest.reentry_s,
        ballistic_m2_kg=drag.likely,
        notes=notes,
        paths={"likely": likely.columns, "earliest": earliest.columns, "latest": latest.columns},
    )


def _in_all_directions(body: Bodies) -> Bodies:
    turns = np.arange(_DIRECTIONS) * math.tau / _DIRECTIONS
    copies = body.replace(id=NO_ID)[np.zeros(_DIRECTIONS, dtype=np.int64)]
    return copies.replace(raan_rad=turns, argp_rad=4 * turns % math.tau)


def _cases(
    bodies: Bodies, drag: Drag, suns: dict[str, Secular], start: datetime
) -> tuple[Path, Path, Path]:
    """The likely, the earliest and the latest."""
    found = {
        case: lone_paths(bodies, each, Weather(suns[case], start), HORIZON_S)
        for case, each in (("likely", drag.likely), ("earliest", drag.most), ("latest", drag.least))
    }
    # In an orbit that the Sun and the Moon bring down, more drag need not come sooner.
    every = sorted((path for own in found.values() for path in own), key=_end_s)
    return sorted(found["likely"], key=_end_s)[len(bodies) // 2], every[0], every[-1]


def _end_s(path: Path) -> tuple[float, float]:
    return path.reentry_s, path.columns["apogee_m"].item(-1)


def _sun(file: str | os.PathLike[str] | None, cycle: int) -> SolarActivity:
    return SolarActivity.read(file, [cycle]) if file else SolarActivity.observed([cycle])


def _about_local_time(body: Bodies) -> list[str]:
    """Any other plane turns through all local times within months."""
    a_m, e, i_rad = body.elements()[0, :3].tolist()
    j2_m2 = EARTH.j2 * EARTH.radius_m**2
    turns_a_year = (
        j2_rates_rad_s(EARTH.gm_m3_s2, j2_m2, a_m, e, math.cos(i_rad))[0] * YEAR / math.tau
    )
    text = (
        "The orbit is near Sun-synchronous, and deskim's air has no local time. In a dawn-dusk "
        "plane, that makes the lifetime about 10% too short."
    )
    return [text] if abs(turns_a_year - 1) < 0.1 else []
