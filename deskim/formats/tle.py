"""Two-line element sets, with or without name lines.

The fields are cut out and checked here because sgp4's own parser reads shifted columns silently.
"""

import calendar
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5

from deskim.formats.element_sets import ElementSet
from deskim.formats.text import Text, shown

_WIDTH = 69
_LINE_END = re.compile(r"\r\n?|\n")
# Looser than the layout, so that a damaged line is refused and not taken for a name.
_DATA_LINE = re.compile(r"[12]\s+[0-9A-Z][0-9]{0,8}[A-Z]?\s.*[0-9]\.[0-9]{4}")
_CHECKSUM_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))

_NUMBER = r"[A-HJ-NP-Z]\d{4}| *\d+"
_ANGLE = r" *\+?\d*\.\d{4}"
_POWER = r"[ +-]\d{5}[ +-]\d|[ +-]\d{4}[+-]\d\d| *"


class _Layout:
    """A line's fields: name, first and last column, and form. Other columns hold spaces."""

    def __init__(self, number: int, *fields: tuple[str, int, int, str]) -> None:
        self.number, self.fields = number, fields
        pattern, column = str(number), 1
        for _, first, last, form in fields:
            pattern += " " * (first - column - 1) + f"({form})(?<=^.{{{last}}})"
            column = last
        self.pattern = re.compile(pattern, re.ASCII)

    def split(self, text: Text, line: int, content: str) -> tuple[str, ...]:
        match = self.pattern.fullmatch(content)
        if match is None:
            raise text.error(line, self._problem(content))
        total = sum(content[:-1].encode().translate(_CHECKSUM_VALUES)) % 10
        if total != int(content[-1]):
            raise text.error(line, f"the checksum must be {total}, not {content[-1]}")
        return match.groups()

    def _problem(self, content: str) -> str:
        if len(content) != _WIDTH:
            return f"a TLE line must have {_WIDTH} columns, not {len(content)}: {shown(content)}"
        for name, first, last, form in self.fields:
            if not re.fullmatch(form, cell := content[first - 1 : last], re.ASCII):
                return f"columns {first} to {last} must hold the {name}, not {cell!r}"
        return f"the fields of a TLE line must have spaces between them, not {shown(content)}"


_FIRST = _Layout(
    1,
    ("catalogue number", 3, 7, _NUMBER),
    ("classification", 8, 8, "[A-Z ]"),
    ("international designator", 10, 17, r"[ \d]{5}[ A-Z]{3}"),
    ("epoch's year", 19, 20, r"[ \d]\d"),
    ("epoch's day", 21, 32, r" *\d+\.\d{8}"),
    ("mean motion's first derivative", 34, 43, r"[ +\-0]\.\d{8}| *"),
    ("mean motion's second derivative", 45, 52, _POWER),
    ("drag term BSTAR", 54, 61, _POWER),
    ("ephemeris type of SGP4 (0, 2 or 3)", 63, 63, "[ 023]"),
    ("element set number", 65, 68, r" *\d*"),
    ("checksum", 69, 69, r"\d"),
)
_SECOND = _Layout(
    2,
    ("catalogue number", 3, 7, _NUMBER),
    ("inclination", 9, 16, _ANGLE),
    ("node", 18, 25, _ANGLE),
    ("eccentricity", 27, 33, r" *\d+"),
    ("argument of perigee", 35, 42, _ANGLE),
    ("mean anomaly", 44, 51, _ANGLE),
    ("mean motion", 53, 63, r" *\d*\.\d{8}"),
    ("revolution number", 64, 68, r" *\d*"),
    ("checksum", 69, 69, r"\d"),
)


def is_tle(text: Text) -> bool:
    opening = _LINE_END.split(text.content[:10_000])
    return any(_DATA_LINE.match(line.strip()) for line in opening)


def read_tle(text: Text) -> list[ElementSet]:
    sets = []
    for name, (line_1, content_1), (line_2, content_2) in _entries(text):
        number, _, designator, year, day, _, _, bstar, *_ = _FIRST.split(text, line_1, content_1)
        again, i, raan, e, argp, anomaly, motion, *_ = _SECOND.split(text, line_2, content_2)
        if from_alpha5(again) != from_alpha5(number):
            raise text.error(line_2, f"the catalogue number must be {number} as above, not {again}")
        sets.append(
            ElementSet(
                line=line_2,
                id=from_alpha5(number),
                name=name,
                designator=_designator(designator),
                epoch=_epoch(text, line_1, year, day),
                revolutions_per_day=float(motion),
                e=int(e) / 1e7,
                i_deg=float(i),
                raan_deg=float(raan),
                argp_deg=float(argp),
                mean_anomaly_deg=float(anomaly),
                bstar=_power(bstar),
            )
        )
    return sets


def tle_epochs(text: Text) -> list[datetime]:
    return [
        _epoch(text, line, *_FIRST.split(text, line, content)[3:5])
        for _, (line, content), _ in _entries(text)
    ]


def _entries(text: Text) -> Iterator[tuple[str, tuple[int, str], tuple[int, str]]]:
    """Each set's name, and its two lines with their numbers."""
    trimmed = enumerate(map(str.strip, _LINE_END.split(text.content)), 1)
    lines = ((line, content) for line, content in trimmed if content and content[0] != "#")
    for line, content in lines:
        name = ""
        if not _DATA_LINE.match(content):
            name = content.removeprefix("0 ").strip()
            line, content = _following(text, lines, line, content, "1")
        elif content[0] != "1":
            raise text.error(line, f"line 1 of a TLE must come before {shown(content)}")
        yield name, (line, content), _following(text, lines, line, content, "2")


def _following(
    text: Text, lines: Iterator[tuple[int, str]], line: int, content: str, number: str
) -> tuple[int, str]:
    found = next(lines, None)
    if found is None or found[1][:2].rstrip() != number:
        instead = shown(found[1]) if found else "the end of the file"
        problem = f"line {number} of a TLE must follow {shown(content)}, not {instead}"
        raise text.error(found[0] if found else line, problem)
    return found


def _full_year(digits: str) -> int:
    return 1957 + (int(digits) - 57) % 100


def _designator(field: str) -> str:
    year, launch, piece = field[:2], field[2:5].replace(" ", "0"), field[5:].strip()
    return f"{_full_year(year)}-{launch}{piece}" if year.isdigit() and int(launch) else ""


def _epoch(text: Text, line: int, year: str, day: str) -> datetime:
    full_year = _full_year(year)
    whole, fraction = map(int, day.split("."))
    if not 1 <= whole <= (days := 365 + calendar.isleap(full_year)):
        raise text.error(line, f"the epoch's day must be from 1 to {days}, not {day.strip()}")
    # The last digit of the day is exactly 864 µs.
    return datetime(full_year, 1, 1, tzinfo=UTC) + timedelta(whole - 1, 0, 864 * fraction)


def _power(field: str) -> float:
    """A field such as "-12345-4", which means -0.12345e-4."""
    if field.isspace():
        return 0.0
    cut = 5 if field[5] in "+-" else 6
    return float(f"{field[0]}.{field[1:cut]}e{int(field[cut:])}")
