"""Every key that a scenario may hold. docs/scenarios.md describes them."""

from collections import ChainMap

from deskim.model.central import CENTRAL_BODIES
from deskim.processes.secular.cycles import DRAWN
from deskim.processes.traffic.breakups import VICTIMS
from deskim.processes.traffic.policies import CLASSES, METHODS
from deskim.processes.traffic.removal import RANKINGS
from deskim.scenario.document import KeyPath
from deskim.scenario.reader import (
    ANGLE,
    AREA,
    DATE,
    FILE,
    FLAG,
    LENGTH,
    MASS,
    NUMBER,
    SPEED,
    TEXT,
    TIME,
    WHOLE,
    Key,
    Reader,
    Table,
    choice,
    either,
    many,
    table,
)

_SHAPE = {
    "count": WHOLE.needed(),
    "inner": LENGTH.needed(),
    "outer": LENGTH.needed(),
    "max_e": NUMBER.needed(),
    "radius": LENGTH.needed(),
    "mass": MASS.needed(),
    "kind": TEXT,
    "seed": WHOLE,
}
GENERATORS = {
    "disc": {**_SHAPE, "max_i": ANGLE.needed()},
    "ring": {**_SHAPE, "max_i": ANGLE.needed()},
    "shell": {**_SHAPE, "i": ANGLE},
    "low_earth": {"scale": NUMBER, "seed": WHOLE, "min_size": LENGTH, "small_scale": NUMBER},
    "small_debris": {"scale": NUMBER, "seed": WHOLE, "min_size": LENGTH},
}
FROM_FILE = {
    "file": FILE.needed(),
    "properties": many(FILE),
    "skip_bad_rows": FLAG,
    "encoding": TEXT,
}
_SPAN = {"begin": TIME, "end": TIME}
_TERMS = {
    "lifetime": TIME,
    "failures_per_year": NUMBER,
    "disposal_success": NUMBER,
    "method": choice(*METHODS),
    "residual_lifetime": TIME,
    "descent": TIME,
}
_MISSIONS = {**_TERMS, "stage_disposal_success": NUMBER, "graveyard_success": NUMBER}
_CYCLES = Key(
    lambda r, where, v: (choice(DRAWN) if _is_word(v) else many(WHOLE)).parse(r, where, v)
)
_CODE = choice(or_code=True)
_CONTACTS = "merge", "pass", "breakup", "bounce", "rocky"
_NUMBER_OR_CODE = Key(lambda r, where, v: (_CODE if _is_code(v) else NUMBER).parse(r, where, v))


def _is_code(value: object) -> bool:
    """Or meant as code, so that the message says how to name a function."""
    return callable(value) or ":" in str(value) or str(value).endswith(".py")


def _is_word(value: object) -> bool:
    return isinstance(value, str) and not value.strip().isdigit()


def _population(reader: Reader, where: KeyPath, values: object) -> Table:
    generate = choice(*GENERATORS)
    if isinstance(values, dict) and "generate" in values:
        name = generate.parse(reader, (*where, "generate"), values["generate"])
        return reader.table(where, values, {"generate": generate, **GENERATORS[name]})
    return reader.table(where, values, {"generate": generate, **FROM_FILE})


SCENARIO = {
    "description": TEXT,
    "extends": TEXT,
    "without": many(TEXT),
    "baseline": table(),  # `Script` reads it, as changes to all of these.
    "central_body": either(
        choice(*CENTRAL_BODIES),
        table(
            name=TEXT,
            gm_m3_s2=NUMBER.needed(),
            radius=LENGTH.needed(),
            j2=NUMBER,
            escape_radius=LENGTH,
        ),
    ).needed(),
    "start": DATE,
    "duration": TIME.needed(),
    "seed": WHOLE,
    "max_bodies": WHOLE,
    "log_pairs": FLAG,
    "population": many(Key(_population, holds=ChainMap(FROM_FILE, *GENERATORS.values()))),
    "perturbation": table(a=LENGTH, e=NUMBER, angle=ANGLE),
    "spreads": table(drag=NUMBER, area_to_mass=FLAG, given=FLAG),
    "collisions": table(
        handler=choice(*_CONTACTS, "scatter", or_code=True),
        timing=choice("exact", "stochastic"),
        reach=LENGTH,
        small_size=LENGTH,
        pair_siblings=FLAG,
        keep_unbound=FLAG,
    ),
    "breakup": table(min_size=LENGTH, max_fragments=WHOLE, disable_chance=_NUMBER_OR_CODE),
    "bounce": table(restitution=_NUMBER_OR_CODE),
    "scatter": table(contact=choice(*_CONTACTS, or_code=True)),
    "rocky": table(
        strength=_NUMBER_OR_CODE,
        slope=NUMBER,
        ejecta_energy=NUMBER,
        min_size=LENGTH,
        max_fragments=WHOLE,
    ),
    "avoidance": table(failure_rate=NUMBER, between_active=FLAG, trackable_size=LENGTH),
    "secular": table(
        step=TIME,
        hold=choice("start", "middle"),
        j2=FLAG,
        j3=FLAG,
        sun=FLAG,
        moon=FLAG,
        radiation_pressure=FLAG,
        reflectivity=NUMBER,
        turning_air=FLAG,
        drag=choice("exponential", "msis", "msis00", or_code=True),
        density_trend=NUMBER,
        fit_drag=FLAG,
        reentry_altitude=LENGTH,
        planet_mass=MASS,
        forces=_CODE,
    ),
    "solar": table(
        file=FILE,
        cycles=_CYCLES,
        percentile=NUMBER,
        f107=NUMBER,
        ap=NUMBER,
        low_f107=NUMBER,
        high_f107=NUMBER,
        period=TIME,
        minimum=DATE,
    ),
    "missions": table(
        **_MISSIONS, **dict.fromkeys(CLASSES, table(**_TERMS)), constellation_names=many(TEXT)
    ),
    "launches": many(
        table(file=FILE, skip_bad_rows=FLAG, repeat=TIME, growth_per_year=NUMBER, **_SPAN)
    ),
    "constellation": many(
        table(
            name=TEXT.needed(),
            count=WHOLE.needed(),
            planes=WHOLE.needed(),
            phasing=WHOLE,
            altitude=LENGTH.needed(),
            i=ANGLE.needed(),
            mass=MASS.needed(),
            radius=LENGTH.needed(),
            area=AREA,
            drag_coefficient=NUMBER,
            tolerance=LENGTH,
            deployment=TIME,
            launch_interval=TIME,
            missions=table(**_MISSIONS),
            **_SPAN,
        )
    ),
    "explosions": table(
        per_year=NUMBER.needed(),
        min_mass=MASS,
        victims=choice(*VICTIMS),
        among=WHOLE,
        taper=TIME,
        **_SPAN,
    ),
    "scripted_breakup": many(
        table(at=TIME.needed(), body_id=WHOLE, altitude=LENGTH, impactor_mass=MASS, speed=SPEED)
    ),
    "removals": table(per_year=NUMBER.needed(), ranking=choice(*RANKINGS, or_code=True), **_SPAN),
    "processes": many(_CODE),
}

REPEATING = {"population", "launches", "constellation", "scripted_breakup", "fork"}
# What a fork may replace. Each table that it gives takes the place of the whole earlier one.
FORKABLE = (
    *("seed", "collisions", "breakup", "avoidance", "secular", "solar", "missions", "launches"),
    *("bounce", "scatter", "rocky", "constellation", "explosions", "scripted_breakup", "removals"),
)
SCENARIO["fork"] = many(
    table(
        at=TIME.needed(),
        remove=many(WHOLE),
        prevent_pair=many(WHOLE),
        **{name: SCENARIO[name] for name in FORKABLE},
    )
)
