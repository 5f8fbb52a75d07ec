"""Counts by status, constellation, break-up cloud, altitude and size, tallied from records."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import attrs

from deskim.log.products import ProductIndex
from deskim.model.batches import column
from deskim.model.bodies import CRAFT
from deskim.model.records import (
    OUTAGE,
    BodyAdded,
    BodyChanged,
    Breakup,
    Census,
    Collision,
    Json,
    Removal,
    SmallRates,
    untyped,
)
from deskim.model.sizes import SIZE_CLASSES, least_radius_m, size_class

LEAST_CLOUD, MOST_CLOUDS = 20, 10
LOSSES = "to_trackable", "to_untrackable"
_SUNK = "to_reentry"  # Only in an outage.
BAND_KM, _TOP_KM = 200, 2000
BANDS = (
    *(f"{low}-{low + BAND_KM} km" for low in range(0, _TOP_KM, BAND_KM)),
    f"over {_TOP_KM} km",
)
_INTEGRALS = {
    "expected_collisions": "collision_rate_per_s",
    "expected_on_active": "on_active_per_s",
    "expected_left_out": "left_out_per_s",
}


class _Craft(NamedTuple):
    """`state` is "active", "adrift", "disabled", how its mission ended, or else "dead"."""

    active: bool
    constellation: str
    state: str

    @property
    def works(self) -> bool:
        return self.active or self.state == "adrift"


@attrs.define(kw_only=True)
class _Cloud:
    seq: int
    t_s: float
    scripted: bool
    parents: list[int]
    altitude_m: float
    fragments: int  # Those that stayed in orbit.
    alive: int
    collisions: int = 0
    half_gone_s: float | None = None
    tenth_left_s: float | None = None

    def lose(self, t_s: float) -> None:
        self.alive -= 1
        if t_s == self.t_s:
            self.fragments -= 1
            return
        if self.half_gone_s is None and 2 * self.alive <= self.fragments:
            self.half_gone_s = t_s - self.t_s
        if self.tenth_left_s is None and 10 * self.alive <= self.fragments:
            self.tenth_left_s = t_s - self.t_s


class Deadlines:
    """Whether the craft that were left to decay came down in time."""

    def __init__(self) -> None:
        self._due_s: dict[int, float] = {}
        self._in_time_s = array("d")  # The deadlines of those that met theirs.
        self._late = 0

    def set(self, body_id: int, due_s: float) -> None:
        self._due_s[body_id] = due_s

    def leave(self, body_id: int, t_s: float) -> None:
        if (due_s := self._due_s.pop(body_id, None)) is None:
            return
        if t_s > due_s:
            self._late += 1
        else:
            self._in_time_s.append(due_s)

    def counts(self, t_s: float) -> dict[str, int] | None:
        """Only past deadlines are judged, or the early ones would flatter the share."""
        if not (planned := len(self._due_s) + len(self._in_time_s) + self._late):
            return None
        late = self._late + sum(due_s < t_s for due_s in self._due_s.values())
        due = late + sum(due_s < t_s for due_s in self._in_time_s)
        return {"left_to_decay": planned, "due": due, "late": late}


class Groups:
    """It remembers each live craft and each large cloud, but no fragment."""

    def __init__(self, about_earth: bool) -> None:
        self._about_earth = about_earth  # Only then are collisions split by size and altitude.
        self._craft: dict[int, _Craft] = {}
        self._endings: Counter[str] = Counter()
        self._pairs: Counter[str] = Counter()
        self._bands: Counter[str] = Counter()
        self._fleets: dict[str, Counter[str]] = defaultdict(Counter)
        self._fleet_collisions: dict[str, Counter[str]] = defaultdict(Counter)
        self._sizes: Counter[str] = Counter()
        self._losses: Counter[str] = Counter()
        self._loss = ""  # What it is called if the latest event ends a mission.
        self._clouds = ProductIndex[_Cloud]()
        self._deadlines = Deadlines()

    def place(self, record: BodyAdded | BodyChanged) -> None:
        body_id, active, fleet = record["id"], record["active"], record["constellation"]
        before = self._craft.pop(body_id, None)
        if record["event"] == "body_changed" and "due_s" in record:
            self._deadlines.set(body_id, record["due_s"])
        if not (active or record["kind"] in CRAFT):
            return
        state = "active" if active else "dead"
        if record["event"] == "body_changed" and "ending" in record:
            self._end(state := record["ending"], fleet)
        elif before and before.state == "active" and record.get("reason") == OUTAGE:
            state = "adrift"
        elif before and before.works and not active and record["cause"] is not None:
            self._lose(before, self._loss)
            state = "disabled"
        elif before and before.state != "active" and (not active or "descent_until_s" in record):
            state = before.state
        self._craft[body_id] = _Craft(active, fleet, state)
        if fleet and not (before and before.constellation == fleet):
            self._fleets[fleet]["added"] += 1

    def remove(self, record: Removal) -> None:
        if not (self._craft or self._clouds.values or "ending" in record):
            return  # As in a disc, where this is called twice for every collision.
        for body_id in column(record, "id"):
            if craft := self._craft.pop(body_id, None):
                self._deadlines.leave(body_id, record["t"])
            if ending := untyped(record).get("ending"):
                self._end(ending, craft.constellation if craft else "")
            elif craft and record.get("cause") is not None:
                self._lose(craft, self._loss)
            elif craft and craft.state == "adrift" and record["reason"] == "reentry":
                self._lose(craft, _SUNK)
            if cloud := self._clouds.of(body_id):
                cloud.lose(record["t"])

    def _lose(self, craft: _Craft, loss: str) -> None:
        """One that is being flown down has had its mission."""
        if loss and craft.state in ("active", "adrift"):
            self._losses[loss] += 1
            if craft.constellation:
                self._fleets[craft.constellation][f"lost_{loss}"] += 1

    def _end(self, ending: str, fleet: str) -> None:
        self._endings[ending] += 1
        if fleet:
            self._fleets[fleet][ending] += 1

    def meet(self, record: Collision | Breakup) -> None:
        self._loss = ""
        if record["event"] == "collision":
            self._loss = LOSSES["untrackable" in record]
            self._count_collision(record)
        created, scripted = record["created"], "scripted" in record
        if "sample" not in record and len(created) >= (1 if scripted else LEAST_CLOUD):
            cloud = _Cloud(
                seq=record["seq"],
                t_s=record["t"],
                scripted=scripted,
                parents=record["bodies"],
                altitude_m=record["altitude_m"],
                fragments=len(created),
                alive=len(created),
            )
            self._clouds.add(created, cloud)

    def _count_collision(self, record: Collision) -> None:
        craft = [self._craft.get(body_id) for body_id in record["bodies"]]
        self._pairs[" + ".join(sorted(map(_status, craft)))] += 1
        if self._about_earth:
            self._sizes[size_class(min(record["radii_m"]))] += 1
            band = int(max(record["altitude_m"], 0) // (1000 * BAND_KM))
            self._bands[BANDS[min(band, len(BANDS) - 1)]] += 1
        # A collision within one constellation counts once, for the member that could not dodge.
        if self._fleets:
            members = sorted(filter(None, craft), key=lambda each: not each.active)
            for fleet, state in {each.constellation: each.state for each in members}.items():
                if fleet:
                    self._fleet_collisions[fleet][state] += 1
        if self._clouds.values:
            hit = filter(None, map(self._clouds.of, record["bodies"]))
            for cloud in {each.seq: each for each in hit}.values():
                cloud.collisions += 1

    def fields(self, bodies: int, t_s: float) -> Json:
        """Those of a summary."""
        statuses = Counter(map(_status, self._craft.values()))
        statuses["other"] = bodies - statuses.total()
        by_altitude = {band: self._bands[band] for band in BANDS if self._bands[band]}
        by_size = {size: self._sizes[size] for size in SIZE_CLASSES if self._sizes[size]}
        return {
            "bodies_by_status": _sorted(statuses),
            "collisions_by_status": _sorted(self._pairs),
            "collisions_by_altitude": by_altitude if self._about_earth else None,
            "collisions_by_size": by_size if self._about_earth else None,
            "missions_by_ending": _sorted(self._endings),
            "missions_lost": _sorted(self._losses),
            "disposals": self._deadlines.counts(t_s),
            "constellations": self._constellations(),
            "clouds": self._listed_clouds(),
        }

    def _constellations(self) -> dict[str, Json]:
        alive = Counter((each.constellation, each.active) for each in self._craft.values())
        return {
            fleet: {
                **{name: counts[name] for name in ("added", "compliant", "failed", "abandoned")},
                **{f"lost_{loss}": counts[f"lost_{loss}"] for loss in LOSSES},
                **({f"lost_{_SUNK}": sunk} if (sunk := counts[f"lost_{_SUNK}"]) else {}),
                "active": alive[fleet, True],
                "dead": alive[fleet, False],
                "collisions": _sorted(self._fleet_collisions.get(fleet, {})),
            }
            for fleet, counts in sorted(self._fleets.items())
        }

    def _listed_clouds(self) -> list[Json]:
        """The scripted ones, and then the largest others."""
        scripted = [cloud for cloud in self._clouds.values if cloud.scripted]
        others = [cloud for cloud in self._clouds.values if not cloud.scripted]
        others.sort(key=lambda cloud: -cloud.fragments)
        return [attrs.asdict(cloud) for cloud in (*scripted, *others[:MOST_CLOUDS])]


def _status(craft: _Craft | None) -> str:
    return "other" if craft is None else "active" if craft.active else "dead"


def _sorted(counts: Mapping[str, int]) -> dict[str, int]:
    return {name: count for name, count in sorted(counts.items()) if count}


class SmallTally:
    """The rates of each census hold until the next, unless a step gives its closing rates."""

    def __init__(self, size_m: float) -> None:
        self._size_m, self._collisions = size_m, 0
        self._so_far = dict.fromkeys(_INTEGRALS, 0.0)
        self._last: Census | None = None

    @property
    def by_size(self) -> dict[str, int] | None:
        """At the last census."""
        return self._last["by_size"] if self._last else None

    def count_census(self, census: Census) -> None:
        self._so_far, self._last = self._expected(census["t"]), census

    def count_closing(self, closing: SmallRates, t_s: float) -> None:
        """As for all collisions, the rates are taken to have changed evenly over the step."""
        if self._last is None:
            return
        opened: Json = {**self._last["small"]}
        closed: Json = opened | {**closing}
        for name, rate in _INTEGRALS.items():
            self._so_far[name] += 0.5 * (closed[rate] - opened[rate]) * (t_s - self._last["t"])

    def count_collision(self, record: Collision) -> None:
        self._collisions += min(record["radii_m"]) < least_radius_m(self._size_m)

    def _expected(self, t_s: float) -> dict[str, float]:
        if self._last is None:
            return self._so_far
        rates: Json = {**self._last["small"]}
        span_s = t_s - self._last["t"]
        return {name: self._so_far[name] + span_s * rates[k] for name, k in _INTEGRALS.items()}

    def fields(self, t_s: float) -> Json:
        return {"size_m": self._size_m, "collisions": self._collisions, **self._expected(t_s)}
