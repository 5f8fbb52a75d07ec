"""Assumptions that are known to bias a study of debris, each with the line that mends it.

docs/assumptions.md says how far each one moves the answer.
"""

from collections.abc import Iterator

import numpy as np

from deskim.advice.symptoms import Case
from deskim.findings import Finding, bias
from deskim.handlers.breakup import Breakup
from deskim.model.sizes import TRACKABLE_SIZE_M
from deskim.model.units import DAY, YEAR, format_size, format_time
from deskim.physics.atmosphere import MSIS_VERSIONS
from deskim.processes.secular.settings import Secular
from deskim.processes.traffic.breakups import Explosions
from deskim.processes.traffic.launches import Launches
from deskim.processes.traffic.policies import terms_of
from deskim.processes.traffic.removal import Removals, mass_times_risk

# Fewer bodies than these do not move the answer.
_FEW, _MANY = 20, 500
# DISCOS and radar cross-sections together leave a real catalogue with less than this share unsized.
_MOST_UNSIZED = 0.15
_LONG_STEP_S = 45 * DAY
_STEEP_GROWTH = 1.5


def biases_of(case: Case) -> Iterator[Finding]:
    if case.setup.central_body.name != "earth":
        return
    yield from _about_sizes(case)
    secular = case.policy.secular
    if secular is not None and secular.drag is not None:
        yield from _about_disposal(case)
        yield from _about_like_bodies(case)
        yield from _about_the_air(case, secular)
    yield from _about_traffic(case)
    yield from _about_small_debris(case)


def _about_sizes(case: Case) -> Iterator[Finding]:
    notes = case.symptoms.notes
    if (count := notes["radius_typical"]) < max(_FEW, _MOST_UNSIZED * case.symptoms.initial_bodies):
        return
    tables = '["discos.csv", "satcat.csv"]'
    mend = "give both, as " + case.say(
        f"properties = {tables}", f"read_bodies(..., properties={tables})"
    )
    if notes["side_table"] and not notes["radius_from_rcs"]:
        mend = "no side table gave a radar cross-section, so add one with a column RCS or rcs_m2"
    elif notes["side_table"]:
        mend = "add a table of their sizes if you have one. DISCOS and the SATCAT leave some out"
    yield bias(
        "typical_sizes",
        f"{count:,} bodies have only the median size of their kind. With no sizes at all, that "
        "halves the collision rate. DISCOS has sizes of intact bodies, and radar cross-sections "
        "from CelesTrak's SATCAT cover fragments.",
        mend,
    )


def _about_disposal(case: Case) -> Iterator[Finding]:
    general = case.missions[0]
    left = case.symptoms.left_in_place
    known = general.constellations is not None or bool(general.constellation_names)
    standard = case.say('extends = "standard-2027"', '**deskim.assumptions("standard-2027")')
    if left[True] >= _FEW or (left[False] >= _MANY and not known):
        mend = case.say('missions.method = "controlled"', 'Missions(method="controlled")')
        yield bias(
            "disposed_in_place",
            f"{left.total():,} satellites that count as disposed of were switched off in the shell "
            "where they worked. Real constellations fly theirs down, and have several times fewer "
            "collisions.",
            mend if known else standard,
        )
    rates = {terms_of(general, name).disposal_success for name in ("constellations", "payloads")}
    if len(rates) == 1 and case.symptoms.working[False] >= _MANY:
        mend = case.say(
            "a disposal_success under [missions.constellations] and [missions.payloads]",
            "Missions(constellations=MissionClass(...), payloads=MissionClass(...))",
        )
        yield bias(
            "one_disposal_rate",
            f"One disposal rate, {rates.pop():.0%}, holds for all payloads. The real ones are over "
            "90% in constellations and about 15% outside.",
            mend if known else standard,
        )


def _about_like_bodies(case: Case) -> Iterator[Finding]:
    symptoms = case.symptoms
    if case.setup.spreads is None:
        mend = case.say("a [spreads] table", "spreads=deskim.Spreads()")
    else:
        mend = case.say("spreads.given = true, and its defaults", "Spreads(given=True)")
    if (count := symptoms.most_with_one_drag) >= _FEW:
        text = "Once dead they sink as one, and meet far more or far less often than real ones."
        yield bias("same_drag", f"{count:,} satellites have exactly the same drag. {text}", mend)
    if (count := symptoms.uniform_fragments) >= _MANY and count > symptoms.fragments / 2:
        text = "Real ones spread widely, and half as many again survive a century."
        yield bias("same_area_to_mass", f"{count:,} fragments all have 0.1 m²/kg. {text}", mend)


def _about_the_air(case: Case, secular: Secular) -> Iterator[Finding]:
    if secular.drag in tuple(MSIS_VERSIONS) and secular.solar is None:
        yield bias(
            "smooth_sun",
            "The Sun repeats one smooth cycle. Its future is the largest unknown, so the spread "
            "between seeds is too narrow.",
            case.say('solar.cycles = "drawn"', "Secular(solar=SolarActivity.observed())"),
        )
    if secular.hold == "start" and secular.step_s > _LONG_STEP_S and case.symptoms.reentries:
        yield bias(
            "starting_height",
            f"Decaying bodies hold their starting height for steps of {format_time(secular.step_s)}"
            ", which overcounts collisions in a decaying shell: by 6% at 90 days and 15% at 180.",
            case.say('secular.hold = "middle"', 'Secular(hold="middle")'),
        )


def _about_traffic(case: Case) -> Iterator[Finding]:
    for actor in case.actors:
        if isinstance(actor, Explosions) and actor.per_year and actor.victims == "any":
            yield bias(
                "any_victim",
                "Every derelict is as likely to explode as any other. In life most are young "
                "rocket bodies.",
                case.say('explosions.victims = "by_kind_and_age"', 'victims="by_kind_and_age"'),
            )
        elif isinstance(actor, Removals) and actor.per_year:
            if actor.ranking in ("past_risk", mass_times_risk):
                yield bias(
                    "past_risk",
                    "Removals go by past risk, which wastes a third of them on bodies that will "
                    "soon decay.",
                    case.say('removals.ranking = "future_risk"', 'ranking="future_risk"'),
                )
        elif isinstance(actor, Launches):
            yield from _about_launches(case, actor)


def _about_small_debris(case: Case) -> Iterator[Finding]:
    models = case.policy.handler, *(getattr(actor, "breakup", None) for actor in case.actors)
    least_m = max((each.min_size_m for each in models if isinstance(each, Breakup)), default=0.0)
    if (count := case.symptoms.small_debris_tables) > 1:
        mend = "give low_earth a min_size or add small_debris, not both, and use its scale for more"
        yield bias(
            "small_debris_twice", f"The synthetic small debris is added {count} times.", mend
        )
    if case.symptoms.has_small_debris and least_m >= TRACKABLE_SIZE_M:
        yield bias(
            "small_debris_dwindles",
            f"The run starts with small debris, but its break-ups make no piece under "
            f"{format_size(least_m)}, so that debris can only dwindle.",
            case.say(
                'breakup.min_size = "1 cm"',
                "Breakup(min_size_m=0.01) for the handler and for explosions, or "
                '{"breakup.min_size": "1 cm"} among the changes of deskim.assumptions',
            ),
        )


def _about_launches(case: Case, launches: Launches) -> Iterator[Finding]:
    if launches.repeat_s is None or launches.repeat_s < 3 * YEAR or launches.growth_per_year:
        return
    if not len(years := launches.bodies.launch_year[~launches.members(case.actors)]):
        return
    span_years = launches.repeat_s / YEAR
    mean = len(years) / span_years
    latest = np.count_nonzero(years > years.max() - 2) / 2
    if latest > max(_STEEP_GROWTH * mean, _MANY):
        yield bias(
            "old_launch_rate",
            f"Launches repeat {span_years:.3g} years with a mean of {mean:,.0f} bodies a year, but "
            f"the last two had {latest:,.0f} a year.",
            case.say(
                'launches.repeat = "2 yr", or launches.growth_per_year',
                "a shorter repeat_s, or growth_per_year",
            ),
        )
