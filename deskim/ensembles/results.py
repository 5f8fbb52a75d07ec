"""`Ensemble`: the outcomes of many runs, and their statistics."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from deskim.ensembles import statistics
from deskim.ensembles.plan import Member, Plan, Variant, folder_name
from deskim.ensembles.statistics import Interval
from deskim.errors import InputError, require, suggestion
from deskim.log.queries import read_events
from deskim.log.reader import LogReader, Record
from deskim.log.summary import Tally
from deskim.physics.vectors import Floats
from deskim.text import printable

_TOTALS = "bodies", "collisions", "expected_collisions", "avoided_collisions", "breakups"
_TIMES = 201
_MOST_LISTED = 10


def _quantities(summary: Mapping[str, Any]) -> dict[str, float]:
    return {
        **{name: summary[name] for name in _TOTALS},
        **{f"bodies.{kind}": count for kind, count in summary["bodies_by_kind"].items()},
        **{f"collisions.{label}": n for label, n in summary["collisions_by_outcome"].items()},
    }


class Ensemble:
    """The results in an ensemble's folder.

    A quantity is a column of `table`, such as "bodies", "bodies.debris" or "collisions.merge". A
    variant is a point of the grid, such as {"removals.per_year": 5}; without a grid, leave it out.
    A member that passed `max_bodies` counts with its last values, which are lower bounds.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._plan = Plan.read(self.folder)
        self._histories: dict[str, tuple[Floats, list[dict[str, Floats]]]] = {}

    @property
    def variants(self) -> list[Variant]:
        return self._plan.variants

    def table(self) -> list[Record]:
        """A row for each member, as in members.csv: its variant, seed, status and outcomes."""
        return list(self._rows())

    def failures(self) -> list[Record]:
        """The rows of members that failed or have yet to run. `message` gives the cause."""
        return [row for row in self._rows() if row["status"] in ("failed", "missing")]

    def bands(
        self,
        quantity: str = "bodies",
        variant: Variant | None = None,
        *,
        percentiles: Sequence[float] = (5, 25, 75, 95),
    ) -> dict[str, Floats]:
        """Columns over time: `t_s`, `mean`, `median`, and `p5` and so on."""
        times_s, values = self._series(quantity, variant)
        columns = {"t_s": times_s, "mean": values.mean(axis=0), "median": np.median(values, axis=0)}
        return columns | {f"p{p:g}": np.percentile(values, p, axis=0) for p in percentiles}

    def mean(self, quantity: str, variant: Variant | None = None) -> Interval:
        """The mean at the end of the run."""
        return statistics.mean(list(self._finals(quantity, variant).values()))

    def chance(self, quantity: str, above: float, variant: Variant | None = None) -> Interval:
        """The chance that a quantity ends the run above a threshold."""
        values = self._finals(quantity, variant).values()
        return statistics.share(sum(value > above for value in values), len(values))

    def difference(
        self, quantity: str, variant: "Variant | Ensemble", baseline: Variant | None = None
    ) -> Interval:
        """The mean of (variant − baseline) at the end of the run, paired by seed.

        In place of a variant, give another ensemble without a grid, to compare it with this one.
        """
        other = (
            variant._finals(quantity, None)
            if isinstance(variant, Ensemble)
            else self._finals(quantity, variant)
        )
        base = self._finals(quantity, baseline)
        if not other.keys() & base.keys():
            raise InputError("a difference needs a seed that has run in both")
        return statistics.mean([other[seed] - base[seed] for seed in other if seed in base])

    def concerns(self) -> list[str]:
        """What a reader of these statistics must know."""
        statuses = [row["status"] for row in self._rows()]
        found = []
        if lost := statuses.count("failed") + statuses.count("missing"):
            found.append(f"{lost:,} members failed or are missing, which may bias the statistics.")
        if stopped := statuses.count("body_limit"):
            found.append(
                f"{stopped:,} members passed max_bodies, and count with their last values."
            )
        done = (m for m in self._plan.members(self.folder, self.variants[0]) if m.summary())
        firsts = [_first_collision(member) for member, _ in zip(done, range(2), strict=False)]
        if len(firsts) == 2 and firsts[0] is not None and firsts[0] == firsts[1]:
            found.append(
                "Different seeds have the same first collision, so members are not independent and "
                'the spread is too narrow. Add a [perturbation], or use timing = "stochastic".'
            )
        return found

    def __repr__(self) -> str:
        size = f"{len(self.variants):,} variants × {self._plan.runs:,} runs"
        return f"<Ensemble: {size} in {self.folder}>"

    def __str__(self) -> str:
        lines, failures = list[str](), self.failures()
        with warnings.catch_warnings(action="ignore"):
            for variant in self.variants:
                if any(member.summary() for member in self._plan.members(self.folder, variant)):
                    lines += self._lines(variant)
        lines += [f"Failed: {row['folder']}: {row['message']}" for row in failures[:_MOST_LISTED]]
        return "\n".join(map(printable, lines + [f"Warning: {text}" for text in self.concerns()]))

    def _lines(self, variant: Variant) -> Iterator[str]:
        yield f"{label_of(variant)}: {self.mean('bodies', variant).members:,} members"
        for name in _TOTALS[:3]:
            yield f"  {name:<21}{self.mean(name, variant)}"
            if variant != self.variants[0]:
                with contextlib.suppress(InputError):  # The first may have no member to compare.
                    change = self.difference(name, variant, self.variants[0])
                    yield f"    less the first     {change}"

    def _rows(self) -> Iterator[Record]:
        names = self._names()
        for member in self._plan.members(self.folder):
            row = {
                **member.variant,
                "seed": member.seed,
                "folder": member.folder.relative_to(self.folder).as_posix(),
            }
            if summary := member.summary():
                row |= {name: summary[name] for name in ("status", "message", "t_s")}
                yield row | dict.fromkeys(names, 0) | _quantities(summary)
            else:
                failure = member.failure()
                yield row | {
                    "status": "failed" if failure else "missing",
                    "message": failure or "not run",
                }

    def _names(self) -> list[str]:
        summaries = filter(None, map(Member.summary, self._plan.members(self.folder)))
        found = {name for summary in summaries for name in _quantities(summary)}
        return [*_TOTALS, *sorted(found - set(_TOTALS))]

    def _done(self, variant: Variant | None) -> Iterator[tuple[Member, Record]]:
        require(
            isinstance(variant, dict | None), "a variant", f"one of {self.variants!r:.400}", variant
        )
        known = {folder_name(each): each for each in self.variants}
        chosen = (
            self.variants[0]
            if variant is None and len(known) == 1
            else known.get(folder_name(variant or {}))
        )
        if chosen is None:
            raise InputError(f"each variant must be one of {self.variants!r:.400}, not {variant!r}")
        count = 0
        for member in self._plan.members(self.folder, chosen):
            if summary := member.summary():
                count += 1
                yield member, summary
        if count == 0:
            raise InputError(f"no member has run to its end for {label_of(chosen)}")
        if count < self._plan.runs:
            warnings.warn(
                f"only {count} of {self._plan.runs} members count for {label_of(chosen)}",
                stacklevel=4,
            )

    def _require_known(self, quantity: str) -> None:
        if quantity not in _TOTALS and quantity not in (names := self._names()):
            problem = f"no member ends with any {quantity!r}. {suggestion(quantity, names)}"
            family, _, part = quantity.partition(".")
            slip = get_close_matches(part, [name.partition(".")[2] for name in names], cutoff=0.8)
            if slip or not part or family not in ("bodies", "collisions"):
                raise InputError(problem)
            warnings.warn(problem, stacklevel=4)  # None is an answer too, unless it is a slip.

    def _finals(self, quantity: str, variant: Variant | None) -> dict[int, float]:
        self._require_known(quantity)
        return {m.seed: _quantities(summary).get(quantity, 0) for m, summary in self._done(variant)}

    def _series(self, quantity: str, variant: Variant | None) -> tuple[Floats, Floats]:
        """Times, and a row of values for each member. Each log is streamed once."""
        self._require_known(quantity)
        if (name := folder_name(variant or {})) not in self._histories:
            done = list(self._done(variant))
            times_s = np.linspace(0, max(summary["t_s"] for _, summary in done), _TIMES)
            self._histories[name] = times_s, [_history(member, times_s) for member, _ in done]
        times_s, histories = self._histories[name]
        return times_s, np.array([history.get(quantity, np.zeros(_TIMES)) for history in histories])


def label_of(variant: Variant) -> str:
    return ", ".join(f"{key} = {value}" for key, value in variant.items()) or "The scenario"


def _first_collision(member: Member) -> tuple[float, list[int]] | None:
    return next(
        ((hit["t"], hit["bodies"]) for hit in read_events(member.folder, "collision")), None
    )


def _history(member: Member, times_s: Floats) -> dict[str, Floats]:
    tally, samples, due_s = Tally(), list[dict[str, float]](), [*times_s.tolist(), np.inf]

    def sample(t_s: float) -> None:
        summary = tally.summary(t_s, ("", ""), tally.kinds, tally.present_kg, [])
        samples.append(_quantities(attrs.asdict(summary, recurse=False)))

    with LogReader(member.folder) as log:
        for record in log:
            while record["t"] > due_s[len(samples)]:
                sample(due_s[len(samples)])
            tally.count(record)
        while len(samples) < len(times_s):
            sample(record["t"])
    names = {name for each in samples for name in each}
    return {name: np.array([each.get(name, 0) for each in samples], dtype=float) for name in names}
