"""Where bodies are held during a secular step, and what a change does to their mean orbits.

A body meets others on one Kepler orbit for the whole step. That orbit lies off its mean one, by
J2's true height and, with `hold = "middle"`, by the decay until the middle of the step.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from deskim.compatibility import Compatibility
from deskim.model.batches import column
from deskim.model.records import CHANGES, TRANSFERS, Change, Placing, SecularStep
from deskim.physics.steppers.heights import true_shapes
from deskim.physics.vectors import Floats, Ints
from deskim.world.drift import Drift
from deskim.world.population import Population
from deskim.world.threads import Threads

_NOT_AHEAD = np.empty((0, 7))
_DRAG_FIELDS = "active", "drag_coefficient", "area_m2", "mass_kg"


def drift_of(
    population: Population, step: SecularStep, compatibility: Compatibility, threads: Threads
) -> Drift:
    kind = MeanDrift if compatibility.tracks_mean_orbits else OwingDrift
    return kind(population, step, compatibility, threads)


class _Before(NamedTuple):
    """Bodies that are about to change alike. Their orbits are rows of elements."""

    mean: Floats
    epoch_s: Floats
    held: Floats
    sank: bool
    is_moved: bool


class MeanDrift(Drift):
    """Keeps each body's mean orbit beside the one that is held."""

    _before: _Before | None = None

    def hold_all(self) -> None:
        population = self._population
        is_first, slots = population.mean_shapes is None, population.taken_slots()
        population.mean_shapes = self._shapes
        is_raised = self.step.get("true_heights", False)
        population.raised_by_j2_m2 = is_raised * self.step["j2"] * population.central.radius_m**2
        if is_first:
            population.take_as_mean(slots)
            is_given = population.from_state[slots] & (population.until_s[slots] == math.inf)
            self._find_mean(slots[is_given], self.start_s)
            slots = slots[~is_given]
        self._threads.in_parts(partial(self._hold, now_s=self.start_s), slots)

    def take_over(self) -> None:
        self._population.mean_shapes = self._shapes

    def _shapes(self, slots: Ints, t_s: float) -> Floats:
        """With `hold = "start"`, a body keeps its heights until the step ends."""
        mean = self._population.mean
        shapes = np.column_stack([mean["a_m"][slots], mean["e"][slots]])
        if self.holds_middle and (later := mean["epoch_s"][slots] < t_s).any():
            shapes[later] = self._stepper.shapes(mean, self._population.loads, slots[later], t_s)
        return shapes

    def _sinks(self, slot: int) -> bool:
        population = self._population
        return not population.active[slot] or population.descent_until_s.item(slot) < math.inf

    def settle(self, slots: Ints, record: Change) -> None:
        population, slot, t_s = self._population, slots.item(0), record["t"]
        self._before = None
        if population.until_s[slot] < math.inf:
            return
        rows = population.mean[slots].view(np.float64).reshape(len(slots), -1)
        mean, epoch_s = rows[:, :6].copy(), rows[:, 6]
        if is_moved := not self._moves_nothing(slot, record):
            if self.has_air and self._sinks(slot):
                mean[:, :2] = self._stepper.shapes(population.mean, population.loads, slots, t_s)
            a_m = 0.5 * (rows[:, 0] + mean[:, 0])
            mean[:, 5] += np.sqrt(population.central.gm_m3_s2 / a_m) / a_m * (t_s - epoch_s)
            epoch_s = np.full(len(slots), t_s)
        held = population.elements_at(slots, t_s)
        self._before = _Before(mean, epoch_s, held, self._sinks(slot), is_moved)

    def _moves_nothing(self, slot: int, record: Change) -> bool:
        population = self._population
        return (
            "same_orbit" in record
            and record.get("descent_until_s", math.inf) == population.descent_until_s[slot]
            and all(column(record, it)[0] == population.column(it)[slot] for it in _DRAG_FIELDS)
        )

    def hold_newcomers(self, record: Placing, slots: Ints | int) -> None:
        """Those that are given by their states, as an event's products are, stay there."""
        slots, t_s = np.atleast_1d(slots), record["t"]
        if record["event"] in CHANGES:
            self._carry_over(record, slots)
        elif record["cause"] is not None or "from_state" in record:
            self._find_mean(slots, t_s)
        else:
            self._hold(slots, t_s)

    def _find_mean(self, slots: Ints, t_s: float) -> None:
        self._population.set_mean(slots, self._lowered(slots, t_s), t_s)

    def _lowered(self, slots: Ints, t_s: float) -> Floats:
        population = self._population
        return true_shapes(population.raised_by_j2_m2, population.elements_at(slots, t_s), True)

    def _carry_over(self, record: Change, slots: Ints) -> None:
        """The mean orbit changes by as much as the held one has. A transfer gives a new one."""
        population, before, t_s = self._population, self._before, record["t"]
        if record["reason"] in TRANSFERS and "same_orbit" not in record:
            self._hold(slots, t_s)
            return
        if before is None:
            self._find_mean(slots, t_s)
            return
        mean = before.mean
        if "same_orbit" not in record:
            old = true_shapes(population.raised_by_j2_m2, before.held, True)
            mean = _changed_alike(mean, old, self._lowered(slots, t_s))
        population.set_mean(slots, mean, before.epoch_s)
        sinks = before.sank or self._sinks(slots.item(0))
        if self.holds_middle and sinks and record["cause"] is None and before.is_moved:
            self._hold(slots, t_s)

    def _hold(self, slots: Ints, now_s: float) -> None:
        """A body that comes after the middle is put as high as it would have been then.

        Otherwise all craft that die in a step would crowd into the very shell that they worked in.
        """
        population = self._population
        ahead = self._at_middle(slots, now_s) if self.holds_middle else _NOT_AHEAD
        population.hold_off_mean(slots, ahead, ~population.active[slots] & (now_s > self._middle_s))


def _changed_alike(mean: Floats, old: Floats, new: Floats) -> Floats:
    """`new`, with its apsides and its phase as far off as those of `mean` are from `old`."""
    a_m = new[:, 0] + (mean[:, 0] - old[:, 0])
    swing_m = new[:, 0] * new[:, 1] + (mean[:, 0] * mean[:, 1] - old[:, 0] * old[:, 1])
    anomaly_rad = (new[:, 5] + (mean[:, 5] - old[:, 5])) % math.tau
    return np.column_stack([a_m, np.abs(swing_m) / a_m, new[:, 2:5], anomaly_rad])


class OwingDrift(Drift):
    """As releases up to 0.2.0 had it: one orbit, and the decay that is owed to it."""

    def hold_all(self) -> None:
        if self.holds_middle:
            slots = self._population.taken_slots()
            self._threads.in_parts(partial(self._hold, now_s=self.start_s), slots)

    def take_over(self) -> None:
        pass

    def settle(self, slots: Ints, record: Change) -> None:
        population, slot = self._population, slots.item()
        if self.has_air and not population.active[slot]:
            old_a_m, old_e = population.a_m[slot], population.e[slot]
            decayed = self._stepper.decayed(population.orbits, population.loads, slots, record["t"])
            a_m, e = decayed[0, :2]
            drops_m = old_a_m * (1 - old_e) - a_m * (1 - e), old_a_m * (1 + old_e) - a_m * (1 + e)
            population.owe_decay(slot, *drops_m)

    def hold_newcomers(self, record: Placing, slots: Ints | int) -> None:
        if self.holds_middle and record["cause"] is None and not record.get("active"):
            self._hold(np.atleast_1d(slots), record["t"])

    def _hold(self, slots: Ints, now_s: float) -> None:
        slots = slots[~self._population.active[slots]]
        ahead = self._at_middle(slots, now_s)
        self._population.shift_apsides(slots, ahead, backwards=now_s > self._middle_s)
