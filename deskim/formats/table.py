"""The one place that splits text into a table and turns cells into values."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from deskim.bodies import MAX_ID, NO_ID
from deskim.errors import InputError
from deskim.formats.text import Text, shown
from deskim.physics.vectors import Floats, Ints

T = TypeVar("T")
Columns = dict[str, NDArray[Any]]

_DELIMITERS = ",;\t"
_FIRST_LINE = re.compile(r"\S[^\r\n]{0,9999}")
# An exponent is refused because a spreadsheet that writes one has dropped digits.
_WHOLE = re.compile(r"\+?0*([0-9]{1,16})(?:\.0)?")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": False}


@attrs.frozen
class Table:
    """Trimmed cells under lower-case column names, with the line on which each row begins."""

    text: Text
    header_line: int
    lines: list[int]
    cells: dict[str, list[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def error(self, row: int, problem: str) -> InputError:
        return self.text.error(self.lines[row], problem)

    def header_error(self, problem: str) -> InputError:
        return self.text.error(self.header_line, problem)

    def strings(self, name: str) -> list[str]:
        """A column's cells. One that is absent is blank."""
        return self.cells.get(name) or [""] * len(self)

    def values(self, name: str, rule: str, parse: Callable[[str], T]) -> list[T]:
        """A column through `parse`, which raises ValueError or KeyError for a bad cell."""
        values: list[T] = []
        try:
            for cell in self.strings(name):
                values.append(parse(cell))
        except (ValueError, KeyError, OverflowError):
            raise self.refusal(len(values), name, rule) from None
        return values

    def refusal(self, row: int, name: str, rule: str) -> InputError:
        cell = self.strings(name)[row]
        return self.error(row, f"{name} must be {rule}, not {shown(cell) if cell else 'blank'}")

    def require(self, name: str, rule: str, holds: NDArray[np.bool_]) -> None:
        if not holds.all():
            raise self.refusal(int(holds.argmin()), name, rule)

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """Finite numbers. Blank cells are refused unless `blank` gives their value."""

        def parse(cell: str) -> float:
            if not cell and blank is not None:
                return blank
            value = float(cell)
            if "_" in cell or not math.isfinite(value):  # float() takes 1_0 and nan.
                raise ValueError
            return value

        rule = "a finite number such as 1234.5 or 1.2e3"
        return np.array(self.values(name, rule, parse), dtype=np.float64)

    def ids(self, name: str, *, optional: bool = False) -> Ints:
        def parse(cell: str) -> int:
            if not cell and optional:
                return NO_ID
            if not (match := _WHOLE.fullmatch(cell)) or int(match[1]) > MAX_ID:
                raise ValueError
            return int(match[1])

        rule = f"a whole number from 0 to {MAX_ID}"
        return np.array(self.values(name, rule, parse), dtype=np.int64)

    def flags(self, name: str) -> NDArray[np.bool_]:
        flags = self.values(name, "true or false", lambda cell: _FLAGS[cell.lower()])
        return np.array(flags, dtype=np.bool_)

    def one_of(self, names: Collection[str]) -> str | None:
        """The column that is present among several that mean the same."""
        present = [name for name in names if name in self]
        if len(present) > 1:
            raise self.header_error(f"the columns {' and '.join(present)} mean the same; keep one")
        return present[0] if present else None


def header_of(text: Text) -> list[str]:
    """The names that the first line would give as a header, without splitting the rest."""
    return [_column_name(cell) for cell in re.split(f"[{_DELIMITERS}]", _first_line(text))]


def split_table(text: Text) -> Table:
    rows = _rows(text)
    header_line, header = next(rows, (1, []))
    names = [_column_name(cell) for cell in header]
    lines, body = [], []
    for line, row in rows:
        if len(row) != len(names):
            problem = f"a row must have the header's {len(names)} cells, not {len(row)}"
            raise text.error(line, problem)
        lines.append(line)
        body.append(row)
    cells: dict[str, list[str]] = {}
    for k, name in enumerate(names):
        column = [row[k].strip() for row in body]
        if name in cells:
            raise text.error(header_line, f"the column {shown(name)} appears twice")
        if name or any(column):
            cells[name or f"(column {k + 1})"] = column
    return Table(text, header_line, lines, cells)


def _first_line(text: Text) -> str:
    match = _FIRST_LINE.search(text.content)
    return match[0] if match else ""


def _column_name(cell: str) -> str:
    return "_".join(cell.strip().strip('"').lower().split())


def _rows(text: Text) -> Iterator[tuple[int, list[str]]]:
    delimiter = max(_DELIMITERS, key=_first_line(text).count)
    stream = io.StringIO(text.content, newline="")
    # Without strict, one unclosed quote would swallow the rest of the file.
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise text.error(line, f"not valid CSV ({error}); check its quotes") from None
