"""Keep users' text as text on its way out."""


def printable(text: str) -> str:
    """Text for a terminal, with control characters spelled out instead of obeyed."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def name_of(function: object) -> str:
    """A callable's name for logs and messages, without a memory address."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))
