"""Sum what passes one body through one future."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from deskim.advice.coverage import gaps_about
from deskim.advice.timescales import require_smaller_than_orbits
from deskim.errors import InputError
from deskim.findings import Finding
from deskim.model.batches import column, holds_craft
from deskim.model.bodies import Bodies
from deskim.model.records import ADDITIONS, REMOVALS, Record
from deskim.model.sizes import TRACKABLE_SIZE_M, least_radius_m
from deskim.model.units import DEGREE, KM
from deskim.physics.breakup.laws import CATASTROPHIC_J_KG
from deskim.physics.keyed import uniform
from deskim.physics.orbits.table import ELEMENTS
from deskim.physics.search import passes
from deskim.physics.vectors import Floats, Ints
from deskim.studies.questions.futures import Future
from deskim.studies.questions.lineage import Lineage
from deskim.studies.questions.neighbours import Neighbours, Stays, precessed, turned_to
from deskim.studies.questions.reaches import WIDEST, fitting_reach_m, passes_within

# Each is the edges of a flux's bins.
EDGES = {
    "size_m": np.array([0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, math.inf]),
    "speed_m_s": np.array([*np.arange(0, 18) * KM, math.inf]),
    "azimuth_rad": np.arange(-180, 181, 10) * DEGREE,
    "elevation_rad": np.array([-90, -30, -10, -3, 3, 10, 30, 90]) * DEGREE,
}
_SAMPLES, _BATCHES, _SMALL_AT_FULL_RATE = 3_000, 8, 5_000
# Halving the reach changes each body's sum. The squares add up to this share of the variance.
_SHARE_ON_HALVING = 0.8


class Subject(NamedTuple):
    name: str
    radius_m: float
    mass_kg: float


class _Snapshot(NamedTuple):
    t_s: float
    subject: Subject
    orbit: Floats
    neighbours: Neighbours


@attrs.define
class Totals:
    """All are expected numbers over the span, but `flux`, which is per m² of cross-section."""

    seconds: float = 0.0
    batches: Floats = attrs.field(factory=lambda: np.zeros(_BATCHES))
    parts: dict[str, float] = attrs.field(factory=lambda: defaultdict(float))
    passes: dict[float, float] = attrs.field(factory=lambda: defaultdict(float))
    flux: dict[str, Floats] = attrs.field(
        factory=lambda: {k: np.zeros(len(v) - 1) for k, v in EDGES.items()}
    )
    by_body: dict[int, float] = attrs.field(factory=lambda: defaultdict(float))
    on_halving: dict[int, float] = attrs.field(factory=lambda: defaultdict(float))
    bodies: dict[int, tuple[str, str, str]] = attrs.field(
        factory=dict
    )  # Name, kind, constellation.
    history: list[tuple[float, float]] = attrs.field(factory=list)
    sunk: set[int] = attrs.field(factory=set)  # Those that have lost more height than the reach.
    coplanar: int = 0
    formation: float = 0.0  # With working craft of nearly the subject's own a, i and node.


class Exposure:
    """The subject is a body of the future by its id, or a described one that keeps station.

    `sizes` may give it another `radius_m` and `mass_kg`.
    """

    def __init__(
        self,
        future: Future,
        subject: int | Bodies,
        sizes: Mapping[str, float],
        span_s: tuple[float, float],
        distances_m: Sequence[float],
        threshold_m: float,
    ) -> None:
        self._future, self._subject, self._span_s = future, subject, span_s
        self._distances_m, self._threshold_m = distances_m, threshold_m
        self._central, self._sizes, self._frozen_m = future.population.central, sizes, 0.0
        self._own_id = None if isinstance(subject, Bodies) else subject
        avoidance = (future.start["scenario"] or {}).get("avoidance", {})
        self._least_tracked_m = least_radius_m(avoidance.get("trackable_size_m", TRACKABLE_SIZE_M))
        self._open: _Snapshot | None = None
        self._first_shapes: dict[int, tuple[float, float, float]] = {}  # Mean a, e and i.
        self.lineage, self.totals = Lineage(future), Totals()
        self.subject: Subject | None = None
        self.left: tuple[float, str] | None = None
        self.is_described = isinstance(subject, Bodies)
        self.guessed = ""  # What of the subject's own size and mass.
        self.orbit: dict[str, float] = {}  # The subject's first one, by its mean elements.
        self.last_orbit: dict[str, float] = {}
        self.worked_until_s: float | None = None  # If it stops working within the span.
        self._is_working = False
        self.gaps: list[Finding] = []  # In the population, about the subject's first orbit.
        future.listeners.append(self._hear)
        future.on_placed.append(self._place)
        future.readers.append(self._read)
        future.skip_towards(span_s[0])
        future.advance(span_s[1])
        self._close(span_s[1])
        if self.subject is None:
            if self.left:
                raise InputError(f"the body with the id {subject} had left before that span")
            raise InputError(f"no body has the id {subject} by the end of that span")

    def variance(self) -> float:
        """From sampling times and pairs, and from bodies that another seed would put elsewhere."""
        totals, lineage = self.totals, self.lineage
        units: dict[object, float] = defaultdict(float)
        for body_id, collisions in totals.by_body.items():
            drawn = lineage.generated and not totals.bodies[body_id][0]
            if (event := lineage.event_of(body_id)) or drawn or body_id in totals.sunk:
                units[event or body_id] += collisions
        of_times = _BATCHES * float(np.var(totals.batches, ddof=1)) if self._future.j2_m2 else 0.0
        changes = np.array([*totals.on_halving.values()])
        # Beside a thin shell they add up to more than chance, which shows the reach's own error.
        of_pairs = float(max(changes @ changes, changes.sum() ** 2)) / _SHARE_ON_HALVING
        # Where pairs keep their distance, a drawn population's noise is that of its pairs.
        of_draws = sum(each**2 for each in units.values())
        return max(of_times + of_draws, of_pairs)

    def _read(self, record: Record) -> None:
        if record["event"] in REMOVALS and self._own_id in column(record, "id"):
            self.left = record["t"], record["reason"]
        elif record["event"] in ADDITIONS and record["cause"] is None and not _is_small(record):
            shapes = zip(*(column(record, name) for name in ELEMENTS[:3]), strict=True)
            self._first_shapes.update(zip(column(record, "id"), shapes, strict=True))

    def _hear(self, record: Record) -> None:
        step = self._future.step
        if record["event"] == "secular_step":
            self._close(record["t"])
            j3_m = record["earth"]["j3"] * self._central.radius_m if "earth" in record else 0.0
            self._frozen_m = -0.5 * j3_m / record["j2"] if j3_m else 0.0
        elif record["event"] == "census" and (step is None or record["t"] == step["t"]):
            self._begin(record["t"])
        elif record["event"] in REMOVALS and self._own_id in column(record, "id"):
            self._close(record["t"])
        elif record["event"] in REMOVALS and self._open:
            self._open.neighbours.remove(column(record, "id"), record["t"])

    def _place(self, slots: Ints, t_s: float) -> None:
        population = self._future.population
        if self._own_id in population.id[slots]:
            self._begin(t_s)
        elif self._open:
            self._open.neighbours.add(slots, t_s)

    def _begin(self, t_s: float) -> None:
        self._close(t_s)
        future, subject, slot = self._future, self._subject, None
        population = future.population
        require_smaller_than_orbits(population)
        if isinstance(subject, Bodies):
            fleet = subject.constellation.item()
            own = Subject("The satellite", subject.radius_m.item(), subject.mass_kg.item())
            orbit = future.raised(precessed(future, subject.elements()[0], t_s)[np.newaxis])[0]
        elif (slot := population.slot_of.get(subject)) is not None and population.e[slot] < 1:
            fleet = population.constellation[slot] if population.active[slot] else ""
            name = population.name[slot] or f"Body {subject}"
            if self._is_working and not population.active[slot] and t_s > self._span_s[0]:
                self.worked_until_s = t_s
            self._is_working = bool(population.active[slot])
            own = Subject(name, population.radius_m.item(slot), population.mass_kg.item(slot))
            orbit, self.guessed = (
                turned_to(future, np.array([slot]), t_s)[0],
                population.guessed[slot],
            )
        else:
            return
        own = own._replace(**self._sizes)  # type: ignore[arg-type]
        orbit[5] = slot is not None  # For `nodes_near`: whether its e holds the frozen part.
        # J3 moves both orbits' apsides within a step.
        margin_m = 1.01 * (self._widest_m(orbit) + own.radius_m) + 4 * self._frozen_m
        self._open = _Snapshot(
            t_s, own, orbit, Neighbours(future, t_s, orbit, margin_m, slot, fleet)
        )
        mean = (
            subject.elements()
            if isinstance(subject, Bodies)
            else population.mean_elements_at(np.array([slot]), t_s)
        )
        a_m, e, i_rad = mean[0, :3].tolist()
        low_m, high_m = (a_m * (1 + side * e) - population.central.radius_m for side in (-1, 1))
        self.last_orbit = {"perigee_m": low_m, "apogee_m": high_m, "i_rad": i_rad}
        if self.subject is None:
            self.gaps = list(gaps_about(population, orbit.item(0), orbit.item(1)))
            self.orbit = self.last_orbit

    def _widest_m(self, orbit: Floats) -> float:
        return max(
            WIDEST * orbit.item(0) * (1 - orbit.item(1)), *self._distances_m, self._threshold_m
        )

    def _close(self, t_s: float) -> None:
        snapshot, self._open = self._open, None
        begin_s, end_s = self._span_s
        if snapshot and (span_s := min(t_s, end_s) - max(snapshot.t_s, begin_s)) > 0:
            self.subject = self.subject or snapshot.subject
            from_s, samples = max(snapshot.t_s, begin_s), _SAMPLES * span_s / (end_s - begin_s)
            stays = snapshot.neighbours.stays()
            self._add(snapshot, stays.of(~stays.small), from_s, span_s, samples)
            # Small pieces are so many that fewer moments do, and they would narrow the reach.
            if count := stays.small.sum():
                fewer = samples * min(_SMALL_AT_FULL_RATE / count, 1.0)
                self._add(snapshot, stays.of(stays.small), from_s, span_s, fewer)
            self.totals.seconds += span_s
            self.totals.history.append((from_s + span_s, float(self.totals.batches.sum())))

    def _add(
        self, snapshot: _Snapshot, stays: Stays, from_s: float, span_s: float, wanted: float
    ) -> None:
        others, orbit, totals = stays.bodies, snapshot.orbit, self.totals
        samples = _BATCHES * math.ceil(wanted / _BATCHES) if self._future.j2_m2 else 1
        spacing_s = span_s / samples
        first_s = (
            from_s - snapshot.t_s + spacing_s * uniform(self._future.start["seed"], "risk", from_s)
        )
        touching_m = snapshot.subject.radius_m + others.radius_m
        rows = passes.nodes_near(
            (self._central.gm_m3_s2, self._future.j2_m2, self._frozen_m),
            orbit,
            np.column_stack([getattr(others, name) for name in ELEMENTS[:5]]),
            np.maximum(touching_m, self._widest_m(orbit)),
            (first_s, spacing_s, samples),
        )
        which, apart_m = rows[:, passes.OTHER].astype(np.int64), rows[:, passes.DISTANCE]
        # A sample stands for its part of the span, or for as much of that as the body is there.
        begins_s = from_s + spacing_s * rows[:, passes.SAMPLE]
        ends_s = np.minimum(begins_s + spacing_s, stays.until_s[which])
        spans_s = np.maximum(ends_s - np.maximum(begins_s, stays.from_s[which]), 0.0)
        weights = spans_s * rows[:, passes.WEIGHT]
        reach_m = fitting_reach_m(
            which, apart_m, weights, touching_m, orbit.item(0) * (1 - orbit.item(1))
        )

        def within(distance_m: Floats | float, reach_m: float = reach_m) -> Floats:
            """The passes that each row stands for."""
            return passes_within(distance_m, reach_m, apart_m, weights)

        for distance_m in self._distances_m:
            totals.passes[distance_m] += float(within(distance_m).sum())
        trackable = others.radius_m[which] >= self._least_tracked_m
        totals.parts["manoeuvres"] += float(within(self._threshold_m)[trackable].sum())
        hits, per_m2 = within(touching_m[which]), within(1.0) / math.pi
        changes = np.bincount(which, within(touching_m[which], reach_m / 2) - hits, len(others))
        for k in np.flatnonzero(changes).tolist():
            totals.on_halving[others.id.item(k)] += changes.item(k)
        own_sunk_m = self._sunk_m(self._own_id, orbit.item(0))
        for k in np.unique(which[hits > 0]).tolist():
            if own_sunk_m + self._sunk_m(others.id.item(k), others.a_m.item(k)) > reach_m:
                totals.sunk.add(others.id.item(k))
        nodes_rad = (others.raan_rad - orbit[3] + math.pi) % math.tau - math.pi
        is_beside = others.active & (np.abs(others.a_m - orbit[0]) < KM)
        is_beside &= np.hypot(others.i_rad - orbit[2], nodes_rad) < DEGREE
        totals.formation += float(hits[is_beside[which]].sum())
        kept = (hits > 0) | (per_m2 > 0)
        self._share_out(snapshot.subject.mass_kg, others, rows[kept], hits[kept], per_m2[kept])
        flat = np.abs(np.sin(others.i_rad)) + abs(math.sin(orbit[2])) < passes.COPLANAR_SINE
        totals.coplanar = max(totals.coplanar, int(flat.sum()))

    def _sunk_m(self, body_id: int | None, a_m: float) -> float:
        if body_id is None or body_id not in self._first_shapes:
            return 0.0
        return abs(self._future.raised(np.array([self._first_shapes[body_id]])).item(0) - a_m)

    def _share_out(
        self, own_kg: float, others: Bodies, rows: Floats, hits: Floats, per_m2: Floats
    ) -> None:
        totals = self.totals
        which, speeds_m_s = rows[:, passes.OTHER].astype(np.int64), rows[:, passes.SPEED]
        sizes_m, masses_kg = 2 * others.radius_m[which], others.mass_kg[which]
        intact = np.isin(others.kind, ["payload", "rocket_body"])
        for name, chosen in {
            "catastrophic": 0.5 * masses_kg * speeds_m_s**2 >= CATASTROPHIC_J_KG * own_kg,
            "trackable": sizes_m / 2 >= self._least_tracked_m,
            "active": others.active[which],
            "dead": (intact & ~others.active)[which],
        }.items():
            totals.parts[name] += float(hits[chosen].sum())
        batches = rows[:, passes.SAMPLE].astype(np.int64) % _BATCHES
        totals.batches += np.bincount(batches, hits, _BATCHES)
        values = sizes_m, speeds_m_s, rows[:, passes.AZIMUTH], rows[:, passes.ELEVATION]
        for (name, edges), each in zip(EDGES.items(), values, strict=True):
            bins = np.clip(np.searchsorted(edges, each, side="right") - 1, 0, len(edges) - 2)
            totals.flux[name] += np.bincount(bins, per_m2, len(edges) - 1)
        by_body = np.bincount(which, hits, len(others))
        for k in np.flatnonzero(by_body).tolist():
            body_id = others.id.item(k)
            totals.by_body[body_id] += by_body.item(k)
            totals.bodies[body_id] = others.name[k], others.kind[k], others.constellation[k]


def _is_small(record: Record) -> bool:
    return "columns" in record and not holds_craft(record)
