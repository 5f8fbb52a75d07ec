"""Keep users' text as text on its way out."""

import re

# An apostrophe is also added where the text has one of its own, so that it can be taken off again.
OPEN_START = re.compile(r"'*[=+\-@\s]")


def printable(text: str) -> str:
    """Text for a terminal, with control characters spelled out instead of obeyed."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shielded(text: str) -> str:
    """Text for a CSV cell. A spreadsheet would run one that begins with = + - or @."""
    return "'" + text if OPEN_START.match(text) else text


def name_of(function: object) -> str:
    """A callable's name for logs and messages, without a memory address."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))
