"""From a handler's outcome to the changes that it asks of the world."""

from collections.abc import Sequence

import numpy as np

from deskim.model.encounter import Body
from deskim.model.products import Products, products_of
from deskim.model.records import Breakup, Collision, Result
from deskim.model.sampling import Sampling, sampled_products
from deskim.physics.keyed import generator
from deskim.world.describing import lineage_of
from deskim.world.mutator import World


def products_in(
    world: World,
    outcome: object,
    incoming: Sequence[Body],
    sample_key: Sequence[float] | None = None,
) -> Products:
    """With a key for its draws, the event is one of an averaged run's samples."""
    population = world.population
    settings = population.central.gm_m3_s2, population.small_size_m, population.declared
    if sample_key is None or world.average_over == 1:
        return products_of(outcome, incoming, *settings)
    sampling = Sampling(world.average_over, generator(world.seed, "sample", *sample_key))
    return sampled_products(outcome, incoming, settings, sampling)


def result_of(world: World, products: Products) -> Result:
    """What the record of an event says of its products. This numbers the new ones."""
    outcome = products.outcome
    result: Result = {
        "outcome": str(outcome.label),
        "removed": [int(body.id or 0) for body in outcome.removed],
        "changed": [int(body.id or 0) for body in outcome.changed],
        "created": [*world.ids.new(len(outcome.created) + len(products.small))],
        "untracked_mass_kg": products.untracked_mass_kg,
        "untracked_momentum_kg_m_s": products.untracked_momentum_kg_m_s,
    }
    if products.sample:
        result["sample"] = products.sample
    return result


def carry_out(world: World, record: Collision | Breakup, products: Products) -> None:
    """Log a collision or break-up, and then do what its outcome says."""
    outcome = products.outcome
    population = world.population
    event, seq, created = record["event"], record["seq"], record["created"]
    world.write(record)
    population.note_event(record["bodies"], seq)
    for listener in world.on_event:
        listener(record)
    cloud = 0
    if created and len(created) + len(outcome.changed) > 1:
        # A survivor still passes the point of its last break-up, and keeps that cloud.
        clouds = [population.cloud.item(population.slot(each)) for each in record["changed"]]
        cloud = max(clouds, default=0) or seq
    for body_id in record["removed"]:
        world.remove(body_id, event, seq)
    for body in outcome.changed:
        world.change(body, event, seq, cloud=cloud)
    lineage = lineage_of(event, record, cloud)
    for body, body_id in zip(outcome.created, created, strict=False):
        world.add_body(body, body_id, lineage)
    if small_ids := created[len(outcome.created) :]:
        world.add_rows(products.small, np.array(small_ids), lineage, products.small_parents)
