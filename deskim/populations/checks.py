"""What the generators ask of their arguments."""

from numbers import Integral, Real

import numpy as np

from deskim.errors import require
from deskim.physics.keyed import generator

MAX_COUNT = 20_000_000


def require_between(name: str, value: float, least: float, most: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    rule = f"a number from {least:.10g} to {most:.10g}"
    require(is_number and least <= value <= most, name, rule, value)


def require_count(count: int) -> None:
    rule = f"a whole number from 1 to {MAX_COUNT:,}"
    require(_is_whole(count) and 1 <= count <= MAX_COUNT, "count", rule, count)


def seeded(seed: int, purpose: str, *parts: float | str) -> np.random.Generator:
    require(_is_whole(seed), "seed", "a whole number", seed)
    return generator(int(seed), purpose, *parts)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
