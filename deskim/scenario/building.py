"""From a scenario's values to a simulation."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from deskim import handlers, populations
from deskim.bodies import NO_ID, Bodies
from deskim.central import CENTRAL_BODIES, CentralBody
from deskim.encounter import Handler
from deskim.formats import newest_epoch, read_bodies
from deskim.physics.keyed import key
from deskim.processes.collisions import Avoidance
from deskim.scenario.reader import Input, Reader, Table
from deskim.scenario.scenario import Scenario
from deskim.simulation import Simulation


class Builder:
    """Reads a scenario's inputs and runs its code, so that faults show before a log is begun."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._settings = scenario, scenario._settings
        self._reader = Reader(scenario._document)
        self.central = self._central_body()
        self.start = self._settings.get("start") or self._newest_epoch()

    def populations(self) -> list[Bodies]:
        """Bodies with ids of their own come first, so that the others are numbered after them."""
        tables = self._settings["population"]
        read = [(table, self._population(k, table)) for k, table in enumerate(tables)]
        self.start = self.start or next((bodies.date for _, bodies in read if bodies.date), None)
        seen: set[int] = set()
        for table, bodies in read:
            ids = set(bodies.id.tolist()) - {NO_ID}
            if shared := ids & seen:
                problem = f"ids must be unique, but an earlier population also has {min(shared)}"
                raise self._reader.document.error(table.where, problem)
            seen |= ids
        return sorted((bodies for _, bodies in read), key=lambda each: NO_ID in each.id)

    def simulation(self, log: Path | None = None) -> Simulation:
        """A simulation with the scenario's rules, and no bodies yet."""
        settings, collisions = self._settings, self._table("collisions")
        arguments = {
            **collisions,
            **{name: settings[name] for name in ("max_bodies", "log_pairs") if name in settings},
            "central_body": self.central,
            "handler": self._handler(collisions.get("handler", "merge")),
            "avoidance": self._build("avoidance", Avoidance),
            "seed": self._scenario.seed,
            "start": self.start,
        }
        simulation = self._reader.build(
            collisions, Simulation, **arguments, log=log, overwrite=True
        )
        simulation._header |= self._scenario._header()
        return simulation

    def _table(self, name: str) -> Table:
        table: Table = self._settings.get(name, Table())
        return table

    def _build(self, name: str, make: Callable[..., Any], **arguments: Any) -> Any:
        return self._reader.build(self._table(name), make, **arguments)

    def _central_body(self) -> CentralBody:
        given = self._settings["central_body"]
        if isinstance(given, str):
            return CENTRAL_BODIES[given]
        return self._reader.build(given, CentralBody, name=given.get("name", "custom"))

    def _newest_epoch(self) -> datetime | None:
        files = [table["file"] for table in self._settings["population"] if "file" in table]
        return max(filter(None, (newest_epoch(file.path) for file in files)), default=None)

    def _population(self, index: int, table: Table) -> Bodies:
        if "file" in table:
            bodies = read_bodies(
                table["file"].path,
                properties=[side.path for side in table.get("properties", [])],
                start=self.start,
            )
        else:

            def generate(generate: str, **arguments: Any) -> Bodies:
                return getattr(populations, generate)(**arguments)  # type: ignore[no-any-return]

            seed = table.get("seed", key(self._scenario.seed, "population", index))
            bodies = self._reader.build(table, generate, seed=seed)
        if bodies.date and self.central.name != "earth":
            problem = f'these bodies orbit the Earth, but central_body is "{self.central.name}"'
            raise self._reader.document.error(table.where, problem)
        return bodies.replace(date=self.start) if bodies.date and self.start else bodies

    def _handler(self, name: str | Input) -> Handler:
        if isinstance(name, Input):
            return self._reader.load(name)  # type: ignore[no-any-return]
        named: dict[str, Handler] = {
            "merge": handlers.merge,
            "pass": handlers.pass_through,
            "breakup": self._build("breakup", handlers.Breakup),
        }
        return named[name]
