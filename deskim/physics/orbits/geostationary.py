"""The IADC's protected belt about the geostationary orbit."""

import math
from typing import Any

GEOSTATIONARY_M, _BELT_M, _BELT_RAD = 42_164e3, 200e3, 15 * (math.pi / 180)


def is_geostationary(a_m: Any, e: Any, i_rad: Any) -> Any:
    """Of numbers or of arrays."""
    return (abs(a_m - GEOSTATIONARY_M) < _BELT_M) & (e < 0.01) & (i_rad < _BELT_RAD)
