"""Turn a meeting into a call of the handler, and its outcome into changes of the world."""

import math
from itertools import permutations
from typing import cast

import attrs

from deskim.errors import RunError, require
from deskim.findings import warn
from deskim.handlers.breakup import Breakup
from deskim.log.wording import FLYBY
from deskim.model.encounter import Body, Encounter, Handler, Outcome, draw_key_of, table_of_products
from deskim.model.products import Products, plain, slips_in
from deskim.model.records import Collision, CollisionAvoided, Json, Meeting
from deskim.model.sizes import least_radius_m
from deskim.output.text import name_of
from deskim.physics.keyed import uniform
from deskim.physics.search.births import APART, SUNK
from deskim.processes.avoidance import Avoidance
from deskim.processes.finder import Pairing
from deskim.processes.overlaps import Overlaps
from deskim.processes.pairs import Pair
from deskim.world.describing import participants
from deskim.world.mutator import World
from deskim.world.outcomes import carry_out, products_in, result_of


class Collisions:
    def __init__(
        self, world: World, pairing: Pairing, handler: Handler, avoidance: Avoidance
    ) -> None:
        self._world = world
        self._population = world.population
        self._central = world.population.central
        self._pairing = pairing
        self._overlaps = Overlaps(world)
        self._prevented: set[tuple[int, ...]] = set()
        self._warned: set[str] = set()
        self.follow(handler, avoidance)

    def follow(self, handler: Handler, avoidance: Avoidance) -> None:
        self._handler, self._avoidance = handler, avoidance
        self._is_users = not str(getattr(handler, "__module__", "")).startswith("deskim.")

    def prevent(self, ids: list[int]) -> None:
        """Let two bodies pass each other from now on."""
        self._prevented.add(tuple(sorted(ids)))

    def meet(self, pair: Pair) -> None:
        (one, two), now_s, delay_s = pair.slots, pair.meet_s, pair.delay_s
        population, pairing = self._population, self._pairing
        first, second = population.body(one, now_s), population.body(two, now_s, delay_s)
        delays_s = [0.0, delay_s]
        assert first.id is not None and second.id is not None
        if first.id > second.id:
            first, second, one, two, delays_s = second, first, two, one, delays_s[::-1]
        hit = self._encounter(now_s, first, second)
        influences_m = population.influence_m.item(one), population.influence_m.item(two)
        touching_m = population.widening * first.radius_m + population.widening * second.radius_m
        who = participants(population, (first, second), (one, two))
        meeting: Meeting = {
            **who,  # type: ignore[typeddict-item]  # mypy wants the optional keys too.
            "speed_m_s": math.dist(*who["velocities_m_s"]),
            "distance_m": math.dist(*who["positions_m"]),
            "reach_m": max(touching_m, pairing.reach_m, *influences_m),
        }
        if pair.lie != APART and not self._overlaps.is_collision(
            (one, two), meeting, pair.lie == SUNK
        ):
            return
        if pairing.sphere_of_influence and self._is_repeat(one, two, meeting, now_s):
            return
        if pairing.at_closest:
            meeting["entry_s"] = pair.entry_s
        if pairing.stochastic:
            meeting["delays_s"] = delays_s
        sees = False
        if first.active or second.active:
            least_m = least_radius_m(self._avoidance.trackable_size_m or 0.0)
            sees = any(
                b.active and other.radius_m >= least_m for b, other in permutations(hit.bodies)
            )
            if not sees:
                meeting["untrackable"] = True
        if self._is_avoided(hit, sees):
            self._miss(meeting, {})
        else:
            self._collide(hit, meeting)

    def _miss(self, meeting: Meeting, why: Json) -> None:
        record = {**self._world.stamp(), "event": "collision_avoided", **meeting, **why}
        self._world.write(cast(CollisionAvoided, record))
        self._overlaps.note_meeting(meeting, ())

    def _is_avoided(self, hit: Encounter, is_seen: bool) -> bool:
        ids = hit.first.id or 0, hit.second.id or 0
        if ids in self._prevented:
            return True
        if not is_seen:
            return False
        return uniform(hit.seed, "avoidance", *draw_key_of(hit)) >= self._avoidance.failure_rate

    def call_again(self, record: Collision | CollisionAvoided) -> bool:
        """Show the handler a logged collision, for it to remember. True if it does as it did."""
        population = self._population
        sides = zip(record["bodies"], record["positions_m"], record["velocities_m_s"], strict=True)
        first, second = (
            population.body(population.slot(body_id), record["t"]).replace(
                position_m=position_m, velocity_m_s=velocity_m_s
            )
            for body_id, position_m, velocity_m_s in sides
        )
        (outcome, small, *_), _ = self._handled(self._encounter(record["t"], first, second))
        if record["event"] == "collision_avoided":
            return outcome.avoided
        return (
            outcome.label == record["outcome"]
            and [body.id for body in outcome.removed] == record["removed"]
            and [body.id for body in outcome.changed] == record["changed"]
            and len(outcome.created) + len(small) == len(record["created"])
        )

    def _encounter(self, t_s: float, first: Body, second: Body) -> Encounter:
        keys, slot_of = self._population.draw_key, self._population.slot_of
        return Encounter(
            t_s=t_s,
            first=first,
            second=second,
            central_body=self._central,
            seed=self._world.seed,
            rules=self._world.compatibility.rules,
            origins=(keys.item(slot_of[first.id or 0]), keys.item(slot_of[second.id or 0])),
        )

    def _handled(self, hit: Encounter) -> tuple[Products, Json]:
        """What the handler makes of a collision, and the details for its record."""
        try:
            outcome = self._handler(hit)
            if not self._world.compatibility.sums_any_table and type(self._handler) is not Breakup:
                outcome = attrs.evolve(outcome, created=outcome.created)
            if self._is_users and isinstance(outcome, Outcome):
                outcome = self._reviewed(outcome, hit)
            is_sample = self._world.average_over > 1 and not getattr(outcome, "avoided", False)
            products = products_in(
                self._world, outcome, hit.bodies, draw_key_of(hit) if is_sample else None
            )
            details = products.outcome.details
            return products, plain(details, "details") if details else {}
        except Exception as error:
            raise RunError(
                f"the handler {name_of(self._handler)} failed on the collision of bodies "
                f"{hit.first.id} and {hit.second.id} at t = {hit.t_s!r} s: "
                f"{type(error).__name__}: {error}"
            ) from error

    def _reviewed(self, outcome: Outcome, hit: Encounter) -> Outcome:
        """A user's outcome as the log has it. Each kind of slip is warned of once."""
        listed = () if table_of_products(outcome) is not None else outcome.created
        bodies = [each for each in (*outcome.changed, *listed) if isinstance(each, Body)]
        for slip in slips_in(bodies, hit.bodies):
            if slip.code not in self._warned:
                self._warned.add(slip.code)
                warn(slip.code, f"The handler {name_of(self._handler)}: {slip.text}", slip.mend)
        if outcome.avoided:
            is_idle = not (outcome.removed or outcome.changed or len(outcome.created))
            require(
                is_idle and not outcome.flyby,
                "an avoided collision",
                "one that changes nothing",
                outcome,
            )
        if outcome.flyby and outcome.label != FLYBY:
            named = {} if outcome.label == "custom" else {"label": outcome.label}
            return attrs.evolve(outcome, label=FLYBY, details={**outcome.details, **named})
        return outcome

    def _collide(self, hit: Encounter, meeting: Meeting) -> None:
        products, details = self._handled(hit)
        outcome = products.outcome
        world = self._world
        if outcome.avoided:
            self._miss(meeting, {"by_handler": details})
            return
        record: Collision = {
            **world.stamp(),
            "event": "collision",
            **meeting,
            "details": details,
            **result_of(world, products),
        }
        if not outcome.removed:
            self._overlaps.note_meeting(meeting, outcome.changed)
        carry_out(world, record, products)

    def _is_repeat(self, one: int, two: int, meeting: Meeting, now_s: float) -> bool:
        """A deflected pair is closing again, and at the edge of a sphere that has shrunk it
        could enter once more. That would be the same encounter.
        """
        population = self._population
        distance_m = meeting["altitude_m"] + self._central.radius_m
        radian_s = math.sqrt(distance_m**3 / self._central.gm_m3_s2)
        lasts_s = min(meeting["reach_m"] / (meeting["speed_m_s"] or 1e-300), radian_s)
        sides = (one, meeting["bodies"][1]), (two, meeting["bodies"][0])
        if any(
            population.met_id[slot] == other and now_s - population.met_s[slot] < lasts_s
            for slot, other in sides
        ):
            return True
        for slot, other in sides:
            population.note_meeting(slot, other, now_s)
        return False
