"""A scenario's `[[fork]]` tables: changes of rule, and of population, at a time."""

from collections.abc import Mapping
from typing import Any

import attrs

from deskim.engine import Engine, Policy
from deskim.errors import RunError
from deskim.processes.actor import Actor
from deskim.processes.clock import Process, Rank
from deskim.scenario.scenario import as_json


@attrs.frozen
class Fork:
    table: Mapping[str, Any]
    policy: Policy
    actors: list[Actor]
    seed: int

    def process(self, engine: Engine, index: int) -> Process:
        world, at_s = engine.world, self.table["at_s"]
        if at_s > world.restored_s:  # Otherwise it lies before a checkpoint.
            yield world.clock.at(at_s, Rank.FORK, index)
            world.write("fork", {"changes": as_json(dict(self.table))})
            for body_id in self.table.get("remove", []):
                if body_id not in world.population.slot_of:
                    raise RunError(f"the fork cannot remove body {body_id}: it is not alive")
                world.remove(body_id, "fork")
        if "prevent_pair" in self.table:
            engine.collisions.prevented.add(tuple(sorted(self.table["prevent_pair"])))
        engine.change_policy(self.policy, self.actors, self.seed)
