"""`stability`: which heights run away, how fast, and how much more they can take."""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import attrs
import numpy as np

from deskim.advice.timescales import require_smaller_than_orbits
from deskim.errors import require
from deskim.model.dates import date_after
from deskim.model.earth import LOW_ORBIT_EDGES_M
from deskim.model.records import Json
from deskim.model.units import DEGREE, KM, YEAR, format_time, supported
from deskim.output.text import Readable
from deskim.physics.keyed import generator
from deskim.physics.vectors import Floats
from deskim.processes.traffic.constellation import Constellation
from deskim.processes.traffic.operators import read_constellations
from deskim.scenario.passing_again import Code
from deskim.studies.questions.futures import Future, Moment, Source, futures_of
from deskim.studies.threshold import sky
from deskim.studies.threshold.generations import Generations, ages_for
from deskim.studies.threshold.model import Derelict, Model
from deskim.studies.threshold.paths import MeanAir
from deskim.studies.threshold.targets import SHELLS, Targets

HORIZON_S = 200 * YEAR
_DATES, _QUICK = 5, 0.1
_GIVE_TABLES = "That can more than halve the numbers, so give side tables."
_LOWER_BOUND = "Cratering hits nearly or wholly feed themselves, so the number is a lower bound."
_ABOVE_RUNS = 0.15  # As validation/threshold.py finds.


@attrs.frozen(kw_only=True, eq=False)
class Stability(Readable):
    """Whether collisions feed themselves, if the intact bodies stay as they are.

    `reproduction` is the number of catastrophic collisions that follow from each one, and
    `within_horizon` counts only those within `horizon_s`. `generation_s` is the time in which half
    of them follow. Below 1, fragments settle at `amplification` times what other sources keep up.
    Above 1 they double in `doubling_s`. What does not apply is inf. `ranges` has the least and the
    most of each, over the Sun and thinner air.

    `shells` has a row for each 50 km, with `low_m`, `high_m`, `targets` and the same five figures.
    Its `capacity` is how many more derelicts it takes, or if negative how many of its own must go.
    It is minus `targets` where even that would not do. `slots` is the size of the constellation
    that it can hold. Both also come as `..._within_horizon`, and each figure as `..._low` and
    `..._high`. `harm[i][j]` is the part of shell j's number that falls in shell i. With `adding`,
    `before` is the answer without it.
    """

    __module__ = "deskim"
    t_s: float
    date: datetime | None
    horizon_s: float
    reproduction: float
    within_horizon: float
    generation_s: float
    amplification: float
    doubling_s: float
    ranges: dict[str, tuple[float, float]]
    shells: list[Json] = attrs.field(repr=False)
    harm: list[list[float]] = attrs.field(repr=False)
    notes: list[str]
    before: "Stability | None" = None

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values, with None for what does not apply."""
        fields = attrs.asdict(self, recurse=False) | {"date": self.date and self.date.isoformat()}
        return _finite(fields | {"before": self.before and self.before.as_dict()})  # type: ignore[no-any-return]

    def sentence(self) -> str:
        """The answer in words."""
        when = f"On {self.date:%F}" if self.date else f"At {format_time(self.t_s)}"
        within = f"within {self.horizon_s / YEAR:,.6g} years"
        low, high = self.ranges["reproduction"]
        state = "past" if low * (1 - _ABOVE_RUNS) > 1 else "below" if high < 1 else "near"
        fate = (
            f"Fragments settle at {self._told('amplification')} times what other sources keep up."
        )
        if self.reproduction >= 1:
            fate = f"Fragments double in {self._told('doubling_s', YEAR)} years."
        change = ""
        if before := self.before:
            was = f"{supported(before.reproduction)} and {supported(before.within_horizon)}"
            change = f" Without the added constellation, the two numbers are {was}."
        change += "".join(
            f" {it}" for it in self.notes if it.endswith((_LOWER_BOUND, _GIVE_TABLES))
        )
        return (
            f"{when}, low orbit is {state} the threshold: each catastrophic collision leads to "
            f"{self._told('reproduction')} more in the end, and to {self._told('within_horizon')} "
            f"{within}.{change} {fate} The number is over 1 at {self._over('reproduction')} in the "
            f"end, and at {self._over('within_horizon')} {within}."
        )

    def _told(self, name: str, unit: float = 1.0) -> str:
        value, low, high = (
            _in_words(it / unit) for it in (getattr(self, name), *self.ranges[name])
        )
        return value + f" ({low} to {high})" * (low != high)

    def _over(self, name: str) -> str:
        runs = (
            [*it]
            for is_over, it in itertools.groupby(self.shells, lambda it: it[name] > 1)
            if is_over
        )
        spans = [f"{run[0]['low_m'] / KM:,.0f} to {run[-1]['high_m'] / KM:,.0f} km" for run in runs]
        return " and ".join(spans) or "no height"

    def rows(self) -> list[tuple[str, ...]]:
        """A header, and each shell that has targets in words. Two figures are for both spans."""
        horizon = f"{self.horizon_s / YEAR:,.6g} yr"
        rows = [
            (
                "km",
                "number",
                f"in {horizon}",
                "generation (yr)",
                "doubling (yr)",
                "capacity",
                f"in {horizon}",
                "slots",
                f"in {horizon}",
            )
        ]
        for shell in (each for each in self.shells if each["targets"]):
            times = (shell[name] / YEAR for name in ("generation_s", "doubling_s"))
            rooms = (
                shell[name + span]
                for name in ("capacity", "slots")
                for span in ("", "_within_horizon")
            )
            numbers = shell["reproduction"], shell["within_horizon"], *times
            figures = (
                *map(_in_words, numbers),
                *(_craft_in_words(it, shell["targets"]) for it in rooms),
            )
            rows.append((f"{shell['low_m'] / KM:,.0f}-{shell['high_m'] / KM:,.0f}", *figures))  # type: ignore[arg-type]
        return rows  # type: ignore[return-value]

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows(), strict=True)]
        table = ("  ".join(map(str.rjust, row, widths)) for row in self.rows())
        return "\n".join([self.sentence(), "", *table, "", *(f"Note: {it}" for it in self.notes)])


def _in_words(value: float) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "-"
    return "-" * (value < 0) + supported(abs(value)) if abs(value) >= 0.001 else "0"


def _craft_in_words(count: float, targets: float) -> str:
    if count == -targets:
        return "none"
    if 1e6 < count < math.inf:
        return "over 1e6"
    return _in_words(round(count) if math.isfinite(count) else count)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_finite, value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def stability(
    source: Source,
    *,
    at: Moment = 0.0,
    horizon_s: float = HORIZON_S,
    dodging: bool = True,
    mass_kg: float = 1_000.0,
    radius_m: float = 1.8,
    i_rad: float = 75 * DEGREE,
    adding: Sequence[Constellation] | str | os.PathLike[str] = (),
    code: Code | None = None,
) -> Stability:
    """For a catalogue, scenario, run or ensemble. `at` is a date, or seconds since its start.

    It uses the source's own handler, air and `dodging`. Capacity counts derelicts of `mass_kg`,
    `radius_m` and `i_rad`. `adding` is a planned constellation, as shells or as a file or plan of
    them. To let a folder's own code run, give `code` as for `resume`, or as an empty list.
    """
    limits = (
        ("horizon_s", horizon_s, 1e6 * YEAR),
        ("mass_kg", mass_kg, 1e6),
        ("radius_m", radius_m, 1e4),
    )
    for name, value, most in limits:
        require(
            isinstance(value, Real) and 0 < value <= most,
            name,
            f"positive, and at most {most:g}",
            value,
        )
    require(isinstance(i_rad, Real) and 0 <= i_rad <= math.pi, "i_rad", "from 0 to π (180°)", i_rad)
    shells = read_constellations(adding) if isinstance(adding, str | os.PathLike) else [*adding]
    require(all(isinstance(it, Constellation) for it in shells), "adding", "constellations", adding)
    tables, rng = [], generator(0, "targets")
    for future in futures_of(source, 0.0 if at == 0 else None):
        policy = sky.policy_of(future, t_s := future.seconds(at, "at"), code)
        future.advance(t_s)
        require_smaller_than_orbits(future.population)
        tables.append(sky.intact_bodies(future, t_s, rng))
    tables = [(bodies, counts / len(tables)) for bodies, counts in tables]
    failure_rate = policy.avoidance.failure_rate if dodging else 1.0
    model = Model(
        policy, future.population.declared, failure_rate, ages_for(horizon_s), future.start["seed"]
    )
    airs, probe = [*sky.airs_of(policy, future, t_s)], Derelict(mass_kg, radius_m, i_rad)
    about = {
        "t_s": t_s,
        "date": date_after(future.date, t_s),
        "notes": [*_notes(future, model, probe, t_s, len(airs))],
    }
    answer = _answer(model, Targets.of(tables, rng), airs, probe, horizon_s, about)
    if not shells:
        return answer
    tables += sky.kept_up(shells, policy, airs[0], horizon_s, future)
    return _answer(
        model, Targets.of(tables, rng), airs, probe, horizon_s, about | {"before": answer}
    )


def _answer(
    model: Model,
    targets: Targets,
    airs: list[MeanAir],
    probe: Derelict,
    horizon_s: float,
    about: Json,
) -> Stability:
    every, counts = model.hits(targets, airs, probe), targets.dodging(model.failure_rate).by_shell()
    cases = [
        dict(_figures(model, *case, probe, counts, horizon_s))
        for case in zip(every, airs, strict=True)
    ]
    columns = {"low_m": LOW_ORBIT_EDGES_M[:-1], "high_m": LOW_ORBIT_EDGES_M[1:], "targets": counts}
    for name, own in cases[0].items():
        values = [case[name] for case in cases]
        columns |= {
            name: own,
            f"{name}_low": np.fmin.reduce(values),
            f"{name}_high": np.fmax.reduce(values),
        }
    overall = [name for name, own in cases[0].items() if len(own) > SHELLS]
    about = about | {name: columns[name].item(-1) for name in overall}
    ever = Generations(every[0], model.ages_s)
    if ever.is_lower_bound:
        about["notes"] = [_LOWER_BOUND, *about["notes"]]
    return Stability(
        horizon_s=float(horizon_s),
        ranges={
            name: (columns[f"{name}_low"].item(-1), columns[f"{name}_high"].item(-1))
            for name in overall
        },
        shells=[{name: it.item(k) for name, it in columns.items()} for k in range(SHELLS)],
        harm=ever.matrix.tolist(),
        **about,
    )


def _figures(
    model: Model, hits: Floats, air: MeanAir, probe: Derelict, counts: Floats, horizon_s: float
) -> Iterator[tuple[str, Floats]]:
    """Each shell's, followed by that of all low orbit where there is one."""
    ever, soon = Generations(hits, model.ages_s), Generations(hits, model.ages_s, horizon_s)
    yield "reproduction", ever.numbers
    yield "within_horizon", soon.numbers
    yield "generation_s", ever.generations_s()
    with np.errstate(divide="ignore"):
        yield "amplification", 1 / np.maximum(1 - ever.numbers, 0.0)
    yield "doubling_s", ever.doublings_s()
    losses_per_s, one = sky.losses_per_s(sky.terms_for(model.policy)), np.eye(SHELLS)
    for suffix, own, most_s in (
        ("", ever, model.ages_s.item(-1)),
        ("_within_horizon", soon, horizon_s),
    ):
        more = [own.capacity(k, one[k]) - own.share_to_remove(k) * counts[k] for k in range(SHELLS)]
        yield f"capacity{suffix}", np.array(more)
        dead = (losses_per_s * air.stays_s(k, probe.ballistic_m2_kg, most_s) for k in range(SHELLS))
        yield (
            f"slots{suffix}",
            np.array(
                [own.capacity(k, it + model.failure_rate * one[k]) for k, it in enumerate(dead)]
            ),
        )


def _notes(future: Future, model: Model, probe: Derelict, t_s: float, airs: int) -> Iterator[str]:
    terms, population = sky.terms_for(model.policy), future.population
    yield "Intact bodies are held as they are, as if each that decays or is hit were replaced."
    if airs > 1:
        yield "Ranges span the weakest and the strongest Sun, and air after a century of thinning."
    yield (
        "A shell's times are as if all that follows happened in shells like it. Much of it falls "
        "lower down, so only the number of all low orbit says whether a cascade runs away."
    )
    yield (
        "Sampling moves each number by about 3%. Runs of a cascade behave as if it were up to "
        f"{_ABOVE_RUNS:.0%} lower, which matters much for levels and times near the threshold."
    )
    yield f"Working craft fail to dodge {model.failure_rate:.0%} of the hits."
    yield (
        f"Capacity counts derelicts of {probe.mass_kg:,g} kg and {probe.radius_m:g} m radius at "
        f"{probe.i_rad / DEGREE:.3g}°, or if negative the shell's own. It is none where even "
        "an emptied shell would stay over 1, as its fragments do their harm elsewhere. Slots are "
        f"for such craft, of which {terms.failures_per_year:.2%} fail each year and "
        f"{terms.disposal_success:.0%} are disposed of."
    )
    intact = (population.stamp > 0) & (population.kind != "debris")
    if (guessed := np.mean(population.guessed[intact] != "") if intact.any() else 0.0) > 0.15:
        yield f"{guessed:.0%} of the intact bodies have a guessed size or mass. {_GIVE_TABLES}"
    if t_s and future.remark:
        yield future.remark


def over_the_years(source: Source) -> dict[str, list[float]]:
    """A run's two numbers at a few times, from a tenth of the usual sample."""
    columns: dict[str, list[float]] = {"t_s": [], "reproduction": [], "within_horizon": []}
    for future in futures_of(source):
        for t_s in np.linspace(0, future.end_s(), _DATES).tolist():
            policy, rng = sky.policy_of(future, t_s, None), generator(0, "targets")
            future.advance(t_s)
            ages_s, seed = ages_for(HORIZON_S), future.start["seed"]
            model = Model(
                policy, future.population.declared, policy.avoidance.failure_rate, ages_s, seed
            )
            targets, air = (
                Targets.of([sky.intact_bodies(future, t_s, rng)], rng),
                next(sky.airs_of(policy, future, t_s)),
            )
            (hits,) = model.hits(targets, [air], None, _QUICK)
            numbers = (
                Generations(hits, ages_s, it).numbers.item(-1) for it in (math.inf, HORIZON_S)
            )
            for column, value in zip(columns.values(), (t_s, *numbers), strict=True):
                column.append(value)
    return columns
