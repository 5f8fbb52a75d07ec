"""The engine behind a `Simulation`: it wires the processes together and turns the clock."""

import contextlib
import os
import time
from collections.abc import Callable

import attrs

from deskim._version import __version__
from deskim.central import CentralBody
from deskim.encounter import Handler
from deskim.errors import InputError, RunError, require
from deskim.log.summary import Summary
from deskim.log.writer import FORMAT_VERSION, EventLog
from deskim.population import Population, Record
from deskim.processes.actor import Actor, Stage
from deskim.processes.census import Census, count_kinds, most_at_risk
from deskim.processes.collisions import Avoidance, Collisions
from deskim.processes.finder import Finder, Pairing
from deskim.processes.missions import MissionControl, Missions
from deskim.processes.secular import Secular, SecularSteps
from deskim.processes.world import World
from deskim.progress import progress_bar
from deskim.suitability import concerns, precision_concerns, span_concerns, timescales
from deskim.text import name_of
from deskim.units import format_time

WATCH_EVERY_S = 0.1


@attrs.frozen(kw_only=True)
class Policy:
    """The rules that a fork may change."""

    handler: Handler
    avoidance: Avoidance
    secular: Secular | None
    missions: Missions | None

    def __attrs_post_init__(self) -> None:
        plain = self.avoidance == Avoidance() or not self.scatters
        require(
            plain, "avoidance", "left out with scattering, which nothing dodges", self.avoidance
        )

    @property
    def scatters(self) -> bool:
        return bool(getattr(self.handler, "sphere_of_influence", False))

    @property
    def dodging(self) -> Avoidance:
        """The avoidance that is in force."""
        return Avoidance(failure_rate=1, between_active=True) if self.scatters else self.avoidance


class Engine:
    def __init__(
        self,
        central: CentralBody,
        pairing: Pairing,
        policy: Policy,
        *,
        max_bodies: int,
        log_pairs: bool,
        keep_unbound: bool,
    ) -> None:
        self.world = world = World(
            Finder(Population(central), pairing),
            EventLog(),
            lambda *meeting: self.collisions.meet(*meeting),
            log_pairs=log_pairs,
            keep_unbound=keep_unbound,
        )
        secular = policy.secular
        self.collisions: Collisions = Collisions(world, policy.handler, policy.dodging)
        self.census = Census(self.collisions, stepped=secular is not None)
        self.steps = SecularSteps(world, self.census, secular) if secular else None
        if self.steps:
            world.clock.process(self.steps.process())
        self.missions = MissionControl(world, policy.missions, self.steps)
        self.header: Record = {
            "handler": name_of(policy.handler),
            "timing": "stochastic" if pairing.stochastic else "exact",
            "reach_m": pairing.reach_m,
            "sphere_of_influence": pairing.sphere_of_influence,
            "step_s": secular and float(secular.step_s),
            "scenario": None,
            "inputs": [],
        }
        # Called now and then between two instants, when the state is whole.
        self.watchers: list[Callable[[], None]] = []
        self.ending: tuple[str, str] | None = None
        self.running = False
        self._max_bodies = max_bodies
        self._actors: list[Actor] = []

    def add_actor(self, actor: Actor) -> None:
        world = self.world
        j2 = world.central.j2 if self.steps and self.steps.secular.j2 else 0.0
        ordinal = sum(type(other) is type(actor) for other in self._actors)
        stage = Stage(world, self.missions, j2, ordinal)
        world.clock.process(actor.process(stage, len(self._actors)))
        self._actors.append(actor)

    def change_policy(self, policy: Policy, actors: list[Actor], seed: int) -> None:
        """Go on under other rules. New secular forces begin with the next step."""
        world = self.world
        if seed != world.seed and world.finder.pairing.stochastic:
            world.finder.reseed(seed)
            world.pair_all_again()
        world.seed, world.restored_s = seed, world.clock.now
        world.era += 1
        self.collisions.handler, self.collisions.avoidance = policy.handler, policy.dodging
        if self.steps and policy.secular:
            self.steps.secular = policy.secular
        self.missions.reset(policy.missions)
        self._actors = []
        for actor in actors:
            self.add_actor(actor)
        self.missions.enlist(world.population.live_slots())

    def start_record(self) -> Record:
        world = self.world
        return {
            "format": FORMAT_VERSION,
            "deskim": __version__,
            "central_body": attrs.asdict(world.central),
            "start": world.start and world.start.isoformat(),
            "seed": world.seed,
        } | self.header

    def begin(self) -> None:
        """Write the first record, if that is still to do. It waits for the start date."""
        if self.ending and self.ending[0] == "failed":
            raise RunError(f"this simulation cannot go on: {self.ending[1]}")
        if self.world.log.seq == 0:
            self.world.write("start", self.start_record())
            self.census.request()
            if self.steps and self.steps.secular.drag == "msis":
                self.world.note("solar", f"solar activity: {self.steps.solar.description}")

    def run(self, until_s: float, threads: int | None, progress: bool) -> Summary:
        if self.steps:
            self.steps.check(until_s)
        self.begin()
        self.world.finder.threads = threads or usable_cores()
        if self.ending and self.ending[0] == "interrupted":
            self.ending = None
        self.running = True
        try:
            with progress_bar(until_s, progress) as show:
                self._advance(until_s, show)
            return self._end()
        except BaseException as error:
            if (raised := self._broken_off(error)) is error:
                raise
            raise raised from error
        finally:
            self.running = False
            self.world.finder.rest()

    def concerns(self, duration_s: float, scale: float = 1.0) -> list[str]:
        """Why the method may not suit the present bodies, each standing for `scale`."""
        population, pairing = self.world.population, self.world.finder.pairing
        scales, rate_per_s = timescales(population, scale), self.world.tally.rate_per_s * scale**2
        spans_s = {"step_s": self.steps.secular.step_s} if self.steps else {}
        for policy in filter(
            None, [self.missions.default, *self.missions.by_constellation.values()]
        ):
            spans_s |= {
                name: getattr(policy, name) for name in ("lifetime_s", "residual_lifetime_s")
            }
        rules = {"stepped": self.steps is not None, "scatters": pairing.sphere_of_influence}
        return [
            *concerns(scales, rate_per_s, duration_s, **rules),
            *span_concerns(scales, spans_s),
            *precision_concerns(population, pairing.reach_m, duration_s),
        ]

    def summary(self) -> Summary:
        world, now_s = self.world, float(self.world.clock.now)
        return world.tally.summary(
            now_s,
            self.ending or ("finished", ""),
            count_kinds(world.population),
            world.population.mass_kg(),
            self.concerns(now_s),
        )

    def _advance(self, until_s: float, show: Callable[[float, str], None]) -> None:
        clock, population, tally = self.world.clock, self.world.population, self.world.tally
        watch_at = 0.0
        while len(population) <= self._max_bodies:
            next_s = clock.peek()
            if next_s > until_s:
                clock.idle_until(until_s)
                return
            if next_s > clock.now and time.monotonic() > watch_at:
                counts = f"bodies {len(population):,}, collisions {tally.events['collision']:,}"
                show(clock.now, f"{format_time(clock.now)}: {counts}")
                for watcher in self.watchers:
                    watcher()
                if self.ending:
                    return
                watch_at = time.monotonic() + WATCH_EVERY_S
            clock.step()
        passed = f"{len(population):,} bodies passed max_bodies = {self._max_bodies:,}"
        advice = "To go further, run again with a higher limit or fewer fragments"
        self.ending = "body_limit", f"{passed}. {advice}"

    def _broken_off(self, error: BaseException) -> BaseException:
        """Leave the log whole, and return the error to raise."""
        file, now_s = self.world.log.file, self.world.clock.now
        self.ending = "failed", "interrupted in the middle of an event"
        if isinstance(error, Exception):
            writable = file is None or not (file.following or file.damaged)
            if not isinstance(error, RunError):
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                error = RunError(f"the run broke off at t = {now_s!r} s: {kind}{error}")
            self.ending = "failed", str(error)
            if writable:
                with contextlib.suppress(OSError):
                    self._end()
        if file is not None:
            with contextlib.suppress(OSError):
                file.close()
        return error

    def _end(self) -> Summary:
        summary = self.summary()
        riskiest = most_at_risk(self.world.population, summary.t_s)
        self.world.log.end(summary.t_s, {"summary": summary.as_dict(), "riskiest": riskiest})
        return summary


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
