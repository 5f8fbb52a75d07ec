"""A scenario's TOML, and errors that point at its lines."""

import re
import tomllib
from pathlib import Path
from typing import Any

import attrs

from deskim.errors import InputError
from deskim.formats.text import read_text

KeyPath = tuple[str | int, ...]

MAX_SCENARIO_BYTES = 2**20
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.\s\"'-]+?)\s*\]")
_KEY = re.compile(r"\s*([\w.\s\"'-]+?)\s*=")


@attrs.frozen
class Document:
    """`values` may differ from `text`, which serves only to find lines."""

    path: Path
    text: str = attrs.field(repr=False)
    values: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Document":
        text = read_text(path).content
        if len(text) > MAX_SCENARIO_BYTES:
            raise InputError(f"{path}: a scenario must be at most {MAX_SCENARIO_BYTES:,} bytes")
        text = re.sub(r"\r\n?", "\n", text)
        try:
            return cls(path, text, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            line = f": {text.splitlines()[int(found[1]) - 1][:100]!r}" if found else ""
            raise InputError(f"{path}: not valid TOML: {error}{line}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{path}: not valid TOML: a value is too deep or too long") from None

    def error(self, where: KeyPath, problem: str) -> InputError:
        line = self._line_of(where)
        place = f"{self.path}, line {line}" if line else str(self.path)
        name = ".".join(part for part in where if isinstance(part, str))
        return InputError(f"{place}: {name}: {problem}" if name else f"{place}: {problem}")

    def _line_of(self, where: KeyPath) -> int | None:
        """The line of the key, or else of the nearest table that holds it."""
        lines: dict[KeyPath, int] = {}
        table: KeyPath = ()
        counts: dict[KeyPath, int] = {}
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line[:300]):
                table = ()
                *parents, last = _parts(header[2])
                for part in parents:
                    table += (part,)
                    table += (counts[table],) if table in counts else ()
                table += (last,)
                lines.setdefault(table, number)
                if header[1] == "[[":
                    counts[table] = counts.get(table, -1) + 1
                    table += (counts[table],)
                    lines[table] = number
            elif key := _KEY.match(line[:300]):
                lines.setdefault((*table, *_parts(key[1])), number)
        return next(
            (lines[where[:n]] for n in range(len(where), 0, -1) if where[:n] in lines), None
        )


def _parts(dotted: str) -> list[str]:
    return [part.strip(" \t\"'").lower() for part in dotted.split(".")]
