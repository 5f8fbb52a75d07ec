"""Missions: an active body keeps station and dodges until its mission ends in disposal, or not."""

import functools
import math

import attrs
import numpy as np

from deskim.dates import decimal_year
from deskim.drift import table_of
from deskim.errors import require, require_numbers
from deskim.physics.drag import decay
from deskim.physics.elements import state_from_elements
from deskim.physics.keyed import uniform
from deskim.physics.table import ID
from deskim.physics.vectors import Floats, Ints
from deskim.population import ACTIVE, AREA, BORN, CONSTELLATION, DRAG, LAUNCH_YEAR, MASS
from deskim.processes.clock import Process, Rank
from deskim.processes.secular import SecularSteps
from deskim.processes.world import World
from deskim.solar import CYCLE_YEARS
from deskim.units import YEAR

PROTECTED_ALTITUDE_M = 2_000e3
_PERIGEE_TOLERANCE_M = 200.0


@attrs.frozen(kw_only=True)
class Missions:
    """How long missions last, and what happens after.

    A disposal that succeeds lowers the perigee until the body decays within `residual_lifetime_s`.
    Rocket bodies that are launched try it at once, with `stage_disposal_success`.
    """

    lifetime_s: float = 8 * YEAR
    disposal_success: float = 0.0
    stage_disposal_success: float = 0.0
    residual_lifetime_s: float = 25 * YEAR

    def __attrs_post_init__(self) -> None:
        require_numbers(self)
        require(self.lifetime_s > 0, "lifetime_s", "positive", self.lifetime_s)
        for name in ("disposal_success", "stage_disposal_success"):
            require(0 <= getattr(self, name) <= 1, name, "from 0 to 1", getattr(self, name))
        residual_s = self.residual_lifetime_s
        require(0 <= residual_s < math.inf, "residual_lifetime_s", "0 or more", residual_s)


class MissionControl:
    """Gives each active body a process that ends its mission."""

    def __init__(self, world: World, missions: Missions | None, steps: SecularSteps | None) -> None:
        self._world, self._all_steps = world, steps
        self.reset(missions)
        world.on_placed.append(self.enlist)

    def reset(self, missions: Missions | None) -> None:
        steps = self._all_steps
        self._steps = steps if steps is not None and steps.secular.drag is not None else None
        # With drag and no end to their missions, satellites would keep station for ever.
        self.default = missions or (Missions() if self._steps else None)
        self.by_constellation: dict[str, Missions] = {}
        self._flying: set[int] = set()
        vars(self).pop("_mean_air", None)

    def dispose_of_stage(self, body_id: int) -> None:
        if self.default and self.default.stage_disposal_success:
            self._retire(body_id, self.default, self.default.stage_disposal_success)

    def enlist(self, slots: Ints) -> None:
        if self.default is None and not self.by_constellation:
            return
        population = self._world.population
        for slot in slots[population.rows[slots, ACTIVE] != 0].tolist():
            body_id = int(population.rows[slot, ID])
            policy = self.by_constellation.get(population.labels[slot, CONSTELLATION], self.default)
            if policy and policy.lifetime_s < math.inf and body_id not in self._flying:
                self._flying.add(body_id)
                end_s = max(self._end_s(slot, body_id, policy), self._world.clock.now)
                self._world.clock.process(self._mission(self._world.era, body_id, end_s, policy))

    def _end_s(self, slot: int, body_id: int, policy: Missions) -> float:
        """Missions of unknown age, and those already overdue, end at random within a lifetime."""
        world = self._world
        born_s, launch_year = world.population.rows[slot, [BORN, LAUNCH_YEAR]].tolist()
        launched_now = world.start is None and launch_year == 0
        if born_s > 0 or launched_now:
            return float(born_s + policy.lifetime_s)
        seed = world.finder.pairing.seed  # The first one: a fork must not move ends into its past.
        draw = uniform(seed, "mission", body_id)
        if world.start is not None and math.isfinite(launch_year):
            age_years = decimal_year(world.start) - launch_year
            if launch_year.is_integer():  # Only the year is known.
                age_years -= draw * min(max(age_years, 0.0), 1.0)
            if age_years * YEAR < policy.lifetime_s:
                return float(policy.lifetime_s - max(age_years, 0.0) * YEAR)
        return uniform(seed, "overdue", body_id) * policy.lifetime_s

    def _mission(self, era: int, body_id: int, end_s: float, policy: Missions) -> Process:
        population = self._world.population
        yield self._world.clock.at(end_s, Rank.MISSION, body_id)
        if era != self._world.era:
            return
        self._flying.discard(body_id)
        if body_id in population.slot_of and population.rows[population.slot(body_id), ACTIVE]:
            self._retire(body_id, policy, policy.disposal_success)

    def _retire(self, body_id: int, policy: Missions, success: float) -> None:
        world = self._world
        slot = world.population.slot(body_id)
        body = world.population.body(slot, world.clock.now)
        row = world.population.rows[slot].tolist()
        a_m, e = row[:2]
        low = e < 1 and a_m * (1 - e) < world.central.radius_m + PROTECTED_ALTITUDE_M
        disposed = low and uniform(world.seed, "disposal", body_id) < success
        if disposed and (self._steps is None or policy.residual_lifetime_s == 0):
            world.remove(body_id, "disposal")
            return
        perigee_m = a_m * (1 - e)
        if disposed:
            ballistic_m2_kg = row[DRAG] * row[AREA] / row[MASS]
            perigee_m = self._perigee_m(a_m, e, ballistic_m2_kg, policy.residual_lifetime_s)
        if perigee_m < a_m * (1 - e):  # The burn is at apogee, and the body is put there.
            apogee_m = a_m * (1 + e)
            size = 0.5 * (apogee_m + perigee_m), (apogee_m - perigee_m) / (apogee_m + perigee_m)
            elements = *size, row[2], row[3], row[4], math.pi
            state = state_from_elements(world.central.gm_m3_s2, elements, 0.0)
            body = body.replace(position_m=state[0], velocity_m_s=state[1])
            world.change(body.replace(active=False), "disposal")
        elif body.active:
            world.change(body.replace(active=False), "mission_end")

    @functools.cached_property
    def _mean_air(self) -> Floats:
        assert self._steps is not None
        return table_of(self._steps.air(0.0, CYCLE_YEARS * YEAR))

    def _perigee_m(self, a_m: float, e: float, ballistic_m2_kg: float, within_s: float) -> float:
        """The highest perigee radius, up to the present one, that decays in time."""
        assert self._steps is not None
        central, apogee_m = self._world.central, a_m * (1 + e)
        floor_m = central.radius_m + self._steps.secular.reentry_altitude_m

        def decays(perigee_m: float) -> bool:
            orbit = 0.5 * (apogee_m + perigee_m), (apogee_m - perigee_m) / (apogee_m + perigee_m)
            constants = central.gm_m3_s2, central.radius_m, self._mean_air, floor_m
            return bool(np.isfinite(decay(*constants, orbit, ballistic_m2_kg, float(within_s))[3]))

        low_m, high_m = floor_m, a_m * (1 - e)
        if high_m <= floor_m or decays(high_m):
            return high_m
        while high_m - low_m > _PERIGEE_TOLERANCE_M:
            middle_m = 0.5 * (low_m + high_m)
            low_m, high_m = (middle_m, high_m) if decays(middle_m) else (low_m, middle_m)
        return low_m
