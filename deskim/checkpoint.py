"""A checkpoint: the engine's state as plain data, so that a resumed run need not start over.

It is only a cache. Without one that fits, the run is done again and compared with its log.
"""

import contextlib
import time
import zipfile
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import orjson

from deskim._version import __version__
from deskim.engine import Engine
from deskim.files import replace_file
from deskim.log.reader import Record
from deskim.physics.vectors import Floats

CHECKPOINT = "checkpoint.npz"
EVERY_S = 20.0
_AT_END_AFTER_S = 5.0


@attrs.frozen
class Checkpoint:
    """`facts` says where in the log it belongs: its `seq`, and the line before that."""

    facts: Record
    rows: Floats
    labels: list[list[str]]

    @classmethod
    def read(cls, folder: Path) -> "Checkpoint | None":
        try:
            with np.load(folder / CHECKPOINT, allow_pickle=False) as arrays:
                facts, labels = orjson.loads(arrays["text"].tobytes())
                return (
                    cls(facts, arrays["rows"], labels) if facts["deskim"] == __version__ else None
                )
        except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile):
            return None

    def restore(self, engine: Engine, step: Record | None) -> None:
        """Put the state into a new engine. `step` is the last `secular_step` record."""
        world, facts = engine.world, self.facts
        world.clock.restart_at(facts["t"])
        world.restored_s, world.next_id, world.log.seq = facts["t"], facts["next_id"], facts["seq"]
        engine.census.changes_to_go = facts["changes_to_go"]
        if facts["stale_census"]:
            engine.census.go_stale()
        if engine.steps and step:
            engine.steps.reopen(step)
        world.population.risk_since_s = facts["risk_since_s"]
        world.population.load(self.rows, self.labels)
        world.pair_all_again()


class Checkpointer:
    def __init__(self, engine: Engine, folder: Path) -> None:
        self._engine, self._path = engine, folder / CHECKPOINT
        self._saved_at = time.monotonic()

    def watch(self) -> None:
        self._save_after(min(EVERY_S, _AT_END_AFTER_S) if self._engine.ending else EVERY_S)

    def finish(self) -> None:
        """A finished run may be extended."""
        self._save_after(min(EVERY_S, _AT_END_AFTER_S))

    def _save_after(self, interval_s: float) -> None:
        world = self._engine.world
        file, population = world.log.file, world.population
        if time.monotonic() - self._saved_at < interval_s or world.pairs.any_within_reach():
            return
        assert file is not None
        file.flush()
        slots = population.live_slots()
        facts: dict[str, Any] = {
            "deskim": __version__,
            "t": float(world.clock.now),
            "seq": world.log.seq,
            "last_line": file.last_line[-200:].hex(),
            "next_id": world.next_id,
            "changes_to_go": self._engine.census.changes_to_go,
            "stale_census": self._engine.census.stale,
            "risk_since_s": float(population.risk_since_s),
        }
        text = np.frombuffer(orjson.dumps([facts, population.labels[slots].tolist()]), np.uint8)
        # The log matters more, and will report a full disk itself.
        with contextlib.suppress(OSError), replace_file(self._path) as out:
            np.savez(out, text=text, rows=population.rows[slots])
        self._saved_at = time.monotonic()
