"""The secular step: orbits stay frozen for a step, then all move and all pairs are found afresh."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deskim.bodies import Bodies, Note
from deskim.central import GRAVITATIONAL_CONSTANT
from deskim.dates import decimal_year
from deskim.drift import Drift, table_of
from deskim.errors import InputError, RunError, require, require_numbers
from deskim.physics.atmosphere import ALTITUDES_M, exponential_kg_m3, msis_kg_m3
from deskim.physics.drag import unit_decay_m_s
from deskim.physics.secular import REENTRY
from deskim.physics.table import ID, UNTIL
from deskim.physics.vectors import Floats, Ints
from deskim.population import MASS
from deskim.processes.census import Census
from deskim.processes.clock import Process, Rank
from deskim.processes.forces import Forces, add_forces
from deskim.processes.world import World
from deskim.solar import SolarActivity
from deskim.text import name_of
from deskim.units import DAY, YEAR

Atmosphere = Callable[[Floats, float, float], ArrayLike]

MAX_PLANETS = 200
MAX_STEPS = 10_000_000
_USUAL_CYCLE = SolarActivity.cycle()
_BODIES_A_RECORD = 5_000
# An element set is fitted to about two weeks. Higher up, other forces swamp the drag in it.
_FIT_SPAN_S, _FIT_BELOW_M = 14 * DAY, 1_000e3
_FIT_RANGE_M2_KG = 1e-3, 100.0


@attrs.frozen(kw_only=True)
class Secular:
    """Precession and drag, applied to all mean elements once a step.

    `drag` may be a function of your own: (altitudes_m, start_s, end_s) -> densities in kg/m³.
    `forces` is one too: (bodies, start_s, end_s) -> bodies. It receives them at `end_s`, as the
    built-in forces leave them, and returns them with other elements. With `fit_drag`, drag
    coefficients are set so that low, inactive bodies begin to decay as they were seen to.
    Bodies of `planet_mass_kg` or more make all others precess, by Laplace–Lagrange theory.
    """

    step_s: float = 30 * DAY
    j2: bool = True
    drag: Literal["exponential", "msis"] | Atmosphere | None = None
    solar: SolarActivity | None = None
    fit_drag: bool = False
    reentry_altitude_m: float = 100e3
    planet_mass_kg: float | None = None
    forces: Forces | None = None

    def __attrs_post_init__(self) -> None:
        require_numbers(self)
        require(0 < self.step_s < math.inf, "step_s", "positive and finite", self.step_s)
        known = callable(self.drag) or self.drag in (None, "exponential", "msis")
        require(known, "drag", '"exponential", "msis", a function or None', self.drag)
        require(
            self.solar is None or self.drag == "msis",
            "drag",
            '"msis" to feel solar activity',
            self.drag,
        )
        require(
            isinstance(self.solar, SolarActivity | None), "solar", "a SolarActivity", self.solar
        )
        require(self.drag is not None or not self.fit_drag, "fit_drag", "used with drag", True)
        altitude_m = self.reentry_altitude_m
        require(0 <= altitude_m < math.inf, "reentry_altitude_m", "0 or more", altitude_m)
        mass_kg = self.planet_mass_kg
        require(mass_kg is None or mass_kg > 0, "planet_mass_kg", "positive", mass_kg)
        require(self.forces is None or callable(self.forces), "forces", "a function", self.forces)


class SecularSteps:
    """Each body's fate in a step is worked out in advance, so that it re-enters at its own time."""

    def __init__(self, world: World, census: Census, secular: Secular) -> None:
        self.secular, self._world, self._census = secular, world, census
        self._forces: Forces | None = None  # Those of the open step, whatever a fork has changed.
        self._ahead = np.empty((0, 6))
        world.on_placed.append(self._predict)

    @property
    def solar(self) -> SolarActivity:
        return self.secular.solar or _USUAL_CYCLE

    def reopen(self, step: dict[str, Any]) -> None:
        """Go on within the step of a `secular_step` record."""
        self._world.drift = Drift(step, step["t"])
        self._world.finder.limit_s = self._world.drift.end_s

    def check(self, until_s: float) -> None:
        """Refuse what would otherwise fail in the middle of a run."""
        steps = until_s / self.secular.step_s
        require(steps <= MAX_STEPS, "the number of secular steps", f"at most {MAX_STEPS:,}", steps)
        if self.secular.drag == "msis":
            if self.solar.needs_date and self._world.start is None:
                raise InputError(
                    "msis follows the Sun, so it needs a start date, such as start = 2024-11-01"
                )
            self.solar.at(self._years(0.0, until_s + self.secular.step_s))

    def fitted(self, bodies: Bodies) -> Bodies:
        """Bodies with the drag coefficients that give their observed decay in this atmosphere."""
        central, now_s = self._world.central, self._world.clock.now
        self.check(now_s)
        # The seasons even out over a run, but not over the weeks in which the decay was seen.
        air = table_of(self.air(now_s - _FIT_SPAN_S, now_s, in_season=True))
        low = bodies.a_m * (1 - bodies.e) < central.radius_m + _FIT_BELOW_M
        usable = (
            low & (bodies.decay_m_s > 0) & ~bodies.active & (bodies.area_m2 > 0) & (bodies.e < 0.25)
        )
        a_m, e = bodies.a_m[usable], bodies.e[usable]
        unit_m_s = unit_decay_m_s(central.gm_m3_s2, central.radius_m, air, a_m, e)
        ballistic_m2_kg = np.clip(
            bodies.decay_m_s[usable] / np.maximum(unit_m_s, 1e-30), *_FIT_RANGE_M2_KG
        )
        coefficients = bodies.drag_coefficient.copy()
        coefficients[usable] = ballistic_m2_kg * bodies.mass_kg[usable] / bodies.area_m2[usable]
        note = Note(
            "fitted_drag", len(a_m), "bodies whose drag_coefficient is fitted to their decay"
        )
        return bodies.replace(drag_coefficient=coefficients, notes=(*bodies.notes, note))

    def process(self) -> Process:
        clock = self._world.clock
        if self._world.drift is None:
            self._open()
        while self._world.drift is not None:
            yield clock.at(self._world.drift.end_s, Rank.STEP)
            self._step(self._world.drift)

    def air(self, start_s: float, end_s: float, in_season: bool = False) -> dict[str, Any] | None:
        """The mean atmosphere over a span, as the log holds it."""
        drag = self.secular.drag
        if drag is None:
            return None
        if drag == "exponential":
            densities = exponential_kg_m3()
        elif drag == "msis":
            years = self._years(start_s, end_s)
            day = 1 + int(years.mean() % 1 * 365) if in_season and self._world.start else None
            densities = msis_kg_m3(*self.solar.at(years), day)
        else:
            densities = np.asarray(drag(ALTITUDES_M.copy(), start_s, end_s), dtype=np.float64)
            if densities.shape != ALTITUDES_M.shape or not (np.abs(densities - 1e3) <= 1e3).all():
                raise RunError(
                    f"the atmosphere {name_of(drag)} must return a density from 0 to 2000 kg/m³ "
                    f"for each altitude, not {densities!r:.200}"
                )
        logs = np.round(np.log(np.maximum(densities, 1e-40)), 5)
        return {"altitudes_m": ALTITUDES_M.tolist(), "log_density_kg_m3": logs.tolist()}

    def _years(self, start_s: float, end_s: float) -> Floats:
        count = min(max(math.ceil((end_s - start_s) / DAY), 1), 4096)
        t_s = start_s + (end_s - start_s) * (np.arange(count) + 0.5) / count
        return (decimal_year(self._world.start) if self._world.start else 0.0) + t_s / YEAR

    def _planets(self) -> list[list[float]]:
        """For each: its id, its share of the central mass, a, e, i, node and periapsis."""
        if self.secular.planet_mass_kg is None:
            return []
        population = self._world.population
        slots, rows = population.live_slots(), population.rows
        heavy = rows[slots, MASS] >= self.secular.planet_mass_kg
        rows = rows[
            slots[heavy & (rows[slots, UNTIL] == math.inf) & (rows[slots, 2] <= math.pi / 2)]
        ]
        rule = f"high enough to leave {MAX_PLANETS} planets or fewer, and not {len(rows):,}"
        require(len(rows) <= MAX_PLANETS, "planet_mass_kg", rule, self.secular.planet_mass_kg)
        shares = rows[:, MASS] * GRAVITATIONAL_CONSTANT / population.central.gm_m3_s2
        return np.column_stack([rows[:, ID], shares, rows[:, :5]]).tolist()  # type: ignore[no-any-return]

    def _open(self, sums: list[float] | None = None) -> None:
        """Begin the step that ends at the next multiple of the step length."""
        secular, world = self.secular, self._world
        start_s = float(world.clock.now)
        index = math.floor(start_s / secular.step_s)
        while (end_s := float(index * secular.step_s)) <= start_s:
            index += 1
        sinks = secular.drag is not None or secular.forces is not None
        conditions = {
            "until_s": end_s,
            "custom": secular.forces is not None,
            "j2": world.central.j2 if secular.j2 else 0.0,
            "reentry_altitude_m": float(secular.reentry_altitude_m) if sinks else 0.0,
            "air": self.air(start_s, end_s),
            "planets": self._planets(),
        }
        self._forces = secular.forces
        world.drift, world.finder.limit_s = Drift(conditions, start_s), end_s
        world.write("secular_step", conditions | {"sums": sums})

    def _step(self, drift: Drift) -> None:
        world = self._world
        world.pair_new()
        slots = world.population.live_slots()
        elements = self._ahead[slots]
        world.pairs.cancel_all()
        if drift.conditions["custom"]:  # A replay cannot recompute a user's forces.
            for start in range(0, len(slots), _BODIES_A_RECORD):
                part = slice(start, start + _BODIES_A_RECORD)
                ids = world.population.rows[slots[part], ID].astype(np.int64)
                world.write("orbits", {"ids": ids.tolist(), "elements": elements[part].tolist()})
        drift.apply(world.population, slots, elements)
        self._open(drift.sums(elements))
        slots = world.reseal_fates(slots)
        if len(slots):
            self._predict(slots)
            world.pairs.schedule(slots)
        self._census.request()

    def _predict(self, slots: Ints) -> None:
        world, drift = self._world, self._world.drift
        assert drift is not None
        predicted = np.concatenate(
            world.finder.in_parts(partial(drift.predict, world.population), slots)
        )
        if self._forces is not None:
            add_forces(self._forces, world.population, slots, predicted, drift)
        if len(self._ahead) < len(world.population.rows):
            self._ahead = np.resize(self._ahead, (len(world.population.rows), 6))
        self._ahead[slots] = predicted[:, :6]
        for k in np.flatnonzero(predicted[:, REENTRY] <= drift.end_s).tolist():
            world.remove_at(max(predicted[k, REENTRY], world.clock.now), slots[k], "reentry")
