"""Four bodies at once: `Lanes` is a kernel's type for one number of each, in vector registers.

Arithmetic and comparisons work lane by lane, and round exactly as they do on a float. So one
function serves a float or `Lanes`, and a body's result never depends on the others beside it.
Such a function cannot branch on a value. It chooses with `where`, and asks `any_of` only to skip
work whose result `where` would discard.

The functions here say what happens in one lane. `primitives` compiles them for all four.
"""

from typing import Any, TypeVar, cast

import numpy as np

from deskim.physics.jit import COMPILING, internal
from deskim.physics.lanes import arithmetic, primitives
from deskim.physics.vectors import Floats, Ints

T = TypeVar("T")
Lanes = float
Mask = bool

WIDTH = arithmetic.WIDTH if COMPILING else 1


@primitives.choosing
def where(mask: Mask, one: T, other: T) -> T:
    """Of numbers, or of tuples of them."""
    return one if mask else other


@primitives.testing
def any_of(mask: Mask) -> bool:
    return mask


@primitives.loading
def lanes_from(values: Floats, start: int) -> Lanes:
    """Consecutive values. Past the end of the array, its last one is repeated."""
    return float(values[start])


@primitives.gathering
def taken(table: Floats, row: Lanes, column: int) -> Lanes:
    """A row is rounded down, and one outside the table counts as the nearest."""
    return float(table[int(min(max(row, 0), len(table) - 1)), column])


@primitives.gathering_all
def taken_as(table: Floats, row: Lanes, column: int, model: T) -> T:
    """Consecutive columns from one on, in tuples that are nested as those of `model` are."""
    numbers = iter(table[int(row), column:].tolist())

    def filled(part: Any) -> Any:
        if not isinstance(part, tuple):
            return next(numbers)
        return getattr(part, "_make", tuple)(map(filled, part))

    return cast(T, filled(model))


@primitives.scattering
def store(table: Floats, row: Lanes, column: int, values: Any) -> None:
    """A number, or nested tuples of them, into consecutive columns."""

    def flattened(part: Any) -> list[float]:
        return [x for each in part for x in flattened(each)] if isinstance(part, tuple) else [part]

    numbers = flattened(values)
    table[int(row), column : column + len(numbers)] = numbers


@internal
def grouped(groups: Ints, count: int) -> Floats:
    """The rows in order of their group, which is under `count`. Those under 0 are left out.

    Lanes wait for the slowest among them, so bodies that need like work should be neighbours.
    """
    starts, total = np.empty(count, np.int64), 0
    for group in range(count):
        starts[group] = 0
    for group in groups:
        if group >= 0:
            starts[group] += 1
    for group in range(count):
        starts[group], total = total, total + starts[group]
    rows = np.empty(total)
    for row in range(len(groups)):
        group = groups[row]
        if group >= 0:
            rows[starts[group]] = row
            starts[group] += 1
    return rows
