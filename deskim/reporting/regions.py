"""The figure of the Earth's high orbits."""

import numpy as np

from deskim.model.earth import LOW_ORBIT_M, REGIONS
from deskim.output.text import counted
from deskim.reporting import style
from deskim.reporting.history import History
from deskim.reporting.scales import time_scale
from deskim.reporting.style import Plot


@style.styled()
def high_orbits(history: History) -> Plot:
    counts = history.regions.values
    if not counts:
        return style.nothing("No census found a body in a high Earth orbit.")
    figure, time = style.new_figure(3.3), time_scale(history)
    axes, times = figure.add_subplot(), time(history.regions.times_s)
    marker = "o" if len(times) == 1 else ""
    lines = [
        axes.step(times, values, where="post", color=colour, label=name, marker=marker)[0]
        for name, colour in zip(REGIONS[1:], style.COLOURS, strict=False)
        if any(values := [each.get(name, 0) for each in counts])
    ]
    time.label(axes)
    axes.set(ylabel="Number of bodies", ylim=(0, None))
    style.plain_numbers(axes.yaxis, whole=True)
    axes.grid(axis="y")
    style.legend_above(axes, lines, columns=3)
    events = history.events
    high = np.asarray(events.altitude_m) + history.central.radius_m > LOW_ORBIT_M
    hits = int((high & np.asarray(events.is_collision, dtype=bool)).sum())
    first, last = (sum(each.values()) - each.get("low", 0) for each in (counts[0], counts[-1]))
    others = int((high & ~np.asarray(events.is_flyby, dtype=bool)).sum()) - hits
    data = history.calendar.columns(history.regions.times_s)
    data |= {name: [each.get(name, 0) for each in counts] for name in REGIONS[1:]}
    return style.finished(
        figure,
        f"Bodies beyond low orbit, by region: {first:,} at first and {last:,} at the last census. "
        f"Above 2,000 km there were {counted(hits, 'collision')} and "
        f"{counted(others, 'other break-up')}.",
        {"high-orbits": data},
    )
