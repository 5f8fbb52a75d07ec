"""Run a scenario into a folder of its own."""

import contextlib
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

import orjson

from deskim.checkpoint import CHECKPOINT, Checkpointer
from deskim.engine import Engine
from deskim.errors import InputError, RunError
from deskim.files import replace_file
from deskim.log.reader import LOG, Record
from deskim.log.summary import Summary
from deskim.log.writer import LogFile, require_idle
from deskim.scenario.building import Builder
from deskim.scenario.scenario import SAVED_MARK, Scenario, ScenarioLike, load_scenario

SUMMARY, SCENARIO = "summary.json", "scenario.toml"
_RESULTS = LOG, f"{LOG}.gz", SUMMARY, CHECKPOINT, "report.html"


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Summary:
    """Run a scenario, and write its log, its summary and a copy of it into the folder `out`."""
    scenario = load_scenario(scenario)
    study = Study(scenario if seed is None else scenario.replace({"seed": seed}), Path(out))
    study.claim_folder(overwrite)
    study.build()
    with disk_errors(study.folder):
        study.clear_folder()
        study.engine.world.log.write_to(LogFile(study.folder / LOG, overwrite=True))
        study.populate()
        return study.finish(threads, progress)


class Study:
    """A scenario and the folder that it runs in."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario, self.folder = scenario, folder

    @property
    def engine(self) -> Engine:
        return self._simulation._engine

    def claim_folder(self, overwrite: bool) -> None:
        folder = self.folder
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a run needs a folder")
        if not overwrite and any((folder / name).exists() for name in _RESULTS[:3]):
            raise InputError(
                f"{folder} already holds a run. Choose another folder, resume it, or "
                "overwrite it (--overwrite, or overwrite=True)"
            )
        if (folder / SCENARIO).exists() and not (folder / SCENARIO).read_bytes().startswith(
            SAVED_MARK
        ):
            raise InputError(f"{folder} has a {SCENARIO} of its own. Give the run another folder")
        require_idle(folder / LOG)

    def build(self) -> None:
        """Read every input, so that a fault shows before anything is written."""
        builder = Builder(self.scenario)
        self._populations = builder.populations()
        self._simulation = builder.simulation(self._populations)

    def clear_folder(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        for name in _RESULTS:
            (self.folder / name).unlink(missing_ok=True)
        self.scenario.save(self.folder / SCENARIO)

    def populate(self) -> None:
        while self._populations:
            self._simulation.add(self._populations.pop(0))

    def finish(self, threads: int | None, progress: bool) -> Summary:
        engine, keeper = self.engine, Checkpointer(self.engine, self.folder)
        if self.scenario._can_checkpoint():
            engine.watchers.append(keeper.watch)
        if progress:
            engine.world.log.listeners.append(self._warn_at_start)
        try:
            with _gentle_interrupt(engine):
                summary = self._simulation.run(
                    self.scenario.duration_s, threads=threads, progress=progress
                )
        except RunError:
            with contextlib.suppress(OSError):
                write_summary(self.folder, engine.summary())
            raise
        write_summary(self.folder, summary)
        if summary.status == "interrupted":
            raise KeyboardInterrupt
        if summary.status == "finished" and self.scenario._can_checkpoint():
            keeper.finish()
        return summary

    def _warn_at_start(self, record: Record) -> None:
        """Someone is watching, and should not learn only from the summary at the end."""
        if record["event"] != "census" or record["t"] > 0:
            return
        for concern in self.engine.concerns(self.scenario.duration_s):
            warnings.warn(concern, stacklevel=1)


def write_summary(folder: Path, summary: Summary) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    with replace_file(folder / SUMMARY) as file:
        file.write(orjson.dumps(summary.as_dict(), option=options))


@contextlib.contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}") from error


@contextlib.contextmanager
def _gentle_interrupt(engine: Engine) -> Iterator[None]:
    """The first Ctrl-C stops the run between two events. A second one stops it at once."""
    usual = signal.default_int_handler
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        engine.ending = "interrupted", "stopped by Ctrl-C"

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
