"""A paragraph for a paper's methods, from what the log and the saved scenario say was used."""

from collections.abc import Iterator
from typing import IO

from deskim.log.summary import Summary, findings_of
from deskim.model.dates import Calendar
from deskim.model.records import Json, Start
from deskim.model.units import format_size, format_time
from deskim.processes.secular import Secular
from deskim.scenario.saved import in_words, values_set_in
from deskim.studies.exporting.source import Run, Source

_REFERENCES = {
    "Visser 2023": "P. M. Visser, Collision detection for N-body Kepler systems, A&A 669, A97",
    "Johnson et al. 2001": "N. L. Johnson, P. H. Krisko, J.-C. Liou and P. D. Anz-Meador, NASA's "
    "new breakup model of EVOLVE 4.0, Advances in Space Research 28, 1377",
    "Krisko 2011": "P. H. Krisko, Proper implementation of the 1998 NASA breakup model, Orbital "
    "Debris Quarterly News 15(4)",
    "Picone et al. 2002": "J. M. Picone, A. E. Hedin, D. P. Drob and A. C. Aikin, NRLMSISE-00 "
    "empirical model of the atmosphere, Journal of Geophysical Research 107(A12), 1468",
    "Emmert et al. 2020": "J. T. Emmert et al., NRLMSIS 2.0: a whole-atmosphere empirical model of "
    "temperature and neutral species densities, Earth and Space Science 7, e2020EA001321",
    "ESA 2025": "ESA, Space Environment Report 2025",
    "McDowell 2026": "J. McDowell, list of planned satellite constellations, of 2026-02-17",
}
_AIRS = {
    "msis00": "NRLMSISE-00 (Picone et al. 2002)",
    "msis": "NRLMSIS 2.1 (see Emmert et al. 2020)",
    "exponential": "an exponential atmosphere",
}
_FORCES = {
    "j3": "J3",
    "sun": "the Sun",
    "moon": "the Moon",
    "radiation_pressure": "radiation pressure",
    "planet_mass_kg": "the planets' secular pull",
    "forces": "our own forces",
}


def write_methods(source: Source, file: IO[bytes]) -> None:
    run = source.runs[0]
    values = run.start["scenario"] or {}
    paragraph = " ".join([
        *_setting(run.start, run.summary, values),
        *_forces(run.start, run.summary, values),
        *_events(run.start, values),
        *_sampling(source),
        *_other_variants(source),
    ])  # fmt: skip
    parts = [paragraph]
    own = values_set_in(run.folder)
    varied = source.plan.grid if source.plan else {}
    if own := {key: value for key, value in own.items() if key not in varied}:
        parts.append(f"Values that were set: {in_words(own)}.")
    if inputs := [f"{each['name']} (SHA-256 {each['sha256']})" for each in run.start["inputs"]]:
        parts.append(f"Inputs: {'; '.join(inputs)}. Add the credit that their publishers ask for.")
    if findings := findings_of(Summary(**run.summary)):
        parts.append(
            "\n".join(["Known biases and warnings:", *(f"- {it.text}" for it in findings)])
        )
    cited = [f"- {key}: {text}." for key, text in _REFERENCES.items() if key in paragraph]
    parts.append("\n".join(["References:", *cited]))
    file.write("\n\n".join(parts).encode(errors="backslashreplace") + b"\n")


def _setting(start: Start, summary: Json, values: Json) -> Iterator[str]:
    calendar, centre = Calendar.of(start), start["central_body"]["name"].capitalize()
    since = f" from {calendar.day(0.0)}" if calendar.start else ""
    yield (
        f"We simulated {format_time(summary['t_s'], 7)}{since} with deskim {start['deskim']}, "
        "which computes when each pair of bodies on Kepler orbits meets (Visser 2023)."
    )
    origins = [
        f"deskim's synthetic population {it['generate']}" if "generate" in it else str(it["file"])
        for it in values.get("population", [])
    ]
    origin = f", taken from {_listed(origins)}" if origins else ""
    count = summary["added"].get("initial", 0)
    yield f"It began with {count:,} bodies about the central body {centre}{origin}."
    if name := values.get("extends"):
        yield f"Other values than those listed below are from deskim's set of assumptions {name}."


def _forces(start: Start, summary: Json, values: Json) -> Iterator[str]:
    if start["step_s"] is None:
        yield "Orbits were fixed between collisions."
        return
    steps = f"steps of {format_time(start['step_s'])}"
    if (secular := values.get("secular")) is None:  # A log of a `Simulation` has no scenario.
        yield f"Secular forces changed the orbits in {steps}."
        return
    forces = ["J2"] * (secular.get("j2", True) and bool(start["central_body"]["j2"]))
    forces += [words for key, words in _FORCES.items() if secular.get(key)]
    if secular.get("drag", "none") != "none":
        forces.append(f"drag in {_AIRS.get(str(secular['drag']), 'our own atmosphere')}")
    if longest_s := secular.get("longest_step_s"):
        growing = Secular(step_s=start["step_s"], longest_step_s=longest_s, hold="middle")
        if (last_s := growing.length_at_s(summary["t_s"])) > growing.step_s:
            steps += f", which grew to at most {format_time(last_s)}"
    yield f"Orbits changed under {_listed(forces or ['no force'])}, in {steps}."
    for note in (each for each in summary["notes"] if each["topic"] == "solar"):
        yield f"For the solar activity we took {note['text'].partition(': ')[2]}."


def _events(start: Start, values: Json) -> Iterator[str]:
    if start["handler"] == "Breakup":
        size_m = values.get("breakup", {}).get("min_size_m")
        least = f", down to {format_size(size_m)}" if size_m else ""
        yield (
            "Break-ups followed NASA's standard break-up model (Johnson et al. 2001, with the "
            f"corrections of Krisko 2011){least}."
        )
    else:
        yield f"The outcome of each collision was decided by the handler {start['handler']}."
    if "failure_rate" in (avoidance := values.get("avoidance", {})):
        yield f"Working craft dodged, and {100 * avoidance['failure_rate']:g}% of dodges failed."
    missions = values.get("missions", {})
    classes = {"Payloads": missions, "Constellations' craft": missions.get("constellations")}
    for who, terms in classes.items():
        if terms is not None and "lifetime_s" in missions | terms:
            yield f"{who} {_terms(missions | terms)}."
    if "lifetime_s" in missions:
        yield "Craft that were already older, or of unknown age, got a random part of such a life."
    if rate := values.get("explosions", {}).get("per_year"):
        yield f"Derelicts exploded at random, at a rate of at most {rate:g} a year."
    if rate := values.get("removals", {}).get("per_year"):
        removals = values["removals"]
        ranking = str(removals.get("ranking", "past_risk"))
        since = f", after the first {format_time(s)}" if (s := removals.get("begin_s")) else ""
        yield f"Each year, {rate:g} inactive bodies were removed{since}: {_chosen(ranking)}."
    if values and not values.keys() & {"launches", "constellation", "traffic", "processes"}:
        yield "Nothing was launched."
    if values.get("extends"):
        yield "The set's values for payloads, stages and explosions mostly follow ESA 2025."
    if traffic := values.get("traffic"):
        source = "" if "." in traffic else ", which mostly follows McDowell 2026"
        yield f"Constellations flew by the plan {traffic}{source}, with its own lifetimes."


def _chosen(ranking: str) -> str:
    return {
        "past_risk": "those with the largest product of mass and expected collisions so far",
        "future_risk": "those that were expected to make the most fragments",
    }.get(ranking, f"those that {ranking} ranked highest")


def _other_variants(source: Source) -> Iterator[str]:
    """What would be said of each, and is not said of the first."""

    def told(run: Run) -> list[str]:
        values = run.start["scenario"] or {}
        return [*_forces(run.start, run.summary, values), *_events(run.start, values)]

    first, *others = {run.variant: run for run in source.runs}.values()
    said = told(first)
    for run in others:
        if own := [sentence for sentence in told(run) if sentence not in said]:
            yield f"({run.variant}: {' '.join(own)})"


def _terms(terms: Json) -> str:
    how = "flown down" if terms.get("method") == "controlled" else "left to decay"
    if how == "left to decay" and "residual_lifetime_s" in terms:
        how += f" within {format_time(terms['residual_lifetime_s'])}"
    share = f"{100 * terms.get('disposal_success', 0):g}%"
    return f"worked for {format_time(terms['lifetime_s'])}, and {share} were then {how}"


def _sampling(source: Source) -> Iterator[str]:
    start, plan = source.runs[0].start, source.plan
    if average_over := start.get("average_over"):
        yield (
            f"Each run was averaged over {average_over} futures: it sampled {average_over} times "
            f"the collisions and explosions, each with 1/{average_over} of its effect."
        )
    if plan is None:
        yield f"The results are one draw, with the seed {start['seed']}."
        return
    seeds = f"the seeds {plan.first_seed} to {plan.first_seed + plan.runs - 1}"
    varied = [f"{key} = {', '.join(map(str, values))}" for key, values in plan.grid.items()]
    yield f"We made {len(source.runs):,} runs, with {seeds}."
    if varied:
        yield (
            f"Each seed ran with each of {'; '.join(varied)}. The values above are those of the "
            "first, and differences were taken seed by seed."
        )
    yield "Intervals of means are Student's, at 95%."


def _listed(words: list[str]) -> str:
    *earlier, last = words
    return f"{', '.join(earlier)} and {last}" if earlier else last
