"""Confidence intervals for the results of an ensemble."""

import functools
import math
from statistics import NormalDist

import attrs
import numpy as np


@attrs.frozen
class Interval:
    """An estimate from `members` runs, with its 95% confidence interval."""

    __module__ = "deskim"
    value: float
    low: float
    high: float
    members: int

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"{self.value:,.6g} (one member gives no interval)"
        if self.low == self.high:  # With no spread seen, there is no interval to give.
            return f"{self.value:,.6g} in all {self.members:,} members"
        value, low, high = (in_digits(each, self) for each in (self.value, self.low, self.high))
        return f"{value} (95%: {low} to {high})"


def in_digits(value: float, interval: Interval, sign: str = "") -> str:
    """Down to the second digit of the interval's half-width."""
    half = (interval.high - interval.low) / 2
    if not 0 < half < math.inf:
        return f"{value:{sign},.4g}" if not 1e3 <= abs(value) < 1e9 else f"{value:{sign},.0f}"
    place = math.floor(math.log10(half)) - 1
    if sign and value in (interval.low, interval.high) and 0 < abs(value) < 10.0**place:
        return f"{value:{sign}.1g}"  # The verdict rests on this end's sign.
    if abs(place) > 6:
        return f"{value:{sign}.{max(math.floor(math.log10(abs(value) or half)) - place, 0)}e}"
    return f"{round(value, -place) + 0:{sign},.{max(-place, 0)}f}"


def share(hits: int, count: int) -> Interval:
    """Wilson's score interval, which holds up with none or all."""
    z = NormalDist().inv_cdf(0.975)
    centre = (hits + z * z / 2) / (count + z * z)
    half = z * math.sqrt(hits * (count - hits) / count + z * z / 4) / (count + z * z)
    low, high = (centre - half if hits else 0.0), (centre + half if hits < count else 1.0)
    return Interval(hits / count, low, high, count)


def mean(values: list[float]) -> Interval:
    """Student's interval. One value alone has no bounds."""
    count = len(values)
    centre = math.fsum(values) / count
    if count == 1:
        return Interval(centre, -math.inf, math.inf, 1)
    variance = math.fsum((value - centre) ** 2 for value in values) / (count - 1)
    half = student_95(count - 1) * math.sqrt(variance / count)
    return Interval(centre, centre - half, centre + half, count)


def changes(own: dict[int, float], base: dict[int, float]) -> list[float]:
    """Seed by seed, for the seeds that both have."""
    return [own[seed] - base[seed] for seed in own if seed in base]


@functools.cache
def student_95(freedom: int) -> float:
    """With t = √ν·tan θ the density is ∝ cos^(ν−1) θ, which is integrated up to 95%."""
    angles = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 20_001)
    density = np.cos(angles) ** (freedom - 1)
    area = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * area[-1], area, angles))
