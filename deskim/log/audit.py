"""Check each record against the ones before it, and against physics."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from deskim.bodies import ELEMENTS
from deskim.central import GRAVITATIONAL_CONSTANT
from deskim.log.kepler_check import Vector, state
from deskim.log.queries import EVENTS
from deskim.log.reader import Record
from deskim.log.replay import Rebuilder
from deskim.log.summary import INTERNAL, Tally
from deskim.physics.fates import ESCAPES, LANDS, fate
from deskim.physics.secular import REENTRY
from deskim.physics.table import EPOCH, RADIUS
from deskim.population import AREA, DRAG, GENERATION, KIND, MASS

_BALANCE = 1e-9
_FROM_THE_ENDING = "status", "message", "warnings", "mass_kg"


class Fault(Exception):
    """A record is wrong. `seq` is given where the fault lies with an earlier one."""

    def __init__(self, problem: str, seq: int | None = None) -> None:
        super().__init__(problem)
        self.seq = seq


def check(holds: bool, problem: str) -> None:
    if not holds:
        raise Fault(problem)


class Ledger:
    """The mass and momentum of a collision or break-up, while its records come in."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.due = deque(
            (f"body_{verb}", body_id)
            for verb, name in (("removed", "removed"), ("changed", "changed"), ("added", "created"))
            for body_id in record[name]
        )
        taken = set(record["removed"] + record["changed"])
        check(taken <= set(record["bodies"]), "the outcome takes a body that was not there")
        sides = zip(record["bodies"], record["masses_kg"], record["velocities_m_s"], strict=True)
        self._terms = [
            (mass_kg, velocity) for body_id, mass_kg, velocity in sides if body_id in taken
        ]
        if impactor := record.get("impactor"):
            self._terms.append((impactor["mass_kg"], impactor["velocity_m_s"]))

    def enter(self, record: Record) -> None:
        own, (event, body_id) = self.record, self.due.popleft()
        follows = (record["event"], record.get("id"), record.get("cause"), record["t"])
        expected = f"{event} of body {body_id}, caused by seq {own['seq']} at t = {own['t']!r}"
        check(follows == (event, body_id, own["seq"], own["t"]), f"expected here: {expected}")
        if event == "body_added":
            lineage = record["parents"], record["generation"]
            check(lineage == (own["bodies"], max(own["generations"]) + 1), "its lineage is wrong")
        if event != "body_removed":
            self._terms.append((-record["mass_kg"], record["velocity_m_s"]))

    def close(self) -> None:
        own, terms = self.record, self._terms
        mass_kg = math.fsum(mass for mass, _ in terms) - own["untracked_mass_kg"]
        if own["untracked_mass_kg"] < 0 or abs(mass_kg) > _BALANCE * sum(abs(m) for m, _ in terms):
            raise Fault(f"mass does not balance with its products, by {mass_kg:.6g} kg", own["seq"])
        momentum = [math.fsum(mass * v[axis] for mass, v in terms) for axis in range(3)]
        off = math.dist(momentum, own["untracked_momentum_kg_m_s"])
        if off > _BALANCE * sum(abs(mass) * math.hypot(*v) for mass, v in terms):
            raise Fault(
                f"momentum does not balance with its products, by {off:.6g} kg m/s", own["seq"]
            )


class Audit:
    def __init__(self, start: Record) -> None:
        self.start, self.tally = start, Tally()
        self._rebuilder = Rebuilder(start)
        self._population = self._rebuilder.population
        self._central = self._population.central
        # Rounding in a grows into an error along the track, and secular steps add more of it.
        self._rounding = 2e-14 if start["step_s"] else 4e-15
        self._t_s, self._instant_s, self._highest_id = 0.0, 0.0, -1
        self._ids_of_instant: set[int] = set()
        self._ledger: Ledger | None = None

    def take(self, record: Record) -> None:
        event = record["event"]
        check(event in EVENTS, f"{event!r} is not an event")
        check((event == "start") == (record["seq"] == 0), "only the first record is a start")
        check(
            record["t"] >= self._t_s, f"time runs backwards, from {self._t_s!r} to {record['t']!r}"
        )
        self._t_s = record["t"]
        on_the_side = event == "pair_cancelled" or record.get("reason") in (LANDS, ESCAPES)
        if self._ledger is not None and not on_the_side:
            self._ledger.enter(record)
        else:
            check(record.get("cause") is None, "its cause has no such outcome")
            check(record.get("origin", record.get("reason")) not in INTERNAL, "it has no cause")
        if checker := getattr(self, f"_check_{event}", None):
            checker(record)
        if event in INTERNAL:
            self._ledger = Ledger(record)
        if self._ledger is not None and not self._ledger.due:
            self._ledger.close()
            self._ledger = None
        try:
            self._rebuilder.apply(record)
        except ValueError as error:
            raise Fault(str(error)) from None
        self.tally.count(record)

    def _row(self, body_id: int) -> list[float]:
        check(body_id in self._population.slot_of, f"body {body_id} is not alive")
        return self._population.rows[self._population.slot_of[body_id]].tolist()  # type: ignore[no-any-return]

    def _compare(
        self, what: str, elements: Sequence[float], after_s: float, logged: tuple[Vector, Vector]
    ) -> tuple[float, float]:
        """Check a logged state against elements. Returns the rounding in position and velocity."""
        gm = self._central.gm_m3_s2
        position, velocity = state(gm, elements, after_s)
        radius_m = math.hypot(*position)
        speed = math.hypot(*velocity) + math.sqrt(gm / radius_m)
        phase_s = self._t_s + abs(elements[5]) * math.sqrt(abs(elements[0]) ** 3 / gm)
        # Near a parabola or a straight fall, a and e themselves lose digits.
        blurred = min(1e-13 / abs(1 - elements[1]), 1e-5)
        slack_m = self._rounding * speed * phase_s + (1e-13 + blurred) * radius_m
        slack_m_s = speed * (slack_m / radius_m + (3e-3 if blurred == 1e-5 else 0.0))
        off_m, off_m_s = math.dist(position, logged[0]), math.dist(velocity, logged[1])
        check(off_m <= slack_m, f"{what} is {off_m:.6g} m from where its orbit puts it")
        check(off_m_s <= slack_m_s, f"{what} is {off_m_s:.6g} m/s off the velocity of its orbit")
        return slack_m, slack_m_s

    def _check_state(self, record: Record) -> None:
        check(record["mass_kg"] > 0 and record["radius_m"] >= 0, "its mass or radius is impossible")
        logged = record["position_m"], record["velocity_m_s"]
        self._compare(f"body {record['id']}", [record[name] for name in ELEMENTS], 0.0, logged)

    def _check_body_added(self, record: Record) -> None:
        body_id = record["id"]
        # The ids of one instant may come in any order, but must be above all earlier ones.
        if record["t"] > self._instant_s:
            self._highest_id = max(self._ids_of_instant, default=self._highest_id)
            self._instant_s, self._ids_of_instant = record["t"], set()
        fresh = body_id > self._highest_id and body_id not in self._ids_of_instant
        check(fresh, f"the id {body_id} is not a new one")
        self._ids_of_instant.add(body_id)
        self._check_state(record)

    def _check_body_changed(self, record: Record) -> None:
        row = self._row(record["id"])
        self._check_identity(record["id"], record["old_mass_kg"], record["old_kind"])
        self._check_state(record)
        if record["cause"] is None:
            now = [record[name] for name in ("mass_kg", "radius_m", "area_m2", "drag_coefficient")]
            same = now == [row[MASS], row[RADIUS], row[AREA], row[DRAG]]
            check(same and record["kind"] == record["old_kind"], "it changes without a collision")
        check(record["generation"] == row[GENERATION], "its generation changes")
        if record["reason"] in ("manoeuvre", "mission_end"):
            after_s = record["t"] - row[EPOCH]
            velocity = state(self._central.gm_m3_s2, row[:6], after_s)[1]
            self._compare(
                f"body {record['id']}", row[:6], after_s, (record["position_m"], velocity)
            )

    def _check_identity(self, body_id: int, mass_kg: float, kind: str) -> None:
        had_kg = self._row(body_id)[MASS]
        check(mass_kg == had_kg, f"body {body_id} has a mass of {had_kg!r} kg, not {mass_kg!r}")
        had = self._population.labels[self._population.slot_of[body_id], KIND]
        check(kind == had, f"body {body_id} is of the kind {had!r}, not {kind!r}")

    def _check_body_removed(self, record: Record) -> None:
        body_id, central, drift = record["id"], self._central, self._rebuilder.drift
        self._check_identity(body_id, record["mass_kg"], record["kind"])
        row, due_s = self._row(body_id), record["t"]
        if record["reason"] in (LANDS, ESCAPES):
            a_m, e, i_rad, raan_rad, argp_rad, mean_rad = row[:6]
            elements = a_m, e, i_rad, raan_rad, argp_rad, mean_rad
            outcome, after_s = fate(
                central.gm_m3_s2, elements, central.radius_m, central.escape_radius_m
            )
            check(outcome == record["reason"], f"the fate of its orbit is {outcome!r}")
            due_s = row[EPOCH] + (after_s if record["t"] > row[EPOCH] else 0.0)
        elif record["reason"] == "reentry" and not (drift and drift.conditions["custom"]):
            check(drift is not None, "nothing re-enters without secular steps")
            assert drift is not None
            slots = np.array([self._population.slot_of[body_id]])
            due_s = float(drift.predict(self._population, slots)[0, REENTRY])
        close = math.isclose(due_s, record["t"], rel_tol=1e-9)
        check(close, f"body {body_id} was due to go at t = {due_s!r}")

    def _check_breakup(self, record: Record) -> tuple[float, float]:
        slack_m = slack_m_s = 0.0
        for k, body_id in enumerate(record["bodies"]):
            row = self._row(body_id)
            self._check_identity(body_id, record["masses_kg"][k], record["kinds"][k])
            same = (record["radii_m"][k], record["generations"][k]) == (
                row[RADIUS],
                row[GENERATION],
            )
            check(same, f"body {body_id} has another radius or generation")
            # Stochastic timing draws where on its orbit a body is, so only the crossing is proved.
            delay_s = (
                record["delays_s"][k]
                if self.start["timing"] == "stochastic" and "delays_s" in record
                else 0.0
            )
            logged = record["positions_m"][k], record["velocities_m_s"][k]
            slacks = self._compare(
                f"body {body_id}", row[:6], record["t"] - (row[EPOCH] + delay_s), logged
            )
            slack_m, slack_m_s = slack_m + slacks[0], slack_m_s + slacks[1]
        altitude_m = math.hypot(*record["positions_m"][0]) - self._central.radius_m
        check(
            abs(altitude_m - record["altitude_m"]) <= slack_m,
            "the altitude is not that of the bodies",
        )
        return slack_m, slack_m_s

    def _check_collision(self, record: Record) -> None:
        first, second = record["bodies"]
        check(first < second, "the ids must be two different ones, in order")
        slack_m, slack_m_s = self._check_breakup(record)
        (r1, r2), (v1, v2) = record["positions_m"], record["velocities_m_s"]
        distance_m, speed_m_s = math.dist(r1, r2), math.dist(v1, v2)
        reach_m = max(
            sum(record["radii_m"]), self.start["reach_m"], *map(self._influence_m, record["bodies"])
        )
        told = [record[name] for name in ("distance_m", "speed_m_s", "reach_m")]
        agree = map(math.isclose, told, (distance_m, speed_m_s, reach_m))
        check(all(agree), "its distance, speed or reach is not that of the bodies")
        apart = f"the bodies are {distance_m!r} m apart, and their reach is {reach_m!r} m"
        check(distance_m <= reach_m * (1 + 1e-9), apart)
        closing = sum((a - b) * (p - q) for a, b, p, q in zip(r1, r2, v2, v1, strict=True))
        blur = slack_m * speed_m_s + slack_m_s * reach_m + 1e-3 * distance_m * speed_m_s
        if self.start["reach_m"] or self.start["sphere_of_influence"]:
            check(abs(closing) <= blur, "the bodies are not at their closest")
        else:
            check(distance_m >= reach_m * (1 - 1e-6) - slack_m, f"{apart}: they touched earlier")
            check(closing >= -blur, "the bodies are moving apart")

    _check_collision_avoided = _check_collision

    def _influence_m(self, body_id: int) -> float:
        if not self.start["sphere_of_influence"]:
            return 0.0
        row = self._row(body_id)
        size_m = row[0] if row[1] < 1 else row[0] * (1 - row[1])
        return float(size_m * (row[MASS] * GRAVITATIONAL_CONSTANT / self._central.gm_m3_s2) ** 0.4)

    def _check_census(self, record: Record) -> None:
        alive = {kind: count for kind, count in self.tally.kinds.items() if count}
        agree = record["by_kind"] == alive and record["count"] == len(self._population)
        check(agree, f"the census counts {record['by_kind']}, but alive are {alive}")

    def _check_end(self, record: Record) -> None:
        told, tally = record["summary"], self.tally
        found = tally.summary(
            record["t"], ("", ""), tally.kinds, self._population.mass_kg(), []
        ).as_dict()
        for name in found.keys() - _FROM_THE_ENDING:
            check(told[name] == found[name], f"the summary's {name} should be {found[name]!r:.200}")
        masses = found["mass_kg"]
        for name, mass_kg in masses.items():
            close = abs(told["mass_kg"][name] - mass_kg) <= 1e-13 * masses["added"]
            check(close, f"the summary's {name} mass should be {mass_kg!r} kg")
        closes = abs(masses["residual"]) <= _BALANCE * masses["added"]
        check(closes, f"the mass ledger is off by {masses['residual']!r} kg")
