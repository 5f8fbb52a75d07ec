"""`risk`: what will hit one satellite, if it dodges nothing."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from datetime import datetime
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np

from deskim.advice.coverage import NOT_COVERED
from deskim.compatibility import loads_older_pickles
from deskim.errors import InputError, require, suggestion
from deskim.model.bodies import Bodies, with_checked
from deskim.model.dates import date_after
from deskim.model.records import Json
from deskim.model.units import KM, YEAR, format_time, supported, with_error
from deskim.output.text import Readable, printable
from deskim.physics.breakup.laws import intact_mass_kg
from deskim.studies.questions.exposure import EDGES, Exposure
from deskim.studies.questions.futures import Future, Moment, Source, futures_of, span_of, until_of
from deskim.studies.questions.subjects import described

DISTANCES_M, THRESHOLD_M = (100.0, 1_000.0, 5_000.0), 200.0
_MOVED_M = 30 * KM  # More than J3 swings a perigee.
_MOST_LISTED, _MOST_PRINTED, _FARTHEST_M = 20, 5, 50_000.0


@loads_older_pickles
@attrs.frozen(kw_only=True, eq=False)
class Risk(Readable):
    """What one body can expect over a span, if nothing is dodged.

    `standard_error` is how far `expected_collisions` would move with another seed. For an ensemble
    it is that of the mean, and `spread` is the standard deviation between its `futures`. `parts`
    splits the collisions, and `passes` counts approaches within each distance in metres.
    `manoeuvres_per_year` counts trackable bodies that pass within `threshold_m`. `flux` has tables
    by size, speed, azimuth and elevation, and `contributors` by body, cloud and constellation.
    `history` has the collisions expected up to each time. `yearly_chance` is that of a mean year in
    orbit. `orbit` has the body's first `perigee_m`, `apogee_m` and `i_rad`, and `source` says what
    the other bodies came from.
    """

    __module__ = "deskim"
    name: str
    radius_m: float
    mass_kg: float
    start: datetime | None
    begin_s: float
    end_s: float
    expected_collisions: float
    standard_error: float
    chance: float
    futures: int
    spread: float | None
    parts: dict[str, float]
    passes: dict[float, float]
    threshold_m: float
    manoeuvres_per_year: float
    flux: dict[str, list[Json]] = attrs.field(repr=False)
    contributors: dict[str, list[Json]] = attrs.field(repr=False)
    history: list[tuple[float, float]] = attrs.field(repr=False)
    notes: list[str]
    yearly_chance: float = math.nan
    orbit: dict[str, float] | None = None
    source: str = ""

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values. The keys of `passes` are text, such as "1000"."""
        fields = attrs.asdict(self) | {"start": self.start and self.start.isoformat()}
        return fields | {"passes": {f"{m:g}": count for m, count in self.passes.items()}}

    def rows(self) -> list[tuple[str, str]]:
        """The figures in words, each with its label and no more digits than it supports."""
        total, parts = self.expected_collisions, self.parts

        def shares(*names: str) -> str:
            return ", ".join(f"{parts[name] / total:.0%} {name}" for name in names) if total else ""

        spread = f"{supported(self.spread)} between {self.futures:,} futures" if self.spread else ""
        rows = [
            *(("Warning", note) for note in self.notes if note.startswith(NOT_COVERED)),
            ("Body", f"{self.name}, of radius {self.radius_m:.3g} m and {self.mass_kg:,.4g} kg"),
            ("Orbit", self._orbit_words()),
            ("Source", self.source),
            ("Span", f"{self._when(self.begin_s)} to {self._when(self.end_s)}"),
            (
                "Collisions",
                f"{with_error(total, self.standard_error)} expected if nothing is dodged",
            ),
            ("  chance", f"{supported(100 * self.chance)}% of one or more"),
            ("  in a year", _chance_words(self.yearly_chance)),
            ("  spread", spread),
            ("  by outcome", shares("catastrophic", "lesser")),
            ("  by size", shares("trackable", "untrackable")),
            ("  by status", shares("active", "dead", "debris")),
            (
                "Passes",
                ", ".join(f"{supported(n)} within {m:,g} m" for m, n in self.passes.items()),
            ),
            (
                "Manoeuvres",
                f"{supported(self.manoeuvres_per_year)} a year, to dodge each trackable body that "
                f"would pass within {self.threshold_m:,g} m",
            ),
        ]
        return [(label, text) for label, text in rows if text]

    def _orbit_words(self) -> str:
        if not (orbit := self.orbit):
            return ""
        heights = f"{orbit['perigee_m'] / KM:,.0f} × {orbit['apogee_m'] / KM:,.0f} km"
        return f"{heights}, inclined by {math.degrees(orbit['i_rad']):.1f}°"

    def _when(self, t_s: float) -> str:
        date = date_after(self.start, t_s)
        return f"{date:%Y-%m-%d}" if date else format_time(t_s, 4)

    def __str__(self) -> str:
        rows = self.rows()
        for group, listed in self.contributors.items():
            names = [f"{each['name']} ({each['share']:.1%})" for each in listed[:_MOST_PRINTED]]
            rows += [(f"Top {group}", ", ".join(names))] if names else []
        rows += [("Note", note) for note in self.notes if not note.startswith(NOT_COVERED)]
        return "\n".join(f"{label:<20}{printable(text)}" for label, text in rows)


def _chance_words(chance: float) -> str:
    odds = f" (1 in {supported(1 / chance)})" if 0 < chance < 0.1 else ""
    return f"{supported(100 * chance)}%{odds}" if chance >= 0 else ""


def opening(answer: Risk) -> str:
    """The sentences with which its page opens."""
    error = answer.standard_error / (answer.expected_collisions or 1)
    name = "the satellite" if answer.name == "The satellite" else answer.name
    return (
        f"If it dodges nothing, the chance that {name} is hit is "
        f"{_chance_words(answer.yearly_chance)} a year, and {_chance_words(answer.chance)} over "
        f"the whole span. The standard error is {max(error, 0.01):.0%} of that."
    )


def risk(
    source: Source,
    *,
    body_id: int | None = None,
    altitude_m: float | None = None,
    apogee_m: float | None = None,
    i_rad: float | None = None,
    raan_rad: float | None = None,
    radius_m: float | None = None,
    mass_kg: float | None = None,
    constellation: str | None = None,
    begin: Moment = 0.0,
    end: Moment | None = None,
    duration_s: float | None = None,
    distances_m: Sequence[float] = DISTANCES_M,
    threshold_m: float = THRESHOLD_M,
) -> Risk:
    """The risk to one body in a scenario, a run or an ensemble.

    Name it by `body_id`, with `radius_m` and `mass_kg` if you know them better than the source.
    Or describe a satellite that keeps station and takes no part, by
    `altitude_m`, `i_rad` and `radius_m`; without `mass_kg` it gets that of an intact body of its
    size. As a member of a `constellation`, it keeps apart from that one's working craft.
    `begin` and `end` are dates, or seconds since the start. The span lasts `duration_s`, or
    else until the source ends.
    """
    orbit = altitude_m, apogee_m, i_rad, raan_rad
    sizes = {k: v for k, v in (("radius_m", radius_m), ("mass_kg", mass_kg)) if v is not None}
    require(isinstance(body_id, Integral | None), "body_id", "a whole number", body_id)
    if body_id is not None and orbit != (None,) * len(orbit):
        raise InputError("an orbit must be left out when a body is named")
    for name, size in sizes.items() if body_id is not None else ():
        most = _FARTHEST_M if name == "radius_m" else 1e30
        require(
            isinstance(size, Real) and 0 < size <= most,
            name,
            f"positive, and at most {most:g}",
            size,
        )
    for distance_m in (*distances_m, threshold_m):
        fits = isinstance(distance_m, Real) and 0 < distance_m <= _FARTHEST_M
        require(fits, "a distance", f"above 0 and at most {_FARTHEST_M:,.0f} m", distance_m)
    exposures, distances_m = [], sorted({float(each) for each in distances_m})
    for future in futures_of(source, until_of(begin, end, duration_s)):
        span_s = span_of(future, begin, end, duration_s)
        subject = (
            int(body_id) if body_id is not None else _satellite(future, *orbit, radius_m, mass_kg)
        )
        if constellation is not None:
            if not isinstance(subject, Bodies):
                raise InputError("only a described satellite can be declared a member")
            subject = with_checked(subject, constellation=np.array([constellation], object))
        exposures.append(Exposure(future, subject, sizes, span_s, distances_m, float(threshold_m)))
        known = [name for name in future.population.constellation_codes if name]
        if constellation is not None and constellation.casefold() not in map(str.casefold, known):
            hint = suggestion(constellation, known) if known else ""
            raise InputError(f"there is no constellation {constellation!r}. {hint}".strip())
        if exposures[-1].subject != exposures[0].subject:
            raise InputError(
                f"the id {body_id} is another body in each member. Ask one member's folder, or "
                "describe the satellite"
            )
    return _gathered(exposures, future, span_s, float(threshold_m), sizes)


def _satellite(future: Future, *orbit: float | None) -> Bodies:
    altitude_m, apogee_m, i_rad, raan_rad, radius_m, mass_kg = orbit
    if mass_kg is None:
        is_size = isinstance(radius_m, Real) and 0 < radius_m < 1e30  # Others are refused below.
        mass_kg = intact_mass_kg(2 * (radius_m or 0.0)) if is_size else 1.0
    sizes = {"radius_m": radius_m, "mass_kg": mass_kg}
    body = described(altitude_m, apogee_m, i_rad, sizes, future.population.central)
    return body.replace(raan_rad=raan_rad or 0.0)


def _gathered(
    exposures: list[Exposure],
    future: Future,
    span_s: tuple[float, float],
    threshold_m: float,
    given: Container[str],
) -> Risk:
    def mean(of: Callable[[Exposure], Any]) -> Any:
        return sum(map(of, exposures)) / len(exposures)

    first, counts = exposures[0], [float(each.totals.batches.sum()) for each in exposures]
    assert first.subject is not None
    total, years = statistics.fmean(counts), mean(lambda each: each.totals.seconds) / YEAR
    spread = statistics.stdev(counts) if len(counts) > 1 else None
    parts = [each.totals.parts for each in exposures]
    part = {name: statistics.fmean(own[name] for own in parts) for name in parts[0]}
    times_s = np.linspace(*span_s, 101)
    so_far = mean(lambda e: np.interp(times_s, *np.transpose([(span_s[0], 0), *e.totals.history])))
    return Risk(
        **first.subject._asdict(),
        start=future.date,
        begin_s=span_s[0],
        end_s=span_s[1],
        expected_collisions=total,
        standard_error=math.sqrt(first.variance() if spread is None else spread**2 / len(counts)),
        chance=statistics.fmean(-math.expm1(-count) for count in counts),
        futures=len(counts),
        spread=spread,
        parts={
            "catastrophic": part["catastrophic"],
            "lesser": max(total - part["catastrophic"], 0.0),
            "trackable": part["trackable"],
            "untrackable": max(total - part["trackable"], 0.0),
            "active": part["active"],
            "dead": part["dead"],
            "debris": max(total - part["active"] - part["dead"], 0.0),
        },
        passes={
            m: statistics.fmean(e.totals.passes[m] for e in exposures) for m in first.totals.passes
        },
        threshold_m=threshold_m,
        manoeuvres_per_year=part["manoeuvres"] / years,
        flux={
            name: _flux_table(name, [e.totals.flux[name] / years for e in exposures])
            for name in EDGES
        },
        contributors=_contributors(exposures, total),
        history=list(zip(times_s.tolist(), so_far.tolist(), strict=True)),
        notes=[*map(str, first.gaps), *_guesses(first, given), *_notes(exposures, future, span_s)],
        yearly_chance=statistics.fmean(-math.expm1(-count / years) for count in counts),
        orbit=first.orbit,
        source=future.described(),
    )


def _flux_table(name: str, per_future: list[Any]) -> list[Json]:
    edges, values = EDGES[name].tolist(), np.mean(per_future, axis=0).tolist()
    return [
        {"from": low, "to": high if high < math.inf else None, "per_m2_year": value}
        for low, high, value in zip(edges, edges[1:], values, strict=False)
    ]


def _contributors(exposures: list[Exposure], total: float) -> dict[str, list[Json]]:
    """In an ensemble, an id stands for one body only if that has a name."""
    sums: dict[str, dict[tuple[Any, ...], float]] = {
        group: defaultdict(float) for group in ("bodies", "clouds", "constellations")
    }
    for exposure in exposures:
        for body_id, collisions in exposure.totals.by_body.items():
            name, kind, fleet = exposure.totals.bodies[body_id]
            cloud, mean = exposure.lineage.cloud_of(body_id, name), collisions / len(exposures)
            if name or len(exposures) == 1:
                sums["bodies"][name or f"Body {body_id}", body_id, kind] += mean
            if cloud:
                made_here = len(exposures) > 1 and exposure.lineage.event_of(body_id)
                sums["clouds"]["Break-ups of the runs" if made_here else cloud,] += mean
            elif fleet:
                sums["constellations"][fleet,] += mean
    return {
        group: [
            dict(zip(("name", "id", "kind"), key, strict=False))
            | {"expected_collisions": collisions, "share": collisions / total}
            for key, collisions in sorted(own.items(), key=lambda item: -item[1])[:_MOST_LISTED]
        ]
        for group, own in sums.items()
    }


def _guesses(exposure: Exposure, given: Container[str]) -> Iterator[str]:
    if "size" in exposure.guessed and "radius_m" not in given:
        yield "Its size is a guess, and the risk grows with its square. Give its radius."
    if ("mass" in exposure.guessed or exposure.is_described) and "mass_kg" not in given:
        yield "Its mass is a guess, and decides which hits are catastrophic. Give its mass."


def _about_its_life(exposure: Exposure, future: Future) -> str:
    """A body of the source may be retired or decay, and then meets other bodies."""
    events, last = [], exposure.last_orbit
    if (t_s := exposure.worked_until_s) is not None:
        date = date_after(future.date, t_s)
        events.append(f"stops working {f'on {date:%F}' if date else f'at {format_time(t_s, 4)}'}")
    if max(abs(last[it] - exposure.orbit[it]) for it in ("perigee_m", "apogee_m")) > _MOVED_M:
        events.append(f"moves to {last['perigee_m'] / KM:,.0f} × {last['apogee_m'] / KM:,.0f} km")
    return (
        f"In this future it {' and '.join(events)}, and the risk follows it. For one that keeps "
        "its orbit, describe a satellite instead."
    ) * bool(events)


def _notes(exposures: list[Exposure], future: Future, span_s: tuple[float, float]) -> list[str]:
    first, notes = exposures[0], [future.remark]
    if (share := min(each.totals.seconds for each in exposures) / (span_s[1] - span_s[0])) < 0.999:
        why = (
            f" It left by {first.left[1]} after {format_time(first.left[0], 4)}."
            if first.left
            else ""
        )
        notes.append(f"The body is in orbit for only {share:.0%} of the span.{why}")
    notes.append(_about_its_life(first, future))
    if first.totals.coplanar:
        notes.append(
            f"{first.totals.coplanar:,} bodies in its very plane have no nodes, and are left out."
        )
    if first.totals.formation > 0.1 * first.totals.batches.sum():
        notes.append(
            f"{first.totals.formation / first.totals.batches.sum():.0%} of the risk is from "
            "working craft on nearly the same orbit. If they fly in formation with it, their "
            "operator keeps them apart, and that part is not real."
        )
    by_size = np.sum([each.totals.flux["size_m"] for each in exposures], axis=0)
    if future.population.central.name == "earth" and by_size.sum() > 2 * by_size[:3].sum():
        notes.append(
            "The population has little or no debris under 10 cm. Real pieces of 1 to 10 cm hit "
            'about ten times as often as larger ones. min_size = "1 cm" adds them to low_earth, '
            'and generate = "small_debris" to a catalogue.'
        )
    return [note for note in notes if note]
