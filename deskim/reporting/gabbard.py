"""The Gabbard diagram: each fragment's highest and lowest point against its period."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from deskim.log.wording import plain_words
from deskim.output.text import counted
from deskim.reporting import style
from deskim.reporting.collect import Cloud
from deskim.reporting.history import History
from deskim.reporting.scales import height_scale, time_unit
from deskim.reporting.style import Plot

_FENCE = 0.8  # An axis ends this many spreads beyond the middle four fifths of the values.


@style.styled()
def gabbard(history: History, cloud: Cloud) -> Plot:
    central, height = history.central, height_scale(history)
    when = history.calendar.when(cloud.t_s)
    bound = (np.asarray(cloud.e) < 1) & (np.asarray(cloud.a_m) > 0)
    a_m, e = np.asarray(cloud.a_m)[bound], np.asarray(cloud.e)[bound]
    if not bound.any():
        return style.nothing(f"The break-up {when} has no fragment on a closed orbit.")
    periods_s = math.tau * np.sqrt(a_m**3 / central.gm_m3_s2)
    unit, unit_s = time_unit(float(np.median(periods_s)))
    periods = periods_s / unit_s
    apsides = height(a_m * (1 + np.array([[1], [-1]]) * e) - central.radius_m)
    surface = float(height(0.0))
    left, right = _core(periods)
    within = (left <= periods) & (periods <= right)
    bottom, top = max(surface, apsides[1, within].min()), _core(apsides[0], 2)[1]
    shown = within & (apsides[0] <= top)

    figure = style.new_figure(2.9, style.WIDTH_IN / 2)
    axes = figure.add_subplot()
    names = ("apogee", "perigee") if central.name == "earth" else ("apoapsis", "periapsis")
    clouds = [
        axes.scatter(
            periods,
            heights,
            s=float(np.clip(110 / math.sqrt(len(a_m)), 1.5, 10)),
            color=colour,
            marker=marker,
            lw=0,
            alpha=0.8,
            label=name,
            rasterized=2 * len(a_m) > style.MOST_VECTOR_POINTS,
        )
        for name, heights, colour, marker in zip(
            names, apsides, (style.RED, style.BLUE), "os", strict=True
        )
    ]
    axes.axhline(float(height(cloud.altitude_m)), color=style.GREY, lw=0.6, ls="--", zorder=0.9)
    left, right = _padded(periods[within].min(), periods[within].max())
    bottom, top = _padded(bottom, top)
    axes.set(xlim=(left, right), ylim=(max(surface, bottom), top))
    legend = axes.legend(handles=clouds, markerscale=2, handletextpad=0.1)
    # The two clouds of an eccentric orbit leave the middle free, and fill the corners.
    legend.set_loc("center left" if np.median(e) > 0.3 else "upper left")
    axes.set_title(f"{counted(len(cloud.e), 'fragment')} {when}")
    axes.set(xlabel=f"Period ({unit})", ylabel=height.label)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    style.plain_numbers(axes.xaxis)
    style.plain_numbers(axes.yaxis)
    left_out = {
        "off the scale": int((~shown).sum()),
        f"with {names[1]} below the surface": int((apsides[1] < surface).sum()),
        "unbound": int((~bound).sum()),
    }
    words = ", ".join(f"{count:,} {why}" for why, count in left_out.items() if count)
    parents = " and ".join(f"{name} ({style.figures(kg)} kg)" for name, kg in cloud.parents)
    where = f"{height.number(cloud.altitude_m)} {height.unit}"
    caption = f"{plain_words(cloud.outcome).capitalize()}: {parents} at {where}."
    data = {
        "period_s": periods_s,
        **{f"{name}_{height.unit}": each for name, each in zip(names, apsides, strict=True)},
    }
    caption += f" Fragments: {words}." if words else ""
    return style.finished(figure, caption, {f"gabbard-{cloud.seq}": data})


def _core(values: NDArray[np.float64], reach: float = 1.0) -> tuple[float, float]:
    """The range without the far tails, which would squeeze the cloud into a corner."""
    low, high = np.quantile(values, [0.1, 0.9], method="nearest")
    spread = reach * _FENCE * (high - low)
    return max(low - spread, values.min()), min(high + spread, values.max())


def _padded(low: float, high: float) -> tuple[float, float]:
    margin = max(0.04 * (high - low), 1e-6 * abs(high), 1e-12)
    return low - margin, high + margin
