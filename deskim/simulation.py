"""`Simulation`: the one object that you fill, run and inspect."""

import math
import os
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable
from datetime import datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np
import simpy
from numpy.typing import ArrayLike

from deskim.bodies import NO_ID, Bodies
from deskim.central import CentralBody
from deskim.dates import as_utc, date_after
from deskim.encounter import Body, Handler
from deskim.engine import Engine, Policy
from deskim.errors import InputError, require
from deskim.handlers import merge
from deskim.log.summary import INTERNAL, Summary
from deskim.log.writer import LogFile
from deskim.outcomes import check_body
from deskim.physics.fates import ESCAPES, LANDS
from deskim.physics.vectors import Ints
from deskim.processes.actor import Actor
from deskim.processes.clock import Process
from deskim.processes.collisions import Avoidance
from deskim.processes.finder import Pairing
from deskim.processes.missions import Missions
from deskim.processes.secular import Secular
from deskim.suitability import require_outside
from deskim.units import format_time

MAX_BODIES = 5_000_000
_RESERVED = *INTERNAL, "reentry", LANDS, ESCAPES


class Simulation:
    """Bodies on Kepler orbits about a central body, jumping from one collision to the next.

    `handler` says what a collision does. With `reach_m`, bodies meet at their closest approach
    within that distance instead of on touching. `log` is the path of an event log to write, and
    `start` the date of t = 0, by default that of the first catalogue added.
    """

    def __init__(
        self,
        central_body: CentralBody,
        *,
        handler: Handler = merge,
        reach_m: float = 0.0,
        timing: Literal["exact", "stochastic"] = "exact",
        pair_siblings: bool = False,
        keep_unbound: bool = False,
        secular: Secular | None = None,
        missions: Missions | None = None,
        avoidance: Avoidance | None = None,
        seed: int = 0,
        start: datetime | None = None,
        max_bodies: int = MAX_BODIES,
        log: str | os.PathLike[str] | None = None,
        log_pairs: bool = False,
        overwrite: bool = False,
    ) -> None:
        kind = "a CentralBody, such as deskim.EARTH"
        require(isinstance(central_body, CentralBody), "central_body", kind, central_body)
        require(callable(handler), "handler", "callable, such as deskim.handlers.merge", handler)
        require(not isinstance(handler, type), "handler", "an instance (add the ())", handler)
        require(isinstance(reach_m, Real) and 0 <= reach_m < 1e30, "reach_m", "0 or more", reach_m)
        require(timing in ("exact", "stochastic"), "timing", '"exact" or "stochastic"', timing)
        require(
            isinstance(seed, Integral) and 0 <= seed < 2**63, "seed", "from 0 to 2**63 - 1", seed
        )
        require(max_bodies >= 1, "max_bodies", "1 or more", max_bodies)
        require(start is None or isinstance(start, datetime), "start", "a datetime", start)
        for name, value, wanted in (
            ("secular", secular, Secular),
            ("missions", missions, Missions),
            ("avoidance", avoidance, Avoidance),
        ):
            require(
                value is None or isinstance(value, wanted), name, wanted.__name__ + "(...)", value
            )
        if secular and isinstance(secular.drag, str) and central_body.name != "earth":
            raise InputError(f'drag "{secular.drag}" is for the Earth, not for {central_body.name}')
        avoidance = avoidance or Avoidance()
        policy = Policy(handler=handler, avoidance=avoidance, secular=secular, missions=missions)
        pairing = Pairing(
            seed=int(seed),
            reach_m=float(reach_m),
            sphere_of_influence=policy.scatters,
            stochastic=timing == "stochastic",
            pair_siblings=bool(pair_siblings),
            pair_active=policy.dodging.between_active,
        )
        self._engine = Engine(
            central_body,
            pairing,
            policy,
            max_bodies=max_bodies,
            log_pairs=log_pairs,
            keep_unbound=keep_unbound,
        )
        self._world = self._engine.world
        self._last_added: tuple[weakref.ref[Bodies], float] | None = None
        self._world.start = start and as_utc(start)
        if log is not None:
            self._world.log.write_to(LogFile(Path(log), overwrite))

    @property
    def central_body(self) -> CentralBody:
        return self._world.central

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment, in which your own processes wait."""
        return self._world.clock

    @property
    def now(self) -> float:
        """Seconds since the start."""
        return float(self._world.clock.now)

    @property
    def bodies(self) -> Bodies:
        """The live bodies now, in order of id."""
        population, date = self._world.population, date_after(self._world.start, self.now)
        return population.bodies(population.live_slots(), self.now, date)

    def body(self, body_id: int) -> Body:
        """One live body, with its position and velocity now."""
        population = self._world.population
        return population.body(population.slot(body_id), self.now)

    def __contains__(self, body_id: object) -> bool:
        return body_id in self._world.population.slot_of

    def __repr__(self) -> str:
        count, central = len(self._world.population), self.central_body.name
        return f"<Simulation: {count:,} bodies about {central} at {format_time(self.now)}>"

    def add(self, bodies: Bodies | Body | Iterable[Body], *, origin: str | None = None) -> Ints:
        """Add bodies as they are now, and return their ids. `origin` is a word for the log."""
        origin = self._checked_word(origin or ("initial" if self.now == 0 else "user"), "origin")
        if isinstance(bodies, Bodies):
            require_outside(bodies, self.central_body)
            if self._last_added == (weakref.ref(bodies), self.now):
                raise InputError(
                    "these bodies have just been added. Make a new Simulation to start over"
                )
            added = weakref.ref(bodies), self.now
            self._adopt_date(bodies.date)
            if self._engine.steps and self._engine.steps.secular.fit_drag:
                bodies = self._engine.steps.fitted(bodies)
            self._engine.begin()
            ids = self._world.add_table(bodies, origin)
            for note in bodies.notes:
                self._world.note(note.topic, note.text, note.count, note.ids)
            if (
                bodies.mean_elements is False
                and self._engine.steps
                and self._engine.steps.secular.j2
            ):
                text = "bodies have osculating elements, but J2 wants mean_elements=True"
                self._world.note("osculating", text, len(bodies))
                warnings.warn(text, stacklevel=2)
            self._last_added = added
            return ids
        is_table = isinstance(bodies, str | os.PathLike | dict) or hasattr(bodies, "columns")
        require(
            not is_table, "bodies", "read first, with deskim.read_bodies", type(bodies).__name__
        )
        listed = list(bodies) if isinstance(bodies, Iterable) else [bodies]
        for body in listed:
            check_body(body)
        given = [NO_ID if body.id is None else body.id for body in listed]
        wanted = Bodies(id=given, a_m=1, radius_m=1, mass_kg=1).id  # The table checks ids.
        self._engine.begin()
        new_ids = self._world.claim_ids(wanted)
        for body, body_id in zip(listed, new_ids.tolist(), strict=True):
            self._world.add(body, body_id, origin)
        return new_ids

    def remove(self, body_id: int, *, reason: str = "user") -> None:
        """Take a body out of the simulation. `reason` is a word for the log."""
        self._engine.begin()
        self._world.remove(body_id, self._checked_word(reason, "reason"))

    def manoeuvre(self, body_id: int, delta_v_m_s: ArrayLike) -> None:
        """Change a body's velocity at once, by a vector in the frame of the orbits."""
        body, change = self.body(body_id), np.asarray(delta_v_m_s, dtype=np.float64)
        require(change.shape == (3,), "delta_v_m_s", "three numbers", delta_v_m_s)
        moved = body.replace(velocity_m_s=body.velocity_m_s + change)
        check_body(moved)
        self._engine.begin()
        self._world.change(moved, "manoeuvre")

    def add_process(self, actor: Actor | Callable[["Simulation"], Process]) -> None:
        """Start a SimPy process: built-in traffic, or a generator function of the simulation."""
        if isinstance(actor, Actor):
            self._engine.add_actor(actor)
            return
        require(not isinstance(actor, type), "a process", "an instance (add the ())", actor)
        require(callable(actor), "a process", "a generator function, not yet called", actor)
        try:
            process = actor(self)
        except TypeError as error:
            raise InputError(
                f"a process must take the simulation as its argument: {error}"
            ) from error
        require(isinstance(process, Generator), "a process", "a function with yield", actor)
        self._world.clock.process(process)

    def subscribe(self, listener: Callable[[dict[str, Any]], None]) -> None:
        """Have a function see each record as it is logged. It must change nothing."""
        clock = self._world.clock

        def guarded(record: dict[str, Any]) -> None:
            try:
                listener(record)
            except Exception as error:  # The event must be logged whole before the run stops.
                if not self._engine.running:
                    raise
                clock.event().fail(error)

        self._world.log.listeners.append(guarded)

    def run(self, until: float, *, threads: int | None = None, progress: bool = False) -> Summary:
        """Go on to `until` seconds after the start, events at that very time included.

        Calling it again goes on from there, with the same result as one long run.
        """
        rule = f"seconds since the start, finite and not before now ({format_time(self.now)})"
        require(isinstance(until, Real) and self.now <= until < math.inf, "until", rule, until)
        require(threads is None or 1 <= threads <= 1024, "threads", "from 1 to 1024", threads)
        require(not self._engine.running, "run", "called from outside the simulation", "a process")
        return self._engine.run(float(until), threads, progress)

    def _adopt_date(self, date: datetime | None) -> None:
        world = self._world
        if date is None or self.now > 0:
            return
        if world.log.seq == 0 and world.start is None:
            world.start = as_utc(date)
        elif world.start is not None and world.start != as_utc(date):
            raise InputError(
                f"these bodies hold at {date.isoformat()}, but the simulation starts at "
                f"{world.start.isoformat()}. Give read_bodies the same start, or take them as "
                "they are with bodies.replace(date=None)"
            )

    @staticmethod
    def _checked_word(word: str, name: str) -> str:
        allowed = isinstance(word, str) and word not in _RESERVED
        require(allowed, name, f"text other than {', '.join(_RESERVED)}", word)
        return str(word)
