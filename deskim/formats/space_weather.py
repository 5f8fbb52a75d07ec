"""CelesTrak's space-weather files, in the fixed-width layout or as CSV."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from deskim.dates import decimal_year
from deskim.errors import InputError
from deskim.formats.table import header_of, split_table
from deskim.formats.text import Source, Text, read_text, shown
from deskim.physics.vectors import Floats

_AP, _MEAN_FLUX = slice(78, 82), slice(118, 124)
_CSV_COLUMNS = "date", "f10.7_obs_center81", "ap_avg"


def read_space_weather(source: Source) -> tuple[Floats, Floats, Floats]:
    """Decimal years, the observed F10.7 as its centred 81-day mean, and daily Ap.

    Monthly predictions have no Ap, and get the mean of the rest.
    """
    text = read_text(source)
    rows: list[tuple[float, float, float]] = []
    for line, *cells in _csv(text) if _CSV_COLUMNS[1] in header_of(text) else _fixed_width(text):
        try:
            year = decimal_year(datetime.fromisoformat(cells[0]).replace(hour=12, tzinfo=UTC))
            flux, ap = float(cells[1]), float(cells[2]) if cells[2].strip() else math.nan
        except ValueError:
            problem = f"needs a date, a mean F10.7 and Ap, not {shown(', '.join(cells))}"
            raise text.error(line, problem) from None
        if not 30 <= flux <= 1000 or ap < 0 or ap > 400:
            problem = f"F10.7 must be from 30 to 1000 and Ap from 0 to 400, not {flux} and {ap}"
            raise text.error(line, problem)
        if rows and not 0 < year - rows[-1][0] < 0.3:
            raise text.error(line, f"dates must rise, with no gap over 3 months, not {cells[0]}")
        rows.append((year, flux, ap))
    years, fluxes, aps = np.array(rows).reshape(-1, 3).T
    if len(rows) < 2 or np.isnan(aps).all():
        raise InputError(f"{text.path}: not a CelesTrak space-weather file with two days or more")
    return years, fluxes, np.where(np.isnan(aps), np.nanmean(aps), aps)


def _csv(text: Text) -> Iterator[tuple[int, str, str, str]]:
    table = split_table(text)
    dates, fluxes, aps = (table.strings(name) for name in _CSV_COLUMNS)
    return zip(table.lines, dates, fluxes, aps, strict=True)


def _fixed_width(text: Text) -> Iterator[tuple[int, str, str, str]]:
    inside, number = False, 0
    for number, line in enumerate(text.content.splitlines(), 1):
        if line.startswith(("BEGIN", "END")):
            inside = line.startswith("BEGIN")
        elif inside and line.strip():
            if len(line.rstrip()) != 130:
                raise text.error(number, f"a row must have 130 columns, not {len(line.rstrip())}")
            yield number, line[:10].replace(" ", "-"), line[_MEAN_FLUX], line[_AP]
    if inside:
        raise text.error(number, "the file is cut off: its last section has no END")
