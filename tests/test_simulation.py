import math

import numpy as np
import pytest
import simpy
from helpers import LOW_M, PERIOD_S, crossing_pair, crowded_shell, only, recorded, records_of

import deskim
from deskim import DAY, EARTH, Outcome, Simulation
from deskim.handlers import Breakup, merge, pass_through


def test_a_merger_keeps_mass_volume_and_momentum():
    sim, records = recorded(crossing_pair(i_rad=[0.0, 0.01]))
    sim.run(until=PERIOD_S)
    (hit,), (product,) = only(records, "collision"), only(records, "body_added", origin="collision")
    assert hit["t"] == pytest.approx(PERIOD_S / 4 - 10 / hit["speed_m_s"], abs=1e-4)
    assert (product["id"], product["parents"], product["mass_kg"]) == (3, [1, 2], 400)
    assert product["radius_m"] == pytest.approx(250 ** (1 / 3))
    momentum = np.dot(hit["masses_kg"], hit["velocities_m_s"])
    assert 400 * np.array(product["velocity_m_s"]) == pytest.approx(momentum)


def test_products_are_sorted_into_their_fates():
    def three_ways(hit):
        speeds = [1.0, 0.5, 1.5]
        pieces = [hit.first.replace(velocity_m_s=s * hit.first.velocity_m_s) for s in speeds]
        return Outcome(removed=hit.bodies, created=pieces)

    sim, _ = recorded(crossing_pair(), handler=three_ways)
    summary = sim.run(until=PERIOD_S)
    assert summary.removed == {"collision": 2, "central_body": 1, "escape": 1}
    assert sim.bodies.id.tolist() == [3]
    ledger = {"added": 400, "present": 100, "removed": 200, "untracked": 100, "residual": 0}
    assert summary.mass_kg == ledger


def test_a_pair_is_a_process_that_is_interrupted_when_its_partner_goes():
    sim, records = recorded(crossing_pair(), log_pairs=True)
    sim.run(until=10)
    ((pair,), _) = sim._engine._pairs._by_slot.values()
    assert isinstance(pair.process, simpy.Process) and pair.process.is_alive
    sim.remove(2)
    assert sim.run(until=PERIOD_S).collisions == 0
    assert not pair.process.is_alive
    events = [(r["event"], r["t"], r["bodies"]) for r in records if r["event"].startswith("pair")]
    assert events == [("pair_scheduled", 0, [1, 2]), ("pair_cancelled", 10, [1, 2])]


@pytest.mark.slow
def test_dead_timeouts_do_not_pile_up():
    sim, _ = recorded(crossing_pair())

    def fidget():
        for _ in range(3000):
            yield sim.env.timeout(0.1)
            sim.manoeuvre(1, [0, 0, 0])

    sim.env.process(fidget())
    sim.run(until=301)
    assert sim.env.queued < 150
    assert sim.run(until=PERIOD_S).collisions == 1


def test_only_new_bodies_are_screened_after_a_collision(monkeypatch):
    sim, _ = recorded(crowded_shell())
    finder, sizes = sim._engine._finder, []
    find = finder.meetings_of_new
    monkeypatch.setattr(
        finder, "meetings_of_new", lambda s, *a: sizes.append(len(s)) or find(s, *a)
    )
    assert sim.run(until=200 * DAY).collisions > 10
    assert sizes[0] == 400 and set(sizes[1:]) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("handler", [merge, pass_through, Breakup(0.4)])
@pytest.mark.parametrize("options", [{}, {"log_pairs": True}, {"reach_m": 900}])
def test_going_on_gives_the_log_of_one_long_run(tmp_path, handler, options):
    for name, stops in {"whole": [40], "parts": [0, 0.01, 3, 3, 17.5, 40]}.items():
        sim = Simulation(EARTH, handler=handler, log=tmp_path / name, **options)
        sim.add(crowded_shell())
        summaries = [sim.run(until=days * DAY) for days in stops]
    assert summaries[-1].collisions > 5
    assert (tmp_path / "whole").read_bytes() == (tmp_path / "parts").read_bytes()


def test_an_event_at_exactly_until_is_included():
    sim, records = recorded(crossing_pair())
    sim.run(until=PERIOD_S)
    t_s = only(records, "collision")[0]["t"]
    assert recorded(crossing_pair())[0].run(until=t_s).collisions == 1
    assert recorded(crossing_pair())[0].run(until=math.nextafter(t_s, 0)).collisions == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"average_over": 20}, {"average_over": 2, "population.0.min_size": "5 cm"}],
    ids=["plain", "averaged", "small"],
)
def test_threads_change_no_byte_of_a_run_with_steps(changes, tmp_path):
    short = {"duration": "200 d", "population.0.scale": 0.3, "explosions.per_year": 10}
    scenario = deskim.load_scenario("no-launches").replace(short | changes)
    for threads in (1, 2, 5):
        assert deskim.run(scenario, tmp_path / str(threads), threads=threads).bodies > 5000
    assert len({it.read_bytes() for it in tmp_path.glob("*/events.jsonl")}) == 1


@pytest.mark.slow
def test_the_log_is_the_same_on_one_thread_and_two(tmp_path):
    for threads in (1, 2):
        sim = Simulation(EARTH, handler=Breakup(0.05), log=tmp_path / str(threads), log_pairs=True)
        sim.add(crowded_shell(5000, radius_m=20))
        assert sim.run(until=40 * DAY, threads=threads).collisions > 5
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


def test_equal_times_go_by_id():
    pairs = crossing_pair(
        id=[8, 9, 4, 5], i_rad=[0, 1, 0, 1], mass_kg=1, mean_anomaly_rad=-1, raan_rad=0
    )
    sim, records = recorded(pairs, handler=pass_through)
    sim.run(until=PERIOD_S / 4)
    assert [r["bodies"] for r in only(records, "collision")] == [[4, 5], [4, 9], [5, 8], [8, 9]]


def test_a_users_process_adds_manoeuvres_and_removes():
    sim, records = recorded(crossing_pair())

    def operator():
        yield sim.env.timeout(100)
        twin = sim.body(2).replace(id=None, name="twin")
        sim.manoeuvre(2, [0, 0, 5])
        yield sim.env.timeout(0)
        assert sim.add(twin).tolist() == [3]
        yield sim.env.timeout(PERIOD_S / 2)
        sim.remove(2, reason="retired")

    sim.env.process(operator())
    summary = sim.run(until=PERIOD_S)
    assert [r["bodies"] for r in only(records, "collision")] == [[1, 3]]
    assert summary.removed["retired"] == 1


def test_ids_are_permanent():
    sim, _ = recorded(crossing_pair(id=[7, 40]))
    sim.run(until=1)
    sim.remove(40)
    with pytest.raises(deskim.InputError, match="id 40 is not free"):
        sim.add(crossing_pair(id=[40, 50]))
    assert sim.add(crossing_pair()).tolist() == [41, 42]


@pytest.mark.parametrize(("pair_siblings", "again"), [(False, 0), (True, 1)])
def test_siblings_do_not_pair(pair_siblings, again):
    def respawn(hit):
        return Outcome(removed=hit.bodies, created=hit.bodies)

    sim, _ = recorded(crossing_pair(), handler=respawn, pair_siblings=pair_siblings)
    assert sim.run(until=PERIOD_S).collisions == 1 + again


@pytest.mark.parametrize(
    ("columns", "avoidance", "collisions", "avoided"),
    [
        ({"active": [True, False]}, {}, 0, 2),
        ({"active": [True, False]}, {"failure_rate": 1}, 2, 0),
        ({"active": True}, {"failure_rate": 1}, 0, 0),
        ({"active": True}, {"failure_rate": 1, "between_active": True}, 2, 0),
        ({"active": True, "constellation": "a"}, {"failure_rate": 1, "between_active": True}, 0, 0),
        ({"active": True, "constellation": ["a", "b"]}, {"between_active": True}, 0, 2),
    ],
)
def test_active_bodies_dodge(columns, avoidance, collisions, avoided):
    options = {"handler": pass_through, "avoidance": deskim.Avoidance(**avoidance)}
    summary = recorded(crossing_pair(**columns), **options)[0].run(until=PERIOD_S)
    assert (summary.collisions, summary.avoided_collisions) == (collisions, avoided)


def test_a_meeting_survives_a_manoeuvre_within_reach():
    sim, records = recorded(crossing_pair(), handler=pass_through, reach_m=50_000)
    sim.run(until=PERIOD_S / 4 - 2)
    sim.manoeuvre(1, [0, 0, 1])
    sim.run(until=PERIOD_S / 2)
    assert [r["t"] for r in only(records, "collision")] == [pytest.approx(PERIOD_S / 4, abs=0.01)]


def _spoiled(**changes):
    return lambda hit: Outcome(removed=hit.bodies, created=[hit.first.replace(**changes)])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda hit: 1 / 0, "ZeroDivisionError"),
        (lambda hit: None, "must return a deskim.Outcome, not NoneType"),
        (_spoiled(mass_kg=-1.0), "mass_kg must be a finite number and not negative, not -1.0"),
        (_spoiled(mass_kg=math.nan), "mass_kg .* not nan"),
        (_spoiled(mass_kg=401.0), "must not create mass"),
        (_spoiled(radius_m="big"), "radius_m .* not 'big'"),
        (_spoiled(velocity_m_s=[0, math.nan, 0]), "velocity_m_s must be three finite numbers"),
        (_spoiled(position_m=[1, 2]), "position_m must be three finite numbers"),
        (lambda hit: Outcome(removed=[hit.first, hit.first]), "each at most once"),
        (lambda hit: Outcome(removed=[hit.first.replace(id=9)]), "not body 9"),
        (lambda hit: Outcome(details={"x": math.inf}), r"details\['x'\]"),
    ],
)
def test_a_faulty_handler_stops_the_run_and_leaves_the_log_whole(tmp_path, fault, words):
    def my_handler(hit):
        return fault(hit)

    sim = Simulation(EARTH, handler=my_handler, log=tmp_path / "log")
    sim.add(crossing_pair())
    with pytest.raises(deskim.RunError, match=f"my_handler .* bodies 1 and 2 at t = 14.*{words}"):
        sim.run(until=PERIOD_S)
    records = records_of(tmp_path / "log")
    assert [r["seq"] for r in records] == list(range(len(records)))
    assert not only(records, "collision")
    assert records[-1]["summary"]["status"] == "failed"
    with pytest.raises(deskim.RunError, match="cannot go on"):
        sim.run(until=PERIOD_S)


def test_a_cascade_past_the_limit_ends_cleanly(tmp_path):
    sim = Simulation(EARTH, handler=Breakup(), max_bodies=100, log=tmp_path / "log")
    sim.add(crossing_pair())
    summary = sim.run(until=PERIOD_S)
    assert summary.status == "body_limit" and "max_bodies = 100" in summary.message
    assert summary.t_s < PERIOD_S / 4 and summary.bodies == len(sim.bodies) > 100
    assert records_of(tmp_path / "log")[-1]["summary"] == summary.as_dict()


def test_a_log_is_not_overwritten(tmp_path):
    (tmp_path / "log").write_text("precious")
    with pytest.raises(deskim.InputError, match="overwrite=True"):
        Simulation(EARTH, log=tmp_path / "log")
    assert (tmp_path / "log").read_text() == "precious"


def test_a_run_beyond_float64_is_flagged():
    sim, _ = recorded(deskim.Bodies(a_m=LOW_M, radius_m=0.05, mass_kg=1))
    assert not sim.run(until=200 * deskim.YEAR).warnings
    assert "rounding moves 1 bodies" in sim.run(until=1e5 * deskim.YEAR).warnings[0]


@pytest.mark.parametrize("culprit", ["process", "subscriber", "handler"])
def test_the_log_verifies_after_a_users_code_fails(tmp_path, culprit):
    def process(sim):
        yield sim.env.timeout(5)
        raise FileNotFoundError("mine")

    def tamper(hit):
        hit.first.velocity_m_s[0] = 0

    handler = tamper if culprit == "handler" else merge
    sim, _ = recorded(crossing_pair(), handler=handler, log=tmp_path / "log")
    if culprit == "process":
        sim.add_process(process)
    if culprit == "subscriber":
        sim.subscribe(lambda record: record["event"] == "collision" and 1 / 0)
    with pytest.raises(deskim.RunError):
        sim.run(until=PERIOD_S)
    assert "failed" in deskim.verify(tmp_path / "log").remarks[0]


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda sim: deskim.Secular(step_s="30 d"), "step_s must be a number in SI units"),
        (lambda sim: deskim.Explosions(per_year="2"), "per_year must be a number"),
        (lambda sim: sim.add(crossing_pair(a_m=7e5)), "wholly inside earth"),
        (lambda sim: sim.add("bodies.csv"), "read_bodies"),
        (lambda sim: [sim.add(bodies) for bodies in [crossing_pair()] * 2], "just been added"),
        (lambda sim: sim.add_process(deskim.Removals), "add the"),
        (lambda sim: sim.bodies["mass_kg"], "bodies.mass_kg"),
    ],
)
def test_a_newcomers_slip_is_explained(slip, words):
    with pytest.raises(deskim.InputError, match=words):
        slip(Simulation(EARTH))


def test_years_given_as_seconds_are_flagged():
    sim, _ = recorded(crossing_pair(), missions=deskim.Missions(lifetime_s=8))
    assert "lifetime_s is 8 s" in sim.run(until=1).warnings[0]
