"""Kepler's equation and the anomalies."""

import math

import numpy as np

from deskim.physics.jit import internal, kernel
from deskim.physics.vectors import Floats


@internal
def wrapped(angle_rad: float) -> float:
    """The same angle in [−π, π]."""
    turns: float = np.floor(angle_rad / math.tau + 0.5)
    return angle_rad - math.tau * turns


@kernel
def eccentric_anomaly(mean_anomaly_rad: float, e: float) -> float:
    """Solve M = E − e·sin E, for E in [−π, π]."""
    signed = wrapped(mean_anomaly_rad)
    mean = abs(signed)
    # Each bound lies above the root, where the equation is convex, so Newton cannot overshoot.
    anomaly = min(mean + e, math.pi, mean / (1.0 - e))
    if e > 0.8:
        anomaly = min(anomaly, (15.0 * mean) ** (1.0 / 3.0))
    for _ in range(60):
        step = (anomaly - e * math.sin(anomaly) - mean) / (1.0 - e * math.cos(anomaly))
        anomaly -= step
        if step <= 1e-9 * anomaly:
            break
    return math.copysign(anomaly, signed)


@kernel
def hyperbolic_anomaly(mean_anomaly_rad: float, e: float) -> float:
    """Solve M = e·sinh H − H, by Newton's method from above the root."""
    mean = abs(mean_anomaly_rad)
    anomaly = min(math.asinh(mean / (e - 1.0)), (6.0 * mean) ** (1.0 / 3.0))
    for _ in range(200):
        step = (e * math.sinh(anomaly) - anomaly - mean) / (e * math.cosh(anomaly) - 1.0)
        anomaly -= step
        if step <= 1e-9 * anomaly:
            break
    return math.copysign(anomaly, mean_anomaly_rad)


@kernel
def anomalies(mean_anomalies_rad: Floats, e: Floats) -> Floats:
    """The eccentric or hyperbolic anomaly of many bodies."""
    found = np.empty(len(e))
    for k in range(len(e)):
        if e[k] < 1.0:
            found[k] = eccentric_anomaly(mean_anomalies_rad[k], e[k])
        else:
            found[k] = hyperbolic_anomaly(mean_anomalies_rad[k], e[k])
    return found


@internal
def mean_from_true(true_anomaly_rad: float, e: float) -> float:
    """The mean anomaly on an ellipse. It counts whole turns, so it never jumps."""
    beta = e / (1.0 + math.sqrt((1.0 - e) * (1.0 + e)))
    lag = math.atan2(beta * math.sin(true_anomaly_rad), 1.0 + beta * math.cos(true_anomaly_rad))
    anomaly = true_anomaly_rad - 2.0 * lag
    return anomaly - e * math.sin(anomaly)
