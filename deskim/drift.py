"""The built-in secular forces, from plain conditions. The engine and a replay both use this."""

from typing import Any

import numpy as np

from deskim.physics.drag import air_table
from deskim.physics.laplace import Complexes, modes, precess
from deskim.physics.secular import advance
from deskim.physics.table import EPOCH, ID, UNTIL
from deskim.physics.vectors import Floats, Ints
from deskim.population import ACTIVE, AREA, BORN, CLOUD, DRAG, MASS, OWED, Population


def table_of(air: dict[str, Any] | None) -> Floats:
    """The kernels' table for an atmosphere as the log holds it."""
    if air is None:
        return np.zeros((0, 3))
    altitudes_m = np.array(air["altitudes_m"], dtype=np.float64)
    return air_table(altitudes_m, np.array(air["log_density_kg_m3"], dtype=np.float64))


class Drift:
    """The forces of the step that opens at `start_s`, from its `secular_step` record."""

    def __init__(self, conditions: dict[str, Any], start_s: float) -> None:
        self.conditions, self.start_s = conditions, float(start_s)
        self.end_s = float(conditions["until_s"])
        self.air = table_of(conditions["air"])
        self._planets = np.array(conditions["planets"], dtype=np.float64).reshape(-1, 7)
        self._modes: tuple[Floats, Complexes] | None = None

    def predict(self, population: Population, slots: Ints) -> Floats:
        """For each body, its six elements at the end of the step and its time of re-entry."""
        rows, central = population.rows, population.central
        precession_s = self.end_s - self.since_s(population, slots)
        ahead = self._advance(population, slots, precession_s, self.end_s)
        if len(self._planets):
            gm, step_s = central.gm_m3_s2, self.end_s - self.start_s
            self._modes = self._modes or modes(gm, self._planets)
            spans_s = precession_s * (rows[slots, UNTIL] == np.inf)
            precess(gm, self._planets, *self._modes, rows[slots, ID], spans_s, step_s, ahead)
        return ahead

    def since_s(self, population: Population, slots: Ints) -> Floats:
        """From when bodies are owed this step's forces. A manoeuvre does not reset that."""
        since_s: Floats = np.maximum(population.rows[slots, BORN], self.start_s)
        return since_s

    def settle(self, population: Population, slot: int, t_s: float) -> None:
        """Before a body changes, book the decay of its old orbit, or that would be lost."""
        row = population.rows[slot]
        if len(self.air) and not row[ACTIVE]:
            a_m, e = self._advance(population, np.array([slot]), np.zeros(1), t_s)[0, :2]
            row[OWED] = row[0] * (1 - row[1]) - a_m * (1 - e), row[0] * (1 + row[1]) - a_m * (1 + e)

    def _advance(
        self, population: Population, slots: Ints, precession_s: Floats, t_s: float
    ) -> Floats:
        rows, central = population.rows, population.central
        if len(self.air):
            coasting = rows[slots, ACTIVE] == 0  # Active bodies keep station.
            ballistic_m2_kg = coasting * rows[slots, DRAG] * rows[slots, AREA] / rows[slots, MASS]
        else:
            ballistic_m2_kg = np.zeros(len(slots))
        floor_m = central.radius_m + self.conditions["reentry_altitude_m"]
        constants = central.gm_m3_s2, central.radius_m, float(self.conditions["j2"]), floor_m
        owed_m = rows[slots, OWED]
        return advance(
            rows, slots, ballistic_m2_kg, owed_m, precession_s, constants, self.air, float(t_s)
        )

    def apply(self, population: Population, slots: Ints, elements: Floats) -> None:
        """Give bodies their new elements."""
        rows = population.rows
        # Siblings pair once a whole step has moved them apart.
        rows[slots[rows[slots, EPOCH] <= self.start_s], CLOUD] = 0.0
        rows[slots, :6], rows[slots, EPOCH], rows[slots, OWED] = elements, self.end_s, 0.0
        population.restamp(slots)

    @staticmethod
    def sums(elements: Floats) -> list[float]:
        """The sums of a and e over all bodies, for a replay to check itself against."""
        return [float(elements[:, 0].sum()), float(elements[:, 1].sum())]
