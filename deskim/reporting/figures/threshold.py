"""The figures of the reproduction number: against altitude, where its harm falls, and in time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from deskim.model.dates import Calendar, decimal_year
from deskim.model.units import KM, YEAR
from deskim.reporting.figures import style
from deskim.reporting.figures.scales import show_dates
from deskim.reporting.figures.style import Plot
from deskim.studies.questions.stability import HORIZON_S, Stability

_LABEL, _LEAST = "Collisions that follow from one", 0.01


def _mark_threshold(axes: Axes) -> None:
    axes.axhline(1, color=style.INK, lw=0.8, ls="--")
    axes.set(ylabel=_LABEL, yscale="log")
    style.plain_numbers(axes.yaxis)
    axes.grid(axis="y")


def _spans(horizon_s: float) -> list[tuple[str, str, str]]:
    within = f"within {horizon_s / YEAR:,.6g} years"
    return [("reproduction", "in the end", style.RED), ("within_horizon", within, style.BLUE)]


@style.styled()
def by_altitude(result: Stability) -> Plot:
    columns = {name: np.array([it[name] for it in result.shells]) for name in result.shells[0]}
    edges_km = np.append(columns["low_m"], columns["high_m"][-1]) / KM
    axes, lines = (figure := style.new_figure(3.6)).subplots(), []
    drawn = {name: columns[name] for name in ("low_m", "high_m")}
    for name, label, colour in _spans(result.horizon_s):
        own, low, high = (
            drawn.setdefault(name + it, columns[name + it]) for it in ("", "_low", "_high")
        )
        axes.stairs(high, edges_km, baseline=low, fill=True, color=colour, alpha=0.15, lw=0)
        lines.append(axes.stairs(own, edges_km, baseline=None, color=colour, label=label, lw=1.4))
        if result.before:
            was = drawn[f"{name}_before"] = np.array([it[name] for it in result.before.shells])
            lines.append(
                axes.stairs(was, edges_km, baseline=None, color=colour, label="without it", ls=":")
            )
    _mark_threshold(axes)
    axes.set(xlabel="Altitude of the first collision (km)", xlim=edges_km[[0, -1]])
    axes.set_ylim(_LEAST, max(2 * columns["reproduction_high"].max(), 3))
    style.plain_numbers(axes.xaxis)
    style.legend_above(axes, lines)
    caption = (
        "Above the dashed line, a collision at that height leads to more than one other, at any "
        "height. The bands span the Sun and thinner air."
    )
    return style.finished(figure, caption, {"reproduction": drawn})


@style.styled()
def harm(result: Stability) -> Plot:
    if (most := np.max(result.harm)) <= 0:
        return style.nothing("No fragment hits anything.")
    lows_m = np.array([it["low_m"] for it in result.shells])
    edges_km, axes = (
        np.append(lows_m, result.shells[-1]["high_m"]) / KM,
        (figure := style.new_figure(4.4)).subplots(),
    )
    mesh = axes.pcolormesh(
        edges_km, edges_km, result.harm, norm=LogNorm(most / 1e3, most), cmap="Blues"
    )
    axes.set(xlabel="Altitude of the first collision (km)", ylabel="Altitude of the next (km)")
    figure.colorbar(mesh, label=_LABEL)
    data = {
        "first_low_m": np.tile(lows_m, len(lows_m)),
        "next_low_m": np.repeat(lows_m, len(lows_m)),
        "collisions": np.ravel(result.harm),
    }
    return style.finished(
        figure, "Where each shell's fragments do their harm, in the end.", {"harm": data}
    )


@style.styled()
def over_time(columns: Mapping[str, Sequence[float]], calendar: Calendar) -> Plot:
    if not any(columns["reproduction"]):
        return style.nothing("No fragment hits anything.")
    first_year = decimal_year(calendar.start) if calendar.start else 0.0
    years, axes = (
        first_year + np.array(columns["t_s"]) / YEAR,
        (figure := style.new_figure(2.8)).subplots(),
    )
    lines = [
        axes.plot(years, columns[name], "o-", color=colour, label=label)[0]
        for name, label, colour in _spans(HORIZON_S)
    ]
    _mark_threshold(axes)
    axes.set(xlabel="Time (yr)")
    if calendar.start:
        show_dates(axes.xaxis, calendar.start, YEAR, first_year)
    style.legend_above(axes, lines)
    caption = "The reproduction number of low orbit at each time, to about 5%."
    return style.finished(
        figure, caption, {"reproduction": {name: np.array(it) for name, it in columns.items()}}
    )
