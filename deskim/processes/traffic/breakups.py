"""Break-ups that are not collisions between two bodies: random explosions, and scripted events."""

import csv
import functools
import itertools
import math
from collections import defaultdict
from functools import partial
from importlib.resources import files
from typing import Literal

import attrs
import numpy as np

from deskim.compatibility import loads_older_pickles
from deskim.errors import require
from deskim.handlers.breakup import Breakup
from deskim.model import records
from deskim.model.bodies import CRAFT
from deskim.model.encounter import Body, Encounter, Outcome
from deskim.model.fields import Texts
from deskim.model.products import plain
from deskim.model.units import YEAR
from deskim.physics.breakup.laws import explosion_scale
from deskim.physics.keyed import generator, key, uniform, uniform_by_id
from deskim.physics.vectors import Floats, Ints
from deskim.processes.traffic.actor import MAX_EVENTS_A_YEAR, Actor, Context, Timetable
from deskim.world.describing import participants
from deskim.world.mutator import World
from deskim.world.outcomes import carry_out, products_in, result_of
from deskim.world.population import Population

_ALTITUDE_MARGIN_M = 25e3
VICTIMS = "any", "by_kind_and_age"


@loads_older_pickles
@attrs.frozen(kw_only=True)
class Explosions(Actor):
    """At random times, an inactive payload or rocket body of `min_mass_kg` or more blows up.

    With `victims="by_kind_and_age"`, it is chosen by how often real ones have. With `among`, the
    rate holds for that many such bodies or more, and falls in proportion with fewer. With
    `taper_s`, it falls evenly to nothing over that span once launches outside constellations stop.
    `payload_scale` and `stage_scale` multiply the number of fragments of each kind.
    """

    __module__ = "deskim"
    per_year: float
    min_mass_kg: float = 100.0
    breakup: Breakup = attrs.field(factory=Breakup)
    victims: Literal["any", "by_kind_and_age"] = "any"
    among: int | None = None
    taper_s: float | None = None
    payload_scale: float = 1.0
    stage_scale: float = 1.0

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        rule = f"from 0 to {MAX_EVENTS_A_YEAR:,}"
        require(0 <= self.per_year <= MAX_EVENTS_A_YEAR, "per_year", rule, self.per_year)
        require(self.victims in VICTIMS, "victims", " or ".join(VICTIMS), self.victims)
        require(self.among is None or self.among >= 1, "among", "1 or more", self.among)
        require(self.taper_s is None or self.taper_s > 0, "taper_s", "positive", self.taper_s)
        for name in ("payload_scale", "stage_scale"):
            require(
                0 < getattr(self, name) <= 100, name, "above 0 and at most 100", getattr(self, name)
            )

    def timetable(self, stage: Context) -> Timetable:
        t_s = self.begin_s
        for count in itertools.count() if self.per_year else ():
            rng = generator(stage.seed, "explosion", stage.ordinal, count)
            t_s += rng.exponential(YEAR / (self.per_year * stage.world.average_over))
            yield t_s, partial(self._explode, stage, count, rng)

    def _explode(self, context: Context, count: int, rng: np.random.Generator) -> None:
        population = context.population
        draw, intact = (
            uniform(context.seed, "thinning", context.ordinal, count),
            _intact(population),
        )
        slots = intact[
            ~population.active[intact] & (population.mass_kg[intact] >= self.min_mass_kg)
        ]
        if draw >= self._share(context, intact, len(slots)):
            return
        if len(slots) == 0:
            context.note("no_explosion", "explosions that found no body to blow up")
            return
        base = key(context.seed, "victim", context.ordinal, count)
        draws = uniform_by_id(base, population.draw_key[slots])
        if self.victims != "any":  # Each gets a waiting time at its own rate, and the least wins.
            ages_years = context.year - population.launch_year[slots]
            draws = -np.log1p(-draws) / explosions_per_year(population.kind[slots], ages_years)
        body = population.body(slots[draws.argmin()], context.now_s)
        factor = self.stage_scale if body.kind == "rocket_body" else self.payload_scale
        # A user's own `explode` may take no scale.
        scale = () if factor == 1 else (factor * explosion_scale(body.mass_kg),)
        carry_out_breakup(
            context.world,
            body,
            self.breakup.explode(body, rng, *scale),
            None,
            sample_key=(context.ordinal, count),
        )

    def _share(self, context: Context, intact: Ints, derelicts: int) -> float:
        """How much of the rate holds now."""
        share = 1.0 if self.among is None else min(derelicts / self.among, 1.0)
        if self.taper_s is None:
            return share
        population = context.population
        is_launch = (population.constellation_code[intact] == 0) & (
            population.generation[intact] == 0
        )
        launched_s = float(population.born_s[intact[is_launch]].max(initial=self.begin_s))
        quiet_s = context.now_s - launched_s
        return share * max(1 - quiet_s / self.taper_s, 0.0)


@attrs.frozen(kw_only=True)
class ScriptedBreakup(Actor):
    """At `at_s` a body explodes or, with `impactor_mass_kg`, is hit head-on at `speed_m_s`.

    The target is the body `body_id`, or else the heaviest inactive payload or rocket body whose
    orbit stays within 25 km of `altitude_m`.
    """

    __module__ = "deskim"
    at_s: float
    body_id: int | None = None
    altitude_m: float | None = None
    impactor_mass_kg: float | None = None
    speed_m_s: float = 8_000.0
    breakup: Breakup = attrs.field(factory=Breakup)
    begin_s: float = attrs.field(default=0.0, init=False, repr=False)
    end_s: float = attrs.field(default=math.inf, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require(0 <= self.at_s < math.inf, "at_s", "0 or more", self.at_s)
        one = (self.body_id is None) != (self.altitude_m is None)
        require(
            one, "the target", "given by body_id or by altitude", (self.body_id, self.altitude_m)
        )
        mass_kg = self.impactor_mass_kg
        require(mass_kg is None or 0 < mass_kg < math.inf, "impactor_mass_kg", "positive", mass_kg)
        require(0 < self.speed_m_s < 1e8, "speed_m_s", "positive", self.speed_m_s)

    def timetable(self, stage: Context) -> Timetable:
        yield self.at_s, partial(self._strike, stage)

    def _strike(self, context: Context) -> None:
        population = context.population
        slot = self._target(population)
        if slot is None:
            wanted = f"body {self.body_id}" if self.altitude_m is None else "a body at its altitude"
            context.note(
                "no_target", f"scripted break-ups that did not happen, for want of {wanted}"
            )
            return
        body = population.body(slot, context.now_s)
        if self.impactor_mass_kg is None:
            rng = generator(context.seed, "scripted break-up", context.ordinal)
            carry_out_breakup(
                context.world, body, self.breakup.explode(body, rng), None, scripted=True
            )
            return
        heading = body.velocity_m_s / math.hypot(*body.velocity_m_s)
        impactor = Body(
            position_m=body.position_m,
            velocity_m_s=body.velocity_m_s - self.speed_m_s * heading,
            mass_kg=float(self.impactor_mass_kg),
            radius_m=body.radius_m * (self.impactor_mass_kg / body.mass_kg) ** (1 / 3),
            kind="debris",
        )
        hit = Encounter(
            t_s=context.now_s,
            first=body,
            second=impactor,
            central_body=population.central,
            seed=context.seed,
            rules=context.world.compatibility.rules,
            origins=(population.draw_key.item(slot), 0),
        )
        carry_out_breakup(context.world, body, self.breakup(hit), impactor, scripted=True)

    def _target(self, population: Population) -> int | None:
        if self.altitude_m is None:
            return population.slot_of.get(self.body_id or 0)
        slots = _derelicts(population)
        a_m, e = (population.mean_orbits[name][slots] for name in ("a_m", "e"))
        off_m = np.abs(a_m - population.central.radius_m - self.altitude_m) + np.abs(a_m) * e
        slots = slots[off_m <= _ALTITUDE_MARGIN_M]
        return int(slots[population.mass_kg[slots].argmax()]) if len(slots) else None


def _intact(population: Population) -> Ints:
    is_craft = np.array([kind in CRAFT for kind in population.kind_codes] or [False])
    return np.flatnonzero(is_craft[population.kind_code] & (population.stamp > 0))


def _derelicts(population: Population) -> Ints:
    """In order of id."""
    slots = _intact(population)
    slots = slots[~population.active[slots]]
    derelicts: Ints = slots[np.argsort(population.id[slots])]
    return derelicts


def carry_out_breakup(
    world: World,
    body: Body,
    outcome: Outcome,
    impactor: Body | None,
    scripted: bool = False,
    sample_key: tuple[int, int] | None = None,
) -> list[int]:
    """Returns the ids of the products."""
    population = world.population
    products = products_in(world, outcome, [body, impactor] if impactor else [body], sample_key)
    outcome = products.outcome
    # An impactor was never in the population, so what is left of it is a new body.
    outcome = attrs.evolve(
        outcome,
        removed=[each for each in outcome.removed if each.id is not None],
        changed=[each for each in outcome.changed if each.id is not None],
        created=[*outcome.created, *(each for each in outcome.changed if each.id is None)],
    )
    products = products._replace(outcome=outcome)
    struck_by: records.Impactor | None = None
    if impactor is not None:
        struck_by = {"mass_kg": impactor.mass_kg, "velocity_m_s": impactor.velocity_m_s.tolist()}
    record: records.Breakup = {
        **world.stamp(),
        "event": "breakup",
        **participants(population, [body], [population.slot(body.id or 0)]),
        "details": plain(outcome.details, "details"),
        "impactor": struck_by,
        **result_of(world, products),  # type: ignore[typeddict-item]
    }
    if scripted and world.compatibility.logs_groups:
        record["scripted"] = True
    carry_out(world, record, products)
    return record["created"]


@functools.cache
def _tables() -> dict[str, Floats]:
    """For each kind: the ages at which its classes begin, their explosions and their body-years."""
    text = files(__package__).joinpath("explosion_rates.csv").read_text(encoding="utf-8")
    tables = defaultdict(list)
    for row in csv.DictReader(text.splitlines()):
        tables[row["kind"]].append(
            [float(row[name]) for name in ("from_age_years", "explosions", "body_years")]
        )
    return {kind: np.array(table).T for kind, table in tables.items()}


def explosions_per_year(kinds: Texts, ages_years: Floats) -> Floats:
    """A body of unknown age gets the mean rate of its kind.

    explosion_rates.csv counts the accidents in NASA's History of On-Orbit Satellite Fragmentations
    and ESA's DISCOS, against CelesTrak's SATCAT. tools/derive_explosion_rates.py writes it.
    """
    rates = np.zeros(len(kinds))
    for kind, (from_years, explosions, body_years) in _tables().items():
        ages = ages_years[rows := kinds == kind]
        by_age = (explosions / body_years)[np.searchsorted(from_years, ages, side="right") - 1]
        rates[rows] = np.where(ages >= 0, by_age, explosions.sum() / body_years.sum())
    return rates
