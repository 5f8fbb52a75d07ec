"""Sines, arc tangents and exponentials that give the same bits on every machine.

Maths libraries differ in their last bit, and the Sun and Moon can magnify that a billionfold in a
century. Replay recomputes those forces, so they use these series, which need only arithmetic and
square roots. Each is good to a few roundings.
"""

import math
from fractions import Fraction

import numpy as np

from deskim.physics.jit import inlined, kernel
from deskim.physics.lanes import Lanes, where
from deskim.physics.vectors import Floats

# π/2 and ln 2, each as a short part whose multiples are exact, and the rest.
_QUARTER_TURN = 1.5707963267341256, 6.077100506506192e-11
_LN_2 = 0.6931471803691238, 1.9082149292705877e-10
_SINE = tuple(float(Fraction((-1) ** k, math.factorial(2 * k + 1))) for k in range(8, 0, -1))
_COSINE = tuple(float(Fraction((-1) ** k, math.factorial(2 * k))) for k in range(8, 0, -1))
_TANGENT = tuple((-1) ** k / (2 * k + 1) for k in range(11, 0, -1))
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@inlined
def _series(x: Lanes, highest_first: tuple[float, ...]) -> Lanes:
    total = 0.0
    for coefficient in highest_first:
        total = total * x + coefficient
    return total


@inlined
def cos_and_sin(angle_rad: Lanes) -> tuple[Lanes, Lanes]:
    """For angles of up to a million radians."""
    quarters = np.floor(angle_rad * (2.0 / math.pi) + 0.5)
    x = (angle_rad - quarters * _QUARTER_TURN[0]) - quarters * _QUARTER_TURN[1]
    square, halves = x * x, np.floor(0.5 * quarters)
    cos, sin = 1.0 + square * _series(square, _COSINE), x + x * square * _series(square, _SINE)
    cos, sin = where(quarters != 2.0 * halves, (-sin, cos), (cos, sin))
    return where(halves != 2.0 * np.floor(0.5 * halves), (-cos, -sin), (cos, sin))


@inlined
def atan2(y: Lanes, x: Lanes) -> Lanes:
    low, high = min(abs(x), abs(y)), max(abs(x), abs(y))
    # The angle from the nearest axis or diagonal is halved once, and then is under 0.2 rad.
    past_diagonal = low > 0.4142 * high
    rise, run = where(past_diagonal, (low - high, low + high), (low, high))
    t = rise / run
    t /= 1.0 + math.sqrt(1.0 + t * t)
    angle = 2.0 * (t + t * t * t * _series(t * t, _TANGENT))
    angle += where(past_diagonal, 0.25 * math.pi, 0.0)
    angle = where(abs(y) > abs(x), 0.5 * math.pi - angle, angle)
    return where(high == 0.0, 0.0, math.copysign(where(x < 0.0, math.pi - angle, angle), y))


@inlined
def acos(x: Lanes) -> Lanes:
    return atan2(math.sqrt((1.0 - x) * (1.0 + x)), x)


@kernel
def cosines_and_sines(angles_rad: Floats) -> Floats:
    """A row of each."""
    result = np.empty((2, len(angles_rad)))
    for k in range(len(angles_rad)):
        result[0, k], result[1, k] = cos_and_sin(angles_rad[k])
    return result


@kernel
def exponentials(powers: Floats) -> Floats:
    result = np.empty(len(powers))
    for k in range(len(powers)):
        twos = np.floor(powers[k] / _LN_2[0] + 0.5)
        rest = (powers[k] - twos * _LN_2[0]) - twos * _LN_2[1]
        result[k] = math.ldexp(_series(rest, _EXPONENTIAL), int(twos))
    return result
