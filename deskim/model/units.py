"""Units: the constants, and quantities written as text such as "200 yr"."""

import math
import re
from datetime import date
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
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3_600.0,
        "d day days": DAY,
        "wk week weeks": 7 * DAY,
        "yr y yrs year years": YEAR,
        "kyr": 1e3 * YEAR,
        "myr": 1e6 * YEAR,
        "gyr": 1e9 * YEAR,
    },
    "length": {
        "m metre metres meter meters": 1.0,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "km kilometre kilometres kilometer kilometers": KM,
        "au": AU,
    },
    "mass": {"kg kgs kilogram kilograms": 1.0, "g gram grams": 1e-3, "t tonne tonnes": 1e3},
    "speed": {"m/s m/sec mps": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "km/s km/sec kps": KM},
    "angle": {"deg degs degree degrees ° º": DEGREE, "rad rads radian radians": 1.0},
    "area": {"m2 m^2 m² m**2": 1.0, "cm2 cm^2 cm²": 1e-4, "km2 km^2 km²": KM**2},
}
UNITS = {
    dimension: {unit: size for names, size in spellings.items() for unit in names.split()}
    for dimension, spellings in _SPELLINGS.items()
}
_QUANTITY = re.compile(r"([-+−]?[\d.,][\d.,_'\s]*(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*?)\.?")
_PER_SECOND = re.compile(r"\s*/\s*s|[ .·]s(\^?[-−]1|⁻¹)")
TWO_MEANINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?P<gap>[\s'’{other}])\d{{3}}(?:(?P=gap)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?(?:[eEdD][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(text: str, mark: str | None = ".", *, grouped: bool = False) -> float:
    """A finite number with the decimal `mark`, or with either if it is None; else ValueError.

    1,234 is refused unless the comma is the decimal mark, or thousands are known to be `grouped`.
    """
    try:
        value = float(text) if mark == "." and "_" not in text else _spelt(text, mark, grouped)
    except ValueError:
        value = _spelt(text, mark, grouped)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _spelt(text: str, mark: str | None, grouped: bool) -> float:
    text = text.replace("−", "-")
    if TWO_MEANINGS.fullmatch(text) and not (mark and (grouped or mark in text)):
        raise ValueError(text)
    for each in mark or ".,":
        if match := _NUMBER[each].fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            return float(digits.replace(",", ".").lower().replace("d", "e"))
    raise ValueError(text)


def parse_typed_number(text: str) -> float:
    """A number by itself, where a point is a decimal one and a comma may be."""
    text = text.strip().replace("_", " ")
    if "," in text and TWO_MEANINGS.fullmatch(text):
        meanings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f"{text} has two meanings; write {meanings}")
    try:
        return parse_number(text, None if "," in text else ".")
    except ValueError:
        raise InputError(f"must be a finite number, not {text!r:.80}") from None


def parse_quantity(text: object, dimension: Dimension) -> float:
    """The SI value of a number with its unit."""
    units = UNITS[dimension]
    match = _QUANTITY.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 99 else None
    if match is None:
        example = f'"1.5 {next(iter(units))}"'
        given = f"the date {text}" if isinstance(text, date) else f"{text!r:.100}"
        problem = f"needs a number and a unit, such as {example}, not {given}"
        raise InputError(f"{dimension} {problem}")
    # Letter case is free, except where it would turn mega into milli.
    unit = _PER_SECOND.sub("/s", match[2] if match[2].startswith("Mm") else match[2].lower())
    if unit not in units:
        raise InputError(f"{text!r} has no known unit of {dimension}. {suggestion(unit, units)}")
    value = parse_typed_number(match[1]) * units[unit]
    if not math.isfinite(value):
        raise InputError(f"{dimension} must be finite, not {text!r}")
    return value


def format_time(t_s: float, digits: int = 6) -> str:
    """A time in the unit that a person would choose."""
    for unit, size in (("yr", YEAR), ("d", DAY)):
        if abs(t_s) >= size:
            return f"{t_s / size:,.{digits}g} {unit}"
    return f"{t_s:,.{digits}g} s"


def format_size(size_m: float) -> str:
    unit, unit_m = ("m", 1.0) if size_m >= 1 else ("cm", 0.01) if size_m >= 0.01 else ("mm", 0.001)
    return f"{size_m / unit_m:,.4g} {unit}"


def rounded(count: float) -> str:
    """An expected count, which may be far below 1."""
    return f"{count:,.1f}" if count >= 1 else f"{count:.2g}"


def supported(value: float, digits: int = 2) -> str:
    """An estimate to a few figures, such as 1,300 or 2.4e-05."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if abs(short) >= 10 ** (digits - 1) else f"{short:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """An estimate down to the first digit of its error, or the second if that is a 1."""
    if not (value and error):
        return supported(value)
    place = math.floor(math.log10(error / 2))
    power = math.floor(math.log10(max(abs(value), error)))
    if power < -3:
        value, error, decimals = value / 10**power, error / 10**power, power - place
        return f"({value:.{decimals}f} ± {error:.{decimals}f})e{power}"
    decimals = max(-place, 0)
    return f"{round(value, -place):,.{decimals}f} ± {round(error, -place):,.{decimals}f}"


def roughly(span_s: float) -> str:
    """A time that someone has to wait."""
    if span_s < 2 * 3600:
        return f"{span_s:.0f} s" if span_s < 120 else f"{span_s / 60:.0f} min"
    return f"{span_s / 3600:.0f} h" if span_s < 2 * DAY else format_time(span_s, 2)
