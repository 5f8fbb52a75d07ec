"""From a file to `Bodies`: recognise the format, then join, classify and fill in."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime
from os import PathLike
from typing import Literal

import numpy as np

from deskim.bodies import COLUMNS, ELEMENTS, BadBodyError, Bodies, Note
from deskim.dates import as_utc
from deskim.errors import InputError, require
from deskim.formats.body_table import as_written, is_body_table, read_body_table
from deskim.formats.element_sets import ElementSet, bring_to_start
from deskim.formats.kinds import KINDS, classify
from deskim.formats.omm import is_omm, omm_epochs, read_omm
from deskim.formats.side_tables import join
from deskim.formats.sizes import fill_sizes
from deskim.formats.table import Columns, header_of, split_table
from deskim.formats.text import Source, Text, read_text, shown
from deskim.formats.tle import is_tle, read_tle, tle_epochs

_FROM_SIDE_TABLES = ("mass_kg", "radius_m", "area_m2", "rcs_m2", "discos_class", "status")


def read_bodies(
    source: Source,
    *,
    properties: Sequence[Source] = (),
    start: datetime | None = None,
    mean_elements: bool = False,
) -> Bodies:
    """Read a body table, a TLE or 3LE file, or an OMM CSV; plain or gzip.

    SGP4 brings element sets to `start` (by default the newest epoch; UTC unless it has a zone),
    as osculating elements or as mean ones. A body table is taken as it stands. `properties` are
    side tables, joined by catalogue number. What was filled in or left out is in `notes`.
    """
    require(not isinstance(properties, str | PathLike), "properties", "a list of files", properties)
    require(start is None or isinstance(start, datetime), "start", "a datetime", start)
    text = read_text(source)
    form = _recognise(text)
    if form == "body table":
        return _from_body_table(text, properties)
    sets = read_tle(text) if form == "tle" else read_omm(split_table(text))
    date = as_utc(start) if start else max(each.epoch for each in sets)
    return _from_element_sets(text, sets, properties, date, mean_elements)


def newest_epoch(source: Source) -> datetime | None:
    """The start that `read_bodies` would choose by default; None for a body table."""
    text = read_text(source)
    form = _recognise(text)
    if form == "body table":
        return None
    return max(tle_epochs(text) if form == "tle" else omm_epochs(split_table(text)))


def _recognise(text: Text) -> Literal["body table", "omm", "tle"]:
    header = header_of(text)
    if text.content[:1000].lstrip()[:1] not in ("[", "{", "<"):
        if is_omm(header):
            return "omm"
        if is_body_table(header):
            return "body table"
    if is_tle(text):
        return "tle"
    opening = shown(text.content.lstrip()[:100].splitlines()[0])
    raise InputError(
        f"{text.path}: not a body table, OMM CSV or TLE file. A table must begin with its header, "
        f"such as id,a_km,e,i_deg,..., not {opening}"
    )


def _from_body_table(text: Text, properties: Sequence[Source]) -> Bodies:
    table = split_table(text)
    columns = read_body_table(table)
    _join_all(text, properties, columns)
    fill_sizes(text, columns)
    for name in ("radius_m", "mass_kg"):
        rule = f"given unless kind is {' or '.join(KINDS)}"
        table.require(name, rule, ~np.isnan(columns[name]))
    return _bodies(columns, text.notes, lambda error: as_written(table, error))


def _from_element_sets(
    text: Text, sets: list[ElementSet], properties: Sequence[Source], start: datetime, mean: bool
) -> Bodies:
    kept, elements = bring_to_start(text, sets, start, mean_elements=mean)
    columns: Columns = {
        "id": np.array([each.id for each in kept], dtype=np.int64),
        "name": np.array([each.name for each in kept], dtype=object),
        "designator": np.array([each.designator for each in kept], dtype=object),
        **dict(zip((*ELEMENTS, "decay_m_s"), elements.T, strict=True)),
        **{name: np.full(len(kept), math.nan) for name in _FROM_SIDE_TABLES},
    }
    _join_all(text, properties, columns)
    classify(text, columns, start)
    fill_sizes(text, columns)

    def at_line(error: BadBodyError) -> InputError:
        return text.error(kept[error.row].line, error.problem)

    return _bodies(columns, text.notes, at_line, start, mean)


def _join_all(text: Text, properties: Sequence[Source], columns: Columns) -> None:
    for source in properties:
        table = split_table(read_text(source))
        join(table, columns)
        text.notes.extend(table.text.notes)


def _bodies(
    columns: Columns,
    notes: list[Note],
    at_line: Callable[[BadBodyError], InputError],
    date: datetime | None = None,
    mean_elements: bool | None = None,
) -> Bodies:
    wanted = {name: column for name, column in columns.items() if name in COLUMNS}
    try:
        return Bodies(date=date, mean_elements=mean_elements, notes=notes, **wanted)
    except BadBodyError as error:
        raise at_line(error) from None
