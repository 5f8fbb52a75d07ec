"""The forces that only the Earth has, from a step's record."""

from deskim.model.central import CentralBody
from deskim.model.earth import LOW_ORBIT_M
from deskim.model.records import EarthForces, SecularStep
from deskim.physics.forces.earth_step import advance_about_earth
from deskim.physics.forces.oblate import Earth
from deskim.physics.forces.sky import tabulated
from deskim.physics.vectors import Floats, Ints
from deskim.state.columns import Columns


def earth_of(forces: EarthForces, central: CentralBody, j2: float, floor_m: float = 0.0) -> Earth:
    """`floor_m` is the altitude of re-entry."""
    shape, radius_m = forces["air_shape"], central.radius_m
    return Earth(
        gm=central.gm_m3_s2,
        surface_m=radius_m,
        floor_m=radius_m + floor_m,
        j2_m2=j2 * radius_m * radius_m,
        j3_m3=forces["j3"] * radius_m * radius_m * radius_m,
        air_spin_rad_s=float(shape["spin_rad_s"]) if shape else 0.0,
        air_flattening_m=float(shape["flattening_m"]) if shape else 0.0,
        air_sunk_m=float(shape["sunk_m"]) if shape else 0.0,
    )


class EarthDrift:
    def __init__(self, step: SecularStep, central: CentralBody, air: Floats) -> None:
        earth = earth_of(step["earth"], central, step["j2"], step["reentry_altitude_m"])
        self._step_s, self._air = (float(step["t"]), float(step["until_s"])), air
        self._table, strengths = tabulated(step["earth"]["sky"], self._step_s[1] - self._step_s[0])
        self._constants = tuple(earth), tuple(strengths), LOW_ORBIT_M

    def advance(self, bodies: Columns, slots: Ints) -> Floats:
        forces = self._constants, self._table, self._air, self._step_s
        return advance_about_earth(bodies.orbits, slots, bodies.loads, *forces)
