"""The secular step: orbits stay frozen for a step, then all move and all pairs are found afresh."""

import math
from functools import partial
from typing import cast

import numpy as np
import simpy

from deskim.errors import require
from deskim.model.batches import FEWEST_CRAFT, column
from deskim.model.central import GRAVITATIONAL_CONSTANT, HAVE_ALTITUDES
from deskim.model.records import (
    Breakup,
    Change,
    ClosingRates,
    Collision,
    Orbits,
    Placing,
    SecularStep,
)
from deskim.physics.orbits.table import ELEMENTS
from deskim.physics.search.meetings import STEPPED
from deskim.physics.steppers.common import REENTRY
from deskim.physics.vectors import Floats, Ints
from deskim.processes.census import Census
from deskim.processes.pairs import Pairs
from deskim.processes.secular.air import Weather, weather_of
from deskim.processes.secular.forces import Forces, add_forces
from deskim.processes.secular.record import step_record
from deskim.processes.secular.settings import Secular
from deskim.world.clock import Process, Rank
from deskim.world.drift import Drift, sums_of
from deskim.world.holding import drift_of
from deskim.world.mutator import World
from deskim.world.steppers import stepper_needed
from deskim.world.threads import Threads

MAX_PLANETS = 200
MAX_STEPS = 10_000_000
_BODIES_A_RECORD = 5_000
# An outage stops or starts this many craft at one instant. The step then ends, since it would hold
# them at heights that they reach weeks later. The next is this part of a step, and each doubles.
_OUTAGE_CRAFT, _FIRST_PART = 20, 1 / 32
_CLOUD_SHARE, _CLOUD_PIECES = 0.15, 1_000  # A cloud that is so large ends a step too.


class SecularSteps:
    """Each body's fate in a step is worked out in advance, so that it re-enters at its own time."""

    def __init__(
        self, world: World, pairs: Pairs, census: Census, threads: Threads, secular: Secular
    ) -> None:
        self._world = world
        self._clock = world.clock
        self._population = world.population
        self._pairs = pairs
        self._census = census
        self._threads = threads
        self._secular = secular
        # The forces of the open step, whatever a fork has changed since.
        self._drift: Drift | None = None
        self._forces: Forces | None = None
        self._ahead = np.empty((0, 6))
        self._reentries = Reentries(world)
        self._switched = -math.inf, 0  # A time, and the craft that stopped or started then.
        world.on_changing.append(self._settle)
        world.on_event.append(self._note_event)
        world.on_put.append(self._hold)
        world.on_placed.append(self._predict)

    @property
    def weather(self) -> Weather:
        return weather_of(self._secular, self._world)

    @property
    def open_step(self) -> SecularStep | None:
        return self._drift.step if self._drift else None

    def follow(self, secular: Secular) -> None:
        """Use other settings from the next step on."""
        self._secular = secular

    def reopen(self, step: SecularStep, forces: Forces | None) -> None:
        """Go on within the step of a record, which a user's `forces` may act in."""
        self._forces = forces
        self._drift = drift_of(self._population, step, self._world.compatibility, self._threads)
        self._pairs.follow_step(step)

    def reentries_due(self) -> int:
        """How many of the live bodies re-enter in the open step, by the built-in forces."""
        if self._drift is None:
            return 0
        due_s = self._drift.predict(self._population.live_slots())[:, REENTRY]
        return int(np.count_nonzero(due_s <= self._drift.end_s))

    def check(self, until_s: float) -> None:
        """Refuse what would otherwise fail in the middle of a run."""
        steps = until_s / self._secular.step_s
        require(steps <= MAX_STEPS, "the number of secular steps", f"at most {MAX_STEPS:,}", steps)
        self.weather.check(until_s)

    def process(self) -> Process:
        if self._drift is None:
            self._open()
        while (drift := self._drift) is not None:
            yield self._clock.at(drift.end_s, Rank.STEP)
            if self._drift is not drift:  # It was cut short, and another process has taken over.
                return
            self._step(drift, drift.cut_s)

    def _cut(self, _alarm: simpy.Event) -> None:
        now_s = float(self._clock.now)
        assert self._drift is not None
        if self._drift.cut_s == now_s:
            return
        self._world.pair_new()
        drift = self._drift.cut_short(now_s)
        slots = self._population.live_slots()
        self._keep(drift, slots, drift.predict(slots))
        self._step(drift, now_s)
        self._clock.process(self.process())

    def _planets(self) -> list[list[float]]:
        """For each: its id, its share of the central mass, a, e, i, node and periapsis."""
        population, least_kg = self._population, self._secular.planet_mass_kg
        if least_kg is None:
            return []
        slots = population.live_slots()
        heavy, stays = population.mass_kg[slots] >= least_kg, population.until_s[slots] == math.inf
        slots = slots[heavy & stays & (population.i_rad[slots] <= math.pi / 2)]
        rule = f"high enough to leave {MAX_PLANETS} planets or fewer, and not {len(slots):,}"
        require(len(slots) <= MAX_PLANETS, "planet_mass_kg", rule, least_kg)
        shares = (
            population.mass_kg[slots] * GRAVITATIONAL_CONSTANT / self._population.central.gm_m3_s2
        )
        shapes = [population.column(name)[slots] for name in ELEMENTS[:5]]
        planets: list[list[float]] = np.column_stack(
            [population.id[slots], shares, *shapes]
        ).tolist()
        return planets

    def _open(
        self,
        sums: list[float] | None = None,
        closing: ClosingRates | None = None,
        cut_s: float = -math.inf,
    ) -> Drift:
        """Begin a step. It ends at the next multiple of the step length, or sooner after a cut."""
        secular, start_s = self._secular, float(self._clock.now)
        length_s = float(secular.length_at_s(start_s))
        parts = round(length_s / secular.step_s)
        index = math.floor(start_s / length_s)
        while (end_s := float(index * parts * secular.step_s)) <= start_s:
            index += 1
        end_s = min(end_s, start_s + max(start_s - cut_s, _FIRST_PART * secular.step_s))
        step = step_record(self._world.stamp(), end_s, self.weather, self._population.central)
        if start_s - cut_s < 2 * length_s:
            step["cut_s"], step["whole_s"] = cut_s, float(secular.step_s)
        step["planets"], step["sums"] = self._planets(), sums
        if self._world.tracks_mean:
            step["stepper"] = stepper_needed(step)
            if step["j2"] and self._population.central.name in HAVE_ALTITUDES:
                step["true_heights"] = True
        if closing is not None:
            step.update(closing)  # type: ignore[typeddict-item]
        self.reopen(step, secular.forces)
        assert self._drift is not None
        self._drift.hold_all()
        self._world.write(step)
        return self._drift

    def _step(self, drift: Drift, cut_s: float) -> None:
        self._world.pair_new()
        slots = self._population.live_slots()
        elements = self._ahead.take(slots, axis=0)
        closing = self._census.closing_rates() if drift.holds_middle else None
        self._pairs.cancel_all()
        if drift.custom:
            self._log_orbits(self._population.id[slots], elements)
        drift.apply(slots, elements)
        opened = self._open(sums_of(elements), closing, cut_s)
        slots = self._world.reseal_fates(slots)
        if len(slots):
            # The search sorts on one thread, and the forces keep another busy meanwhile.
            search = partial(self._pairs.schedule, slots, STEPPED)
            self._book(slots, self._threads.beside(opened.predict, slots, search))
        self._census.request()

    def _log_orbits(self, ids: Ints, elements: Floats) -> None:
        """A replay cannot recompute a user's forces."""
        for start in range(0, len(ids), _BODIES_A_RECORD):
            part = slice(start, start + _BODIES_A_RECORD)
            orbits = {"ids": ids[part].tolist(), "elements": elements[part].tolist()}
            self._world.write(cast(Orbits, {**self._world.stamp(), "event": "orbits", **orbits}))

    def _settle(self, slots: Ints | int, record: Change) -> None:
        if self._drift is not None:
            self._drift.settle(slots := np.atleast_1d(slots), record)
            switches = column(record, "active")[0] != self._population.active[slots[0]]
            is_counted = self._drift.has_air and self._world.compatibility.counts_bursts
            if switches and is_counted and "ending" not in record:
                self._count_switches(record["t"], len(slots))

    def _count_switches(self, t_s: float, count: int) -> None:
        before = self._switched[1] * (self._switched[0] == t_s)
        self._switched = t_s, before + count
        if before < _OUTAGE_CRAFT <= before + count:
            self._clock.at(t_s, Rank.CUT).callbacks.append(self._cut)

    def _note_event(self, record: Collision | Breakup) -> None:
        """A step that has grown would keep a large cloud in one ring for months."""
        if self._secular.length_at_s(record["t"]) > self._secular.step_s:
            least = max(_CLOUD_SHARE * len(self._population), _CLOUD_PIECES)
            if "scripted" in record or len(record["created"]) >= least:
                self._clock.at(record["t"], Rank.CUT).callbacks.append(self._cut)

    def _hold(self, record: Placing, slots: Ints | int) -> None:
        if self._drift is not None:
            self._drift.hold_newcomers(record, slots)

    def _predict(self, slots: Ints) -> None:
        assert self._drift is not None
        self._book(slots, self._drift.predict(slots))

    def _book(self, slots: Ints, predicted: Floats) -> None:
        assert self._drift is not None
        due_s = self._keep(self._drift, slots, predicted)
        if len(due := (due_s <= self._drift.end_s).nonzero()[0]):
            self._reentries.book(slots[due], due_s[due], self._drift)

    def _keep(self, drift: Drift, slots: Ints, predicted: Floats) -> Floats:
        """Keep the elements that bodies will have as a step ends, and return when they re-enter."""
        population = self._population
        if self._forces is not None:
            add_forces(self._forces, population, slots, predicted, drift)
        if len(self._ahead) < population.room:
            self._ahead = np.resize(self._ahead, (population.room, 6))
        self._ahead[slots] = predicted[:, :6]
        return predicted[:, REENTRY]


class Reentries:
    def __init__(self, world: World) -> None:
        self._world = world
        self._batches: dict[float, list[tuple[Ints, Ints]]] = {}  # Slots and stamps, by time.

    def book(self, slots: Ints, due_s: Floats, drift: Drift) -> None:
        """A body that changes before its time is not taken."""
        population, now_s = self._world.population, self._world.clock.now
        small = population.fit_for_batches(slots)
        times_s = np.maximum(np.where(small, drift.batch_times_s(due_s), due_s), now_s)
        flown = np.flatnonzero(population.descent_until_s[slots] == due_s)
        together = small.copy()
        if len(flown) >= FEWEST_CRAFT:  # Those that were sent down together arrive together.
            together[flown] = self._world.fit_for_craft_batches(population, slots[flown])
        for slot, t_s in zip(slots[~together].tolist(), times_s[~together].tolist(), strict=True):
            self._world.remove_at(t_s, slot, "reentry")
        slots, times_s = slots[together], times_s[together]
        for t_s in np.unique(times_s).tolist():
            if t_s not in self._batches:
                self._world.clock.at(t_s, Rank.BATCH).callbacks.append(partial(self._take, t_s))
            part = slots[times_s == t_s]
            self._batches.setdefault(t_s, []).append((part, population.stamp[part]))

    def _take(self, t_s: float, _alarm: simpy.Event) -> None:
        slots, stamps = map(np.concatenate, zip(*self._batches.pop(t_s), strict=True))
        unchanged = self._world.population.stamp[slots] == stamps
        self._world.remove_batch(np.unique(slots[unchanged]), "reentry")
