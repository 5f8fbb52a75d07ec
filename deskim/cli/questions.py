"""The commands that answer a question about one satellite, or about the sky."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from deskim.cli import options
from deskim.cli.options import Overwrite, Set, altitudes, date, moment, quantity, varied
from deskim.cli.tables import Format, Row, print_data, print_table
from deskim.cli.times import moment_in
from deskim.errors import InputError
from deskim.model.units import KM, format_time, supported, with_error

if TYPE_CHECKING:
    from deskim.studies.questions.futures import Source

_FIGURES = ".png", ".svg", ".pdf"
SourceArgument = Annotated[
    str, typer.Argument(help="A catalogue, a scenario, or a run's or ensemble's folder.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")]
Altitude = Annotated[str | None, typer.Option(help="Of a described body, such as '550 km'.")]
Apogee = Annotated[str | None, typer.Option(help="If it is higher than the altitude.")]
Inclination = Annotated[str | None, typer.Option(help="Such as '53 deg'.")]
Mass = Annotated[str | None, typer.Option(help="Such as '260 kg'.")]
At = Annotated[str, typer.Option(help="A date, or a time since the start.")]
Form = Annotated[Format, typer.Option("--format", help="Words, or data for a program.")]


def lifetime(
    file: Annotated[Path | None, typer.Argument(help="A catalogue or a body table.")] = None,
    body: Annotated[
        int | None,
        typer.Option(metavar="ID", help="The body in that file, as by its NORAD number."),
    ] = None,
    properties: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A side table; may be repeated.")
    ] = None,
    altitude: Altitude = None,
    apogee: Apogee = None,
    inclination: Inclination = None,
    area: Annotated[str | None, typer.Option(help="Its mean area, such as '4 m2'.")] = None,
    mass: Mass = None,
    drag_coefficient: Annotated[float | None, typer.Option(help="By default 2.2.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default its epoch, or today.")
    ] = None,
    solar: Annotated[Path | None, typer.Option(metavar="FILE", help="Space weather.")] = None,
    plot: Plot = None,
    form: Form = Format.TABLE,
    overwrite: Overwrite = False,
) -> None:
    """Say when a body re-enters, and whether it meets the 25-year and 5-year rules."""
    import deskim

    _require_free(plot, _FIGURES, [file, solar, *(properties or [])], overwrite)
    result = deskim.lifetime(
        file,
        body_id=body,
        properties=properties or [],
        altitude_m=quantity(altitude, "length", None, "--altitude"),
        apogee_m=quantity(apogee, "length", None, "--apogee"),
        i_rad=quantity(inclination, "angle", None, "--inclination"),
        area_m2=quantity(area, "area", None, "--area"),
        mass_kg=quantity(mass, "mass", None, "--mass"),
        drag_coefficient=drag_coefficient,
        start=date(start, "--start"),
        solar_file=solar,
    )
    if plot is not None:
        from deskim.reporting.figures.style import save

        save(deskim.plots.lifetime(result), plot)
    if form is Format.TABLE:
        print(result)
    else:
        print_data(form, lambda: [result.as_dict()])


def risk(
    source: SourceArgument,
    body: Annotated[
        int | None, typer.Option(metavar="ID", help="A body of the source, as by its NORAD number.")
    ] = None,
    altitude: Altitude = None,
    apogee: Apogee = None,
    inclination: Inclination = None,
    node: Annotated[str | None, typer.Option(help="At the start; by default '0 deg'.")] = None,
    radius: Annotated[str | None, typer.Option(help="Of its sphere, such as '2 m'.")] = None,
    mass: Mass = None,
    constellation: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Ask about all of it, or make a described body a member."
        ),
    ] = None,
    begin: Annotated[str, typer.Option(help="A date, or a time since the start.")] = "0 s",
    end: Annotated[str | None, typer.Option(help="By default the source's own.")] = None,
    duration: Annotated[str | None, typer.Option(help="From the begin, as in '7 yr'.")] = None,
    distance: Annotated[
        list[str] | None, typer.Option(help="Count passes within this; may be repeated.")
    ] = None,
    threshold: Annotated[str, typer.Option(help="A pass this near needs a manoeuvre.")] = "200 m",
    settings: Set = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an .html page.")] = None,
    form: Form = Format.TABLE,
    overwrite: Overwrite = False,
) -> None:
    """Say what one satellite can expect to hit it or pass near it, if it dodges nothing."""
    import deskim
    from deskim.studies.questions.risk import DISTANCES_M

    _require_free(out, (".html",), [], overwrite)
    span: dict[str, Any] = {
        "begin": moment_in(source, begin, "--begin"),
        "end": None if end is None else moment(end, "--end"),
        "duration_s": quantity(duration, "time", None, "--duration"),
        "threshold_m": quantity(threshold, "length", 0.0, "--threshold"),
    }
    if constellation is not None and body is None and altitude is None:
        if any((apogee, inclination, node, radius, mass, distance, out)):
            raise InputError("a whole constellation takes only a span, --threshold and --format")
        _print(deskim.fleet_risk(_source(source, settings), constellation, **span), form)
        return
    result = deskim.risk(
        _source(source, settings),
        body_id=body,
        altitude_m=quantity(altitude, "length", None, "--altitude"),
        apogee_m=quantity(apogee, "length", None, "--apogee"),
        i_rad=quantity(inclination, "angle", None, "--inclination"),
        raan_rad=quantity(node, "angle", None, "--node"),
        radius_m=quantity(radius, "length", None, "--radius"),
        mass_kg=quantity(mass, "mass", None, "--mass"),
        constellation=constellation,
        distances_m=[quantity(each, "length", 0.0, "--distance") for each in distance or ()]
        or DISTANCES_M,
        **span,
    )
    if out is not None:
        deskim.report(result, out, overwrite=overwrite)
    _print(result, form)


def stability(
    source: SourceArgument,
    at: At = "0 s",
    horizon: Annotated[
        str, typer.Option(help="Also count only what follows within this.")
    ] = "200 yr",
    dodging: Annotated[bool, typer.Option(help="Whether working craft dodge.")] = True,
    mass: Annotated[str, typer.Option(help="Of the derelicts that capacity counts.")] = "1000 kg",
    radius: Annotated[str, typer.Option(help="Theirs.")] = "1.8 m",
    inclination: Annotated[str, typer.Option(help="Theirs.")] = "75 deg",
    add: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table of planned shells.")
    ] = None,
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Run a folder's own handler.")
    ] = False,
    settings: Set = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an .html page.")] = None,
    form: Form = Format.TABLE,
    overwrite: Overwrite = False,
) -> None:
    """Say which heights run away, how fast, and how much more they can take."""
    import deskim

    _require_free(out, (".html",), [], overwrite)
    result = deskim.stability(
        _source(source, settings),
        at=moment_in(source, at, "--at"),
        horizon_s=quantity(horizon, "time", 0.0, "--horizon"),
        dodging=dodging,
        mass_kg=quantity(mass, "mass", 0.0, "--mass"),
        radius_m=quantity(radius, "length", 0.0, "--radius"),
        i_rad=quantity(inclination, "angle", 0.0, "--inclination"),
        adding=add or (),
        code=[] if run_code else None,
    )
    if out is not None:
        deskim.report(result, out, overwrite=overwrite)
    if form is Format.CSV:
        print_data(form, lambda: result.as_dict()["shells"])
    else:
        _print(result, form)


def crash_clock(
    source: SourceArgument, at: At = "0 s", settings: Set = None, form: Form = Format.TABLE
) -> None:
    """Say how long it takes until the first collision, if nobody steers."""
    import deskim

    _print(deskim.crash_clock(_source(source, settings), at=moment_in(source, at, "--at")), form)


def derelicts(
    source: SourceArgument,
    at: At = "0 s",
    count: Annotated[int, typer.Option(help="How many to list.")] = 50,
    kind: Annotated[str | None, typer.Option(help="Such as rocket_body.")] = None,
    name: Annotated[str, typer.Option(help="Only names that hold this text.")] = "",
    min_mass: Mass = None,
    min_altitude: Annotated[str | None, typer.Option(help="Such as '700 km'.")] = None,
    max_altitude: Annotated[str | None, typer.Option(help="Such as '2000 km'.")] = None,
    settings: Set = None,
    form: Form = Format.TABLE,
) -> None:
    """Rank the dead bodies by the debris that each is expected to make."""
    import deskim

    lowest_m, highest_m = altitudes(min_altitude, max_altitude)
    rows = deskim.derelicts(
        _source(source, settings),
        at=moment_in(source, at, "--at"),
        count=count,
        kind=kind,
        name=name,
        min_mass_kg=quantity(min_mass, "mass", 0.0, "--min-mass"),
        min_altitude_m=lowest_m,
        max_altitude_m=highest_m,
    )
    if form is Format.TABLE:
        print_table(map(_derelict, rows), _DERELICTS)
    else:
        print_data(form, lambda: rows)


def density(
    source: SourceArgument,
    at: Annotated[
        list[str] | None, typer.Option(help="A date or a time; may be repeated. By default 11.")
    ] = None,
    lowest: Annotated[str, typer.Option(help="The altitude of the lowest shell.")] = "200 km",
    highest: Annotated[str, typer.Option(help="That of the top of the highest.")] = "2000 km",
    shell: Annotated[str, typer.Option(help="The thickness of each.")] = "25 km",
    settings: Set = None,
    plot: Plot = None,
    form: Form = Format.TABLE,
    overwrite: Overwrite = False,
) -> None:
    """Give the spatial density and the flux, by date, altitude, size and kind."""
    import deskim

    _require_free(plot, _FIGURES, [], overwrite)
    rows = deskim.density(
        _source(source, settings),
        at=[moment_in(source, each, "--at") for each in at] if at else None,
        lowest_m=quantity(lowest, "length", 0.0, "--lowest"),
        highest_m=quantity(highest, "length", 0.0, "--highest"),
        shell_m=quantity(shell, "length", 0.0, "--shell"),
    )
    if plot is not None:
        from deskim.reporting.figures.style import save

        save(deskim.plots.density(rows), plot)
    if form is Format.TABLE:
        print_table(_shells(rows), _SHELLS)
    else:
        print_data(form, lambda: rows)


_DERELICTS = "id", "name", "mass (kg)", "km", "i", "life (yr)", "collisions", "fragments"
_SHELLS = "time", "altitude (km)", "bodies", "per km³", "flux per m² and year"


def _derelict(row: Row) -> Sequence[object]:
    life = "200 or more" if row["life_years"] > 199.9 else supported(row["life_years"])
    orbit = f"{row['altitude_m'] / KM:,.0f}", f"{row['i_deg']:.1f}°"
    yields = (
        supported(row["expected_collisions"]),
        with_error(row["expected_fragments"], row["standard_error"]),
    )
    return row["id"], row["name"] or row["kind"], f"{row['mass_kg']:,.0f}", *orbit, life, *yields


def _shells(rows: Iterable[Row]) -> Iterator[Sequence[object]]:
    """Summed over kinds and sizes, which the other formats keep apart."""
    sums: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    names = "bodies", "per_km3", "flux_per_m2_year"
    for row in rows:
        shell = f"{row['from_m'] / KM:,g} to {row['to_m'] / KM:,g}"
        sums[row["date"] or format_time(row["t_s"]), shell].update({n: row[n] for n in names})
    return ((*key, *(supported(own[name]) for name in names)) for key, own in sums.items())


def _print(answer: Any, form: Format) -> None:
    if form is Format.TABLE:
        print(answer)
    else:
        values = answer.as_dict()
        print_data(form, lambda: [values] if form is Format.JSON else [*_flattened(values)])


def _flattened(values: Row, table: str = "totals") -> Iterator[Row]:
    """An answer as one long table."""
    for name, value in sorted(values.items(), key=lambda item: isinstance(item[1], dict | list)):
        if isinstance(value, dict):
            yield from _flattened(value, name)
        elif not isinstance(value, list):
            yield {"table": table, "name": name, "value": value}
        elif name != "history":
            yield from (
                {"table": name, **(it if type(it) is dict else {"value": it})} for it in value
            )


def _source(source: str, settings: list[str] | None) -> "Source":
    if settings and os.path.isdir(source):  # noqa: PTH112 (Path's can raise)
        raise InputError(f"--set changes a scenario, but {source} is a folder of results")
    return varied(source, settings) if settings else source


def _require_free(
    out: Path | None, endings: Sequence[str], inputs: list[Path | None], overwrite: bool
) -> None:
    if out is not None:
        if out.suffix.lower() not in endings:
            raise InputError(f"{out} must end in {' or '.join(endings)}")
        options.require_free(out, inputs, overwrite)
