"""The figure of one body's perigee and apogee until it re-enters."""

import math

from matplotlib.lines import Line2D

from deskim.model.dates import Calendar, decimal_year
from deskim.model.units import KM, YEAR
from deskim.reporting.data import stacked
from deskim.reporting.figures import style
from deskim.reporting.figures.scales import show_dates
from deskim.reporting.figures.style import Plot
from deskim.studies.questions.lifetimes import DESCRIBED, RULES_YEARS, Lifetime

_RULINGS = {
    "meets": "meets the {}-year rule",
    "fails": "fails the {}-year rule",
    "uncertain": "may or may not meet the {}-year rule",
}


@style.styled()
def descent(result: Lifetime) -> Plot:
    likely, first_year = result.paths["likely"], decimal_year(result.start)
    apart = likely["apogee_m"].max() > 3 * likely["perigee_m"].max()
    figure = style.new_figure(4.6 if apart else 3.3)
    panels = figure.subplots(1 + apart, sharex=True, squeeze=False)[:, 0]
    lines, calendar = {}, Calendar(result.start)
    times_s = {
        "likely": result.lifetime_s,
        "earliest": result.shortest_s,
        "latest": result.longest_s,
    }
    for case, colour in (("earliest", style.RED), ("latest", style.GREEN), ("likely", style.INK)):
        path = result.paths[case]
        years, width = first_year + path["t_s"] / YEAR, 1.4 if case == "likely" else 0.8
        panels[0].plot(years, path["apogee_m"] / KM, color=colour, lw=width, ls="--")
        when = calendar.day(times_s[case]) if times_s[case] < math.inf else "over 200 years"
        (lines[case],) = panels[-1].plot(
            years, path["perigee_m"] / KM, color=colour, lw=width, label=f"{case}: {when}"
        )
    last_year = panels[-1].dataLim.x1
    labels = ("Apogee (km)", "Perigee (km)") if apart else ("Perigee and apogee (km)",)
    for axes, label in zip(panels, labels, strict=True):
        axes.set(ylabel=label, ylim=(0, None), xlim=(first_year, last_year))
        style.plain_numbers(axes.yaxis)
        axes.grid(axis="y")
    for years_on in (each for each in RULES_YEARS if first_year + each < last_year):
        panels[-1].axvline(first_year + years_on, color=style.GREY, lw=0.6)
        place = {"xycoords": ("data", "axes fraction"), "color": style.GREY, "fontsize": 8}
        panels[-1].annotate(f" {years_on} years", (first_year + years_on, 0.03), **place)
    show_dates(panels[-1].xaxis, result.start, YEAR, first_year)
    dashed = Line2D([], [], color=style.GREY, ls="--", label="apogee")
    solid = Line2D([], [], color=style.GREY, label="perigee")
    keys = [*(lines[case] for case in times_s), *[dashed, solid] * (not apart)]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), columnspacing=1)
    rules = ", and ".join(_RULINGS[result.rule(years)].format(years) for years in RULES_YEARS)
    name = "The body" if result.name == DESCRIBED else style.literal(result.name)
    figure.suptitle(f"{name} {rules},\nif its mission ends on {result.start:%F}", fontsize=10)
    parts = [
        {"case": case, **calendar.columns(path["t_s"]), **path}
        for case, path in result.paths.items()
    ]
    caption = "Solid lines are perigees, and dashed ones apogees."
    return style.finished(figure, caption, {"descent": stacked(parts)})
