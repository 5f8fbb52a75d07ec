"""Units: the constants, and quantities written as text such as "200 yr"."""

import math
import re
from typing import Literal

from deskim.errors import InputError, suggestion

DAY = 86_400.0
YEAR = 365.25 * DAY
KM = 1_000.0
AU = 149_597_870_700.0
DEGREE = math.pi / 180

Dimension = Literal["time", "length", "mass", "speed", "angle", "area"]

_SPELLINGS: dict[Dimension, dict[str, float]] = {
    "time": {
        "s sec second seconds": 1.0,
        "min minute minutes": 60.0,
        "h hr hour hours": 3_600.0,
        "d day days": DAY,
        "yr y yrs year years": YEAR,
        "kyr": 1e3 * YEAR,
        "myr": 1e6 * YEAR,
        "gyr": 1e9 * YEAR,
    },
    "length": {
        "m metre metres meter meters": 1.0,
        "mm": 1e-3,
        "cm": 1e-2,
        "km kilometre kilometres kilometer kilometers": KM,
        "au": AU,
    },
    "mass": {"kg": 1.0, "g": 1e-3, "t tonne tonnes": 1e3},
    "speed": {"m/s": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "km/s": KM},
    "angle": {"deg degree degrees °": DEGREE, "rad radian radians": 1.0},
    "area": {"m2 m^2 m²": 1.0, "cm2 cm^2 cm²": 1e-4},
}
_UNITS = {
    dimension: {unit: size for names, size in spellings.items() for unit in names.split()}
    for dimension, spellings in _SPELLINGS.items()
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)")


def parse_quantity(text: object, dimension: Dimension) -> float:
    """The SI value of a number with its unit."""
    units = _UNITS[dimension]
    match = _QUANTITY.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 99 else None
    if match is None:
        example = f'"1.5 {next(iter(units))}"'
        raise InputError(f"{dimension} needs a number and a unit, such as {example}, not {text!r}")
    # Letter case is free, except where it would turn mega into milli.
    unit = match[2] if match[2].startswith("Mm") else match[2].lower()
    if unit not in units:
        raise InputError(f"{text!r} has no known unit of {dimension}. {suggestion(unit, units)}")
    value = float(match[1]) * units[unit]
    if not math.isfinite(value):
        raise InputError(f"{dimension} must be finite, not {text!r}")
    return value


def format_time(t_s: float, digits: int = 6) -> str:
    """A time in the unit that a person would choose."""
    for unit, size in (("yr", YEAR), ("d", DAY)):
        if abs(t_s) >= size:
            return f"{t_s / size:,.{digits}g} {unit}"
    return f"{t_s:,.{digits}g} s"
