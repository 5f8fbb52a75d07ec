"""Vectors as 3-tuples, which numba keeps in registers."""

import math

import numpy as np
from numpy.typing import NDArray

from deskim.physics.jit import internal

Vector = tuple[float, float, float]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@internal
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@internal
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@internal
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@internal
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@internal
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@internal
def combine(x: float, a: Vector, y: float, b: Vector) -> Vector:
    """x·a + y·b."""
    return x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2]
