"""Run a scenario into a folder of its own."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

import orjson

from deskim.errors import InputError, RunError
from deskim.log.summary import Summary
from deskim.log.writer import LogFile
from deskim.scenario.building import Builder
from deskim.scenario.scenario import ScenarioLike, load_scenario
from deskim.simulation import Simulation

LOG, SUMMARY, SCENARIO = "events.jsonl", "summary.json", "scenario.toml"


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
    scenario = scenario if seed is None else scenario.replace({"seed": seed})
    folder = Path(out)
    if not overwrite and any((folder / name).exists() for name in (LOG, SUMMARY)):
        raise InputError(f"{folder} already holds a run. Choose another folder, or --overwrite it")
    if (folder / SCENARIO).exists() and not (folder / LOG).exists():
        raise InputError(f"{folder} has a {SCENARIO} of its own. Give the run a new folder")
    builder = Builder(scenario)
    populations = builder.populations()
    simulation = builder.simulation(populations)
    with _disk_errors(folder):
        simulation._world.log.write_to(LogFile(folder / LOG, overwrite=True))
        (folder / SUMMARY).unlink(missing_ok=True)
        scenario.save(folder / SCENARIO)
        while populations:
            simulation.add(populations.pop(0))
        return _finish(simulation, scenario.duration_s, folder, threads, progress)


def _finish(
    simulation: Simulation, until_s: float, folder: Path, threads: int | None, progress: bool
) -> Summary:
    try:
        with _gentle_interrupt(simulation):
            summary = simulation.run(until_s, threads=threads, progress=progress)
    except RunError:
        with contextlib.suppress(OSError):
            _write_summary(folder, simulation._summary())
        raise
    _write_summary(folder, summary)
    if summary.status == "interrupted":
        raise KeyboardInterrupt
    return summary


def _write_summary(folder: Path, summary: Summary) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    (folder / SUMMARY).write_bytes(orjson.dumps(summary.as_dict(), option=options))


@contextlib.contextmanager
def _disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}") from error


@contextlib.contextmanager
def _gentle_interrupt(simulation: Simulation) -> Iterator[None]:
    """The first Ctrl-C stops the run between two events. A second one stops it at once."""
    usual = signal.default_int_handler
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        simulation._ending = "interrupted", "stopped by Ctrl-C"

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
