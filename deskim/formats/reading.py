"""From a file to `Bodies`."""

from collections.abc import Sequence
from datetime import datetime

from deskim.bodies import COLUMNS, BadBodyError, Bodies
from deskim.formats.body_table import read_body_table
from deskim.formats.table import split_table
from deskim.formats.text import Source, read_text


def read_bodies(
    source: Source,
    *,
    properties: Sequence[Source] = (),
    start: datetime | None = None,
    mean_elements: bool = False,
) -> Bodies:
    """Read a body table."""
    table = split_table(read_text(source))
    columns = read_body_table(table)
    try:
        return Bodies(
            date=None,
            mean_elements=None,
            notes=table.text.notes,
            **{name: columns[name] for name in COLUMNS},
        )
    except BadBodyError as error:
        raise table.error(error.row, error.problem) from None


def newest_epoch(source: Source) -> datetime | None:
    """The newest epoch in a catalogue, or None for a body table."""
    return None
