"""Side tables: properties joined to bodies by catalogue number."""

import math

import numpy as np
from numpy.typing import NDArray

from deskim.formats.body_table import check_names
from deskim.formats.table import Columns, Table

_ID = ("norad_id", "norad_cat_id", "id")
_SPELLINGS = {
    "mass_kg": ("mass_kg",),
    "radius_m": ("radius_m",),
    "area_m2": ("area_m2",),
    "rcs_m2": ("rcs_m2", "rcs"),
    "discos_class": ("discos_class",),
    "status": ("ops_code", "ops_status_code"),
    "name": ("name", "object_name"),
    "designator": ("cospar_id", "object_id"),
}
# CelesTrak's codes: operational, partly so, backup, spare, extended; dead, decayed, unknown.
_WORKING = {**dict.fromkeys("+PBSX", 1.0), **dict.fromkeys(("-", "D", "?", ""), 0.0)}


def join(table: Table, columns: Columns) -> None:
    """Fill the blanks of `columns` from a side table. Values that are already there stay."""
    id_name = table.one_of(_ID)
    if id_name is None:
        raise table.header_error(f"a side table needs the column {' or '.join(_ID)}")
    spellings = {name: names for name, names in _SPELLINGS.items() if name in columns}
    usable = [name for names in spellings.values() for name in names]
    check_names(table, {id_name, *usable})
    given = {name: found for name, names in spellings.items() if (found := table.one_of(names))}
    if not given:
        raise table.header_error(f"a side table needs one of the columns {', '.join(usable)}")

    row_of: dict[int, int] = {}
    for row, number in enumerate(table.ids(id_name).tolist()):
        if (first := row_of.setdefault(number, row)) != row:
            problem = f"{id_name} must be unique, but {number} is also on line {table.lines[first]}"
            raise table.error(row, problem)
    rows = np.array([row_of.get(number, -1) for number in columns["id"].tolist()], dtype=np.int64)
    for name, spelling in given.items():
        values, column = _values(table, name, spelling), columns[name]
        blank = (rows >= 0) & (column == "" if column.dtype == object else np.isnan(column))
        column[blank] = values[rows[blank]]
    found_count, missing_count = np.sum(rows >= 0), np.sum(rows < 0)
    table.text.note("side_table", found_count, "bodies found in this side table")
    table.text.note("not_in_side_table", missing_count, "bodies not found in this side table")


def _values(table: Table, name: str, spelling: str) -> NDArray[np.generic]:
    if name in ("name", "designator"):
        return np.array(table.strings(spelling), dtype=object)
    if name == "status":
        rule = "one of + P B S X - D ? or blank"
        return np.array(table.values(spelling, rule, lambda cell: _WORKING[cell.upper()]))
    values = table.numbers(spelling, blank=0.0)
    table.require(spelling, "from 0 (unknown) to 1e30", (values >= 0) & (values <= 1e30))
    return np.where(values == 0, math.nan, values)
