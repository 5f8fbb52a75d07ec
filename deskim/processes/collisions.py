"""Turn a meeting into a call of the handler, and its outcome into changes of the world."""

import math
from collections.abc import Sequence

import attrs

from deskim.encounter import Body, Encounter, Handler, Outcome
from deskim.errors import RunError, require, require_numbers
from deskim.outcomes import balance, plain
from deskim.physics.keyed import uniform
from deskim.physics.table import INFLUENCE
from deskim.population import CLOUD, GENERATION, MET, MET_S, Record
from deskim.processes.world import World
from deskim.text import name_of


@attrs.frozen(kw_only=True)
class Avoidance:
    """Active bodies dodge, and `failure_rate` of those manoeuvres fail.

    Two active bodies are kept apart and never pair, unless `between_active` is set. Members of one
    constellation never do.
    """

    failure_rate: float = 0.0
    between_active: bool = False

    def __attrs_post_init__(self) -> None:
        require_numbers(self)
        require(0 <= self.failure_rate <= 1, "failure_rate", "from 0 to 1", self.failure_rate)


class Collisions:
    def __init__(self, world: World, handler: Handler, avoidance: Avoidance) -> None:
        self.world, self.handler, self.avoidance = world, handler, avoidance
        self.prevented: set[tuple[int, ...]] = set()

    def meet(self, one: int, two: int, entry_s: float, delay_s: float) -> None:
        world, now_s = self.world, self.world.clock.now
        population, pairing = world.population, world.finder.pairing
        first, second = population.body(one, now_s), population.body(two, now_s, delay_s)
        delays_s = [0.0, delay_s]
        assert first.id is not None and second.id is not None
        if first.id > second.id:
            first, second, one, two, delays_s = second, first, two, one, delays_s[::-1]
        hit = Encounter(
            t_s=now_s, first=first, second=second, central_body=world.central, seed=world.seed
        )
        influences_m = population.rows.item(one, INFLUENCE), population.rows.item(two, INFLUENCE)
        fields = describe(world, hit.bodies)
        fields["speed_m_s"] = math.dist(*fields["velocities_m_s"])
        fields["distance_m"] = math.dist(*fields["positions_m"])
        fields["reach_m"] = max(first.radius_m + second.radius_m, pairing.reach_m, *influences_m)
        if pairing.sphere_of_influence and self._is_repeat(one, two, fields):
            return
        if pairing.at_closest:
            fields["entry_s"] = entry_s
        if pairing.stochastic:
            fields["delays_s"] = delays_s
        if (first.id, second.id) in self.prevented:
            world.write("collision_avoided", fields)
            return
        if first.active or second.active:
            ids: list[int] = fields["bodies"]
            draw = uniform(world.seed, "avoidance", *ids, now_s)
            if draw >= self.avoidance.failure_rate:
                world.write("collision_avoided", fields)
                return
        try:
            outcome = self.handler(hit)
            untracked = balance(outcome, hit.bodies)
            details = plain(outcome.details, "details") if outcome.details else {}
        except Exception as error:
            raise RunError(
                f"the handler {name_of(self.handler)} failed on the collision of bodies {first.id} "
                f"and {second.id} at t = {now_s!r} s: {type(error).__name__}: {error}"
            ) from error
        fields["details"] = details
        apply(world, "collision", fields, outcome, untracked)

    def _is_repeat(self, one: int, two: int, fields: Record) -> bool:
        """A deflected pair is closing again, and at the edge of a sphere that has shrunk it
        could enter once more. That would be the same encounter.
        """
        rows, now_s = self.world.population.rows, self.world.clock.now
        distance_m = fields["altitude_m"] + self.world.central.radius_m
        radian_s = math.sqrt(distance_m**3 / self.world.central.gm_m3_s2)
        lasts_s = min(fields["reach_m"] / (fields["speed_m_s"] or 1e-300), radian_s)
        sides = (one, fields["bodies"][1]), (two, fields["bodies"][0])
        if any(
            rows[slot, MET] == other and now_s - rows[slot, MET_S] < lasts_s
            for slot, other in sides
        ):
            return True
        for slot, other in sides:
            rows[slot, MET], rows[slot, MET_S] = other, now_s
        return False


def describe(world: World, bodies: Sequence[Body]) -> Record:
    """The fields that say who took part in an event, and where."""
    rows, slot_of = world.population.rows, world.population.slot_of
    positions = [body.position_m.tolist() for body in bodies]
    return {
        "bodies": [body.id for body in bodies],
        "kinds": [body.kind for body in bodies],
        "generations": [int(rows.item(slot_of[body.id or 0], GENERATION)) for body in bodies],
        "masses_kg": [body.mass_kg for body in bodies],
        "radii_m": [body.radius_m for body in bodies],
        "positions_m": positions,
        "velocities_m_s": [body.velocity_m_s.tolist() for body in bodies],
        "altitude_m": math.hypot(*positions[0]) - world.central.radius_m,
    }


def apply(
    world: World, event: str, fields: Record, outcome: Outcome, untracked: tuple[float, list[float]]
) -> None:
    """Log a collision or break-up, then carry out its outcome, which has been checked."""
    created = world.new_ids(len(outcome.created))
    removed = [int(body.id or 0) for body in outcome.removed]
    changed = [int(body.id or 0) for body in outcome.changed]
    fields.update(outcome=str(outcome.label), removed=removed, changed=changed, created=[*created])
    fields["untracked_mass_kg"], fields["untracked_momentum_kg_m_s"] = untracked
    seq = world.write(event, fields)
    siblings = {}
    if created and len(created) + len(changed) > 1:
        # A survivor still passes through the point of its last break-up, so it keeps that cloud.
        population = world.population
        clouds = [int(population.rows[population.slot_of[body_id], CLOUD]) for body_id in changed]
        siblings["cloud"] = max(clouds, default=0) or seq
    for body_id in removed:
        world.remove(body_id, event, seq)
    for body in outcome.changed:
        world.change(body, event, seq, **siblings)
    birth = {
        "parents": fields["bodies"],
        "cause": seq,
        "generation": max(fields["generations"]) + 1,
    }
    for body, body_id in zip(outcome.created, created, strict=True):
        world.add(body, body_id, event, **birth, **siblings)
