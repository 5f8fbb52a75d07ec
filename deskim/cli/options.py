"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from deskim.errors import InputError

ScenarioArgument = Annotated[
    str, typer.Argument(help="A scenario file, or a name from `deskim scenarios`.")
]
Out = Annotated[Path, typer.Option(help="The folder to write into.", metavar="DIR")]
Threads = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Threads to use; by default one a core.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but errors.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help='Change a value: --set duration="10 yr".'),
]


def split_setting(setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"a setting must have the form KEY=VALUE, not {setting!r}")
    return key.strip(), value.strip()


def toml_value(text: str) -> Any:
    """A value as TOML reads it. The shell has eaten the quotes, so anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def changes(settings: list[str] | None) -> dict[str, Any]:
    return {key: toml_value(value) for key, value in map(split_setting, settings or [])}
