"""`Scenario`: a checked scenario file, which can be varied and saved."""

import copy
import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from deskim.errors import InputError, require, suggestion
from deskim.files import replace_file
from deskim.scenario.document import Document, KeyPath
from deskim.scenario.keys import FORKABLE, SCENARIO
from deskim.scenario.reader import Input, Reader

# A wheel holds the scenarios inside the package; a checkout has them beside it.
_FOLDERS = Path(__file__).parent / "builtin", Path(__file__).parents[2] / "scenarios"
SAVED_MARK = b"# Saved by deskim.\n"
_SOURCES = "population", "launches", "constellation", "processes"


def builtin_scenarios() -> dict[str, Path]:
    folder = next(folder for folder in _FOLDERS if folder.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


class Scenario:
    """A scenario whose keys have been checked. Loading one runs none of the code it names."""

    def __init__(self, document: Document) -> None:
        self._document = document
        reader = Reader(document)
        self._settings = reader.table((), document.values, SCENARIO)
        self._inputs = reader.inputs
        if not any(self._settings.get(name) for name in _SOURCES):
            raise document.error((), "there are no bodies: add a [[population]]")
        if self.duration_s < 0:
            raise document.error(("duration",), f"must be 0 or more, not {self.duration_s} s")

    @property
    def duration_s(self) -> float:
        return float(self._settings["duration_s"])

    @property
    def description(self) -> str:
        return str(self._settings.get("description", ""))

    @property
    def seed(self) -> int:
        return int(self._settings.get("seed", 0))

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some values changed, as in `{"missions.disposal_success": 0.5}`.

        A number picks one of several tables (`"population.0.count"`), and None deletes a key.
        """
        values = copy.deepcopy(self._document.values)
        for dotted, value in changes.items():
            _set(values, dotted, value.item() if hasattr(value, "item") else value)
        changed = *self._document.changed, *changes
        return Scenario(attrs.evolve(self._document, values=values, changed=changed))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scenario as TOML that works from any folder."""
        values = self._with_paths(
            {source: os.path.normpath(source.path) for source in self._inputs}
        )
        with replace_file(Path(path)) as file:
            file.write(SAVED_MARK + tomli_w.dumps(values).encode())

    def _can_checkpoint(self) -> bool:
        """A checkpoint cannot hold what a user's code remembers, nor which pairs were logged."""
        has_code = any(source.function for source in self._inputs)
        return not has_code and not self._settings.get("log_pairs")

    def _forked(self, at_s: float, table: dict[str, Any], changes: Mapping[str, Any]) -> "Scenario":
        """This scenario up to a time, and from then on with some changes."""
        values = copy.deepcopy(self._document.values)
        given = values.pop("fork", [])
        pairs = zip(
            given if isinstance(given, list) else [given],
            self._settings.get("fork", []),
            strict=True,
        )
        earlier = [fork for fork, read in pairs if read["at_s"] <= at_s]
        # Paths in the saved scenario are absolute, and those in the changes start from here.
        document = attrs.evolve(self._document, path=Path("the fork"), text="", values=values)
        ruling = values | {k: v for fork in earlier for k, v in fork.items() if k in FORKABLE}
        changed = Scenario(attrs.evolve(document, values=ruling)).replace(changes)._document.values
        names = {dotted.split(".")[0] for dotted in changes}
        for name in names - {*FORKABLE, "duration"}:
            raise InputError(f"a fork cannot change {name}. It can change: {', '.join(FORKABLE)}")
        for name in names - changed.keys():
            raise InputError(f"a fork cannot delete {name}. Set its rate to 0, or give it an end")
        fork = {"at": f"{at_s!r} s", **table, **{k: changed[k] for k in FORKABLE if k in names}}
        values |= {"duration": changed["duration"], "fork": [*earlier, fork]}
        forked = Scenario(document)
        require(at_s <= forked.duration_s, "the fork's time", "within the duration", at_s)
        return forked

    def _with_paths(self, paths: Mapping[Input, str]) -> dict[str, Any]:
        values = copy.deepcopy(self._document.values)
        for source, path in paths.items():
            _holder(values, source.where)[source.where[-1]] = source.written_as(path)
        return values

    def _header(self) -> dict[str, Any]:
        """What the first record says of the scenario. Files go by their names and digests."""
        inputs = [{"name": source.path.name, "sha256": source.digest()} for source in self._inputs]
        return {"scenario": as_json({**self._settings, "seed": self.seed}), "inputs": inputs}

    def __repr__(self) -> str:
        return f"<Scenario {self._document.path.name}, seed {self.seed}>"


ScenarioLike = Scenario | str | os.PathLike[str]


def load_scenario(source: ScenarioLike) -> Scenario:
    """Read a scenario file, or a built-in scenario by its name."""
    if isinstance(source, Scenario):
        return source
    path, builtin = Path(source), builtin_scenarios()
    if not path.is_file() and str(source) in builtin:
        path = builtin[str(source)]
    if not path.exists():
        hint = suggestion(str(source), builtin) if str(source) == path.stem else ""
        raise InputError(f"{source}: there is no such file or built-in scenario. {hint}".strip())
    return Scenario(Document.read(path))


def _holder(values: Any, where: KeyPath) -> Any:
    for part in where[:-1]:
        values = values[part]
    return values


def _set(values: Any, dotted: str, value: object) -> None:
    *parents, last = dotted.split(".")
    try:
        for part in parents:
            values = values[int(part)] if isinstance(values, list) else values.setdefault(part, {})
        if value is None:
            del values[int(last) if isinstance(values, list) else last]
        else:
            values[int(last) if isinstance(values, list) else last] = value
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{dotted!r} names no value of the scenario. Where there may be several tables, pick "
            "one by its number, as in population.0.count"
        ) from None


def as_json(value: object) -> Any:
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in sorted(value.items())}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, Input):
        return value.written_as(value.path.name)
    return value.isoformat() if isinstance(value, datetime) else value
