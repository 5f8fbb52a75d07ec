"""Orbit Mean-Elements Messages, as a table with a row for each."""

import re
from datetime import datetime

from deskim.dates import as_utc
from deskim.formats.element_sets import ElementSet
from deskim.formats.table import Table

# In the order of ElementSet's fields.
_NUMBERS = (
    "mean_motion",
    "eccentricity",
    "inclination",
    "ra_of_asc_node",
    "arg_of_pericenter",
    "mean_anomaly",
    "bstar",
)
_REQUIRED = ("norad_cat_id", "epoch", *_NUMBERS)
# Elements of another theory or frame would go through SGP4 without complaint, and wrongly.
_CONVENTIONS = {
    "mean_element_theory": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4"),
    "ephemeris_type": ("0", "2", "3"),
    "center_name": ("EARTH",),
    "ref_frame": ("TEME",),
    "time_system": ("UTC",),
}
# Seconds are required: a spreadsheet that drops them moves a satellite by up to 450 km.
_EPOCH = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?")


def is_omm(header: list[str]) -> bool:
    return not {"mean_motion", "ra_of_asc_node", "arg_of_pericenter", "bstar"}.isdisjoint(header)


def read_omm(table: Table) -> list[ElementSet]:
    epochs = omm_epochs(table)
    for name, allowed in _CONVENTIONS.items():
        for row, cell in enumerate(table.strings(name)):
            if cell and cell.upper().removesuffix(".0") not in allowed:
                raise table.refusal(row, name, " or ".join(allowed))
    if not any(epoch.microsecond for epoch in epochs):
        rounded = "epochs in whole seconds; if they were rounded, positions are up to 8 km off"
        table.text.note("rounded_epoch", len(epochs), rounded)
    rows = zip(
        table.lines,
        table.ids("norad_cat_id").tolist(),
        table.strings("object_name"),
        table.strings("object_id"),
        epochs,
        *(table.numbers(name).tolist() for name in _NUMBERS),
        strict=True,
    )
    return list(map(ElementSet._make, rows))


def omm_epochs(table: Table) -> list[datetime]:
    if missing := [name.upper() for name in _REQUIRED if name not in table]:
        raise table.header_error(f"an OMM table needs the column {' and '.join(missing)}")
    if not table:
        raise table.header_error("the header has no rows below it")
    return table.values("epoch", "a time such as 2024-11-01T06:30:15.123456", _epoch)


def _epoch(cell: str) -> datetime:
    if not _EPOCH.fullmatch(cell := cell.upper()):
        raise ValueError
    return as_utc(datetime.fromisoformat(cell))
