"""Choose the largest families of events, and give each event a lane to be drawn in."""

import heapq
import itertools
from collections import defaultdict

import attrs
import numpy as np

from deskim.reporting.collect import Events

_MOST_FAMILIES = 12


@attrs.frozen(kw_only=True)
class Forest:
    """Keys are rows of `Events`. Mergers converge on their root; break-ups spread from theirs."""

    converging: bool
    lanes: dict[int, float]
    towards_root: dict[int, int]
    roots: list[int]
    sizes: list[int]  # Of each root's whole family, drawn or not.
    family_count: int


def forest(events: Events, most_events: int) -> Forest:
    converging = max(events.products, default=0) <= 1
    links = _links(events, converging)
    sizes = [1] * len(events)
    branches: dict[int, list[int]] = defaultdict(list)
    for row in sorted(links, reverse=not converging):
        sizes[links[row]] += sizes[row]
        branches[links[row]].append(row)
    all_roots = sorted((row for row in branches if row not in links), key=lambda r: (-sizes[r], r))

    # Whole families while they fit. Only the largest is ever pruned.
    roots, room = all_roots[:1], most_events
    for previous, root in itertools.pairwise(all_roots[:_MOST_FAMILIES]):
        room -= sizes[previous]
        if sizes[root] > room:
            break
        roots.append(root)
    kept: set[int] = set()
    tips = [(-sizes[root], root) for root in roots]
    while tips and len(kept) < most_events:
        kept.add(row := heapq.heappop(tips)[1])
        for branch in branches[row]:
            heapq.heappush(tips, (-sizes[branch], branch))

    lanes: dict[int, float] = {}
    lane = 0.0
    for root in roots:
        lane += 1.0  # A gap between families.
        stack = [(root, False)]
        while stack:
            row, continues = stack.pop()
            lanes[row] = lane = lane + (not continues)
            # In this order no lines cross. A merged body goes on in its larger part's lane.
            twigs = sorted(kept.intersection(branches[row]))
            if converging:
                twigs.sort(key=lambda twig: events.mass_kg[twig])
            stack += [(twig, converging and twig == twigs[-1]) for twig in twigs]
    return Forest(
        converging=converging,
        lanes=lanes,
        towards_root={row: links[row] for row in lanes if row in links},
        roots=roots,
        sizes=[sizes[root] for root in roots],
        family_count=len(all_roots),
    )


def _links(events: Events, converging: bool) -> dict[int, int]:
    """Each event's one neighbour towards the root: its last effect, or its deepest cause."""
    links = {}
    for row in np.flatnonzero(np.maximum(*events.causes) >= 0).tolist():
        causes = [column[row] for column in events.causes if column[row] >= 0]
        if converging:
            links.update(dict.fromkeys(causes, row))
        else:
            links[row] = max(causes, key=lambda cause: (events.generation[cause], cause))
    return links
