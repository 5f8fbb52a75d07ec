"""The one place that opens, unzips and decodes a file."""

import codecs
import gzip
import zlib
from os import PathLike
from pathlib import Path
from typing import SupportsInt

import attrs

from deskim.bodies import Note
from deskim.errors import InputError

Source = str | PathLike[str]

MAX_BYTES = 2**30
_CHUNK_BYTES = 2**20
# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


@attrs.frozen
class Text:
    """A decoded file. Errors name its path; notes go into logs, so they name only its `name`."""

    path: Path
    content: str = attrs.field(repr=False)
    notes: list[Note] = attrs.field(factory=list)

    @property
    def name(self) -> str:
        return self.path.name

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def note(self, topic: str, count: SupportsInt, text: str, ids: tuple[int, ...] = ()) -> None:
        """Record what was assumed or left out, unless it touched nothing."""
        if int(count):
            self.notes.append(Note(topic, int(count), f"{self.name}: {text}", ids))


def read_text(source: Source) -> Text:
    path = Path(source)
    data = _read_bytes(path)
    marked = next((encoding for marks, encoding in _MARKS if data.startswith(marks)), None)
    try:
        text = Text(path, data.decode(marked or "utf-8"))
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{path}: the text is marked as {marked}, but {error}") from None
        text = Text(path, data.decode("cp1252", errors="replace"))
        text.note("encoding", 1, "not UTF-8, so read as Windows-1252; names may be misspelt")
    if "\0" in text.content:
        raise InputError(f"{path}: not plain text or gzip. Save it as CSV or TLE in UTF-8.")
    if not text.content or text.content.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _read_bytes(path: Path) -> bytearray:
    data = bytearray()
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while len(data) <= MAX_BYTES and (chunk := stream.read(_CHUNK_BYTES)):
                data += chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged or cut off ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: the text must be at most {MAX_BYTES:,} bytes")
    return data


def shown(value: str) -> str:
    """A value as a message quotes it."""
    return repr(value if len(value) <= 80 else value[:77] + "...")
