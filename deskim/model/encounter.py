"""What a handler receives and what it returns."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from deskim.model.bodies import DRAG_COEFFICIENT
from deskim.model.central import CentralBody
from deskim.model.revisions import LATEST_RULES, loads_older_pickles
from deskim.physics.keyed import generator
from deskim.physics.vectors import Floats

_packed = struct.Struct("3d").pack


def _vector(values: ArrayLike) -> Floats:
    """A read-only copy, since the engine checks an outcome against these."""
    if isinstance(values, tuple) and len(values) == 3:
        x, y, z = values
        if type(x) is type(y) is type(z) is float:  # This way takes half the time.
            return np.frombuffer(_packed(x, y, z))
    vector = np.array(values, np.float64)
    vector.setflags(write=False)
    return vector


@attrs.frozen(kw_only=True, eq=False)
class Body:
    """One body at one moment. Without `area_m2`, drag acts on the area of its sphere."""

    position_m: Floats = attrs.field(converter=_vector)
    velocity_m_s: Floats = attrs.field(converter=_vector)
    mass_kg: float
    radius_m: float
    area_m2: float | None = None
    drag_coefficient: float = DRAG_COEFFICIENT
    kind: str = "body"
    name: str = ""
    active: bool = False
    constellation: str = ""
    id: int | None = None

    def replace(self, **changes: Any) -> "Body":
        """A copy with some fields changed."""
        return attrs.evolve(self, **changes)


@loads_older_pickles
@attrs.frozen(kw_only=True, eq=False)
class Encounter:
    """Two bodies at the moment they meet. `first` has the lower id.

    `rules` is the version of deskim's rules that the run follows.
    """

    t_s: float
    first: Body
    second: Body
    central_body: CentralBody
    seed: int = 0
    rules: int = LATEST_RULES
    _rng: list[np.random.Generator] = attrs.field(factory=list, init=False, repr=False)

    @property
    def bodies(self) -> tuple[Body, Body]:
        """Both bodies, the lower id first."""
        return self.first, self.second

    @property
    def speed_m_s(self) -> float:
        """The relative speed."""
        return math.dist(self.first.velocity_m_s.tolist(), self.second.velocity_m_s.tolist())

    @property
    def distance_m(self) -> float:
        """The distance between the centres."""
        return math.dist(self.first.position_m.tolist(), self.second.position_m.tolist())

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed, the two ids and the time alone."""
        if not self._rng:
            key = (self.first.id or 0, self.second.id or 0, float(self.t_s))
            self._rng.append(generator(self.seed, "collision", *key))
        return self._rng[0]


def _bodies(bodies: Iterable[Body]) -> tuple[Body, ...]:
    return tuple(bodies)


@attrs.frozen(kw_only=True)
class Outcome:
    """What a collision does. `Outcome()` changes nothing.

    `removed` and `changed` hold bodies of the encounter; a changed body keeps its id. Whatever mass
    and momentum the outcome does not account for is logged as untracked. `label` and `details`
    (plain JSON values) go into the log.
    """

    removed: tuple[Body, ...] = attrs.field(default=(), converter=_bodies)
    created: tuple[Body, ...] = attrs.field(default=(), converter=_bodies)
    changed: tuple[Body, ...] = attrs.field(default=(), converter=_bodies)
    label: str = "custom"
    details: Mapping[str, Any] = attrs.field(factory=dict)


Handler = Callable[[Encounter], Outcome]
