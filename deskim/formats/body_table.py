"""The body table, read and written."""

import csv
import gzip
import io
import math
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deskim.bodies import COLUMNS, ELEMENTS, NO_ID, BadBodyError, Bodies
from deskim.errors import InputError
from deskim.formats.kinds import standard_kind
from deskim.formats.table import Columns, Table
from deskim.formats.text import Source, shown
from deskim.text import OPEN_START, shielded
from deskim.units import AU, DEGREE, KM

# Each element's spellings, with their size in SI units.
_SPELLINGS = {
    "a_m": {"a_m": 1.0, "a_km": KM, "a_au": AU},
    "e": {"e": 1.0},
    **{name: {name: 1.0, name.replace("_rad", "_deg"): DEGREE} for name in ELEMENTS[2:]},
}
_KNOWN = {*COLUMNS, "rcs_m2", *(name for names in _SPELLINGS.values() for name in names)}
_UNIT = re.compile(r"[_ ]*[(\[].*|_([ck]?m\^?[2²]?|mm|au|k?g|t|tonnes?|lbs?|rad\w*|deg\w*)$")
_SYNONYMS = {"cd": "drag_coefficient", "type": "kind", "object_type": "kind", "status": "active"}


def is_body_table(header: list[str]) -> bool:
    return len(_KNOWN.intersection(header)) >= 2


def read_body_table(table: Table) -> Columns:
    """Every column of `Bodies`, and `rcs_m2`. A blank mass, radius or area is NaN."""
    check_names(table, _KNOWN)
    columns: Columns = {"id": table.ids("id", optional=True), "active": table.flags("active")}
    for name, spellings in _SPELLINGS.items():
        given = table.one_of(spellings)
        if given is None:
            raise table.header_error(f"a body table needs the column {' or '.join(spellings)}")
        with np.errstate(over="ignore"):  # Bodies refuses the infinity.
            columns[name] = table.numbers(given) * spellings[given]
    for name, (dtype, default) in COLUMNS.items():
        if dtype is object:
            texts = [_unshielded(cell) or default for cell in table.strings(name)]
            columns[name] = np.array(texts, dtype=object)
        elif name not in columns:
            if default is None and name not in table:
                raise table.header_error(f"a body table needs the column {name}")
            columns[name] = table.numbers(name, blank=math.nan if default is None else default)
    columns["kind"] = np.array([standard_kind(kind) for kind in columns["kind"]], dtype=object)
    columns["rcs_m2"] = table.numbers("rcs_m2", blank=math.nan)
    # These are checked here because a blank one is worked out from the others.
    table.require("mass_kg", "positive", ~(columns["mass_kg"] <= 0))
    for name in ("radius_m", "area_m2", "rcs_m2"):
        table.require(name, "0 or more", ~(columns[name] < 0))
    unnumbered = np.count_nonzero(columns["id"] == NO_ID)
    table.text.note("no_id", unnumbered, "bodies without an id, to be numbered by the simulation")
    return columns


def as_written(table: Table, error: BadBodyError) -> InputError:
    """The error at its line, with the cell itself where its unit was converted."""
    name = error.problem.partition(" ")[0]
    given = table.one_of(_SPELLINGS.get(name, ())) or name
    cell = "" if given == name else f" (from {given} = {shown(table.cells[given][error.row])})"
    return table.error(error.row, error.problem + cell)


def check_names(table: Table, known: set[str]) -> None:
    """Refuse a column that seems meant for an absent one, and report the other unknown ones."""
    unknown = [name for name in table.cells if name not in known]
    present = {_UNIT.sub("", name) for name in known if name in table}
    absent = sorted(name for name in known if _UNIT.sub("", name) not in present)
    for name in unknown:
        stem = _UNIT.sub("", name)
        meant = [k for k in absent if _UNIT.sub("", k) == stem or _SYNONYMS.get(name) == k]
        meant = meant or get_close_matches(name, absent, n=1, cutoff=0.8)
        meant = meant or [k for k in absent if len(k) > 3 and sorted(k) == sorted(name)]
        if meant:
            choices = " or ".join(map(repr, meant))
            raise table.header_error(f"unknown column {shown(name)}. Did you mean {choices}?")
    table.text.note("unused_columns", len(unknown), f"columns not used: {', '.join(unknown)}")


def write_bodies(bodies: Bodies, path: Source) -> None:
    """Write a body table that `read_bodies` reads back exactly; gzip if `path` ends in .gz."""
    buffer = io.StringIO(newline="")
    writer = csv.writer(buffer)
    writer.writerow(COLUMNS)
    writer.writerows(zip(*(_cells(*item) for item in bodies.columns().items()), strict=True))
    data = buffer.getvalue().encode()
    target = Path(path)
    try:
        target.write_bytes(gzip.compress(data, mtime=0) if target.suffix == ".gz" else data)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror})") from None


def _cells(name: str, column: NDArray[Any]) -> list[str]:
    values = column.tolist()
    if name == "id":
        return ["" if value == NO_ID else str(value) for value in values]
    if column.dtype == object:
        return [_shielded(value) for value in values]
    return ["" if math.isnan(value) else repr(value).lower() for value in values]


def _ends_open(text: str) -> bool:
    return text.rstrip("'")[-1:].isspace()


def _shielded(text: str) -> str:
    """The reader trims spaces, so an apostrophe guards one at the end as well."""
    return shielded(text) + "'" * _ends_open(text)


def _unshielded(cell: str) -> str:
    if cell.startswith("'") and OPEN_START.match(cell):
        cell = cell[1:]
    return cell[:-1] if cell.endswith("'") and _ends_open(cell) else cell
