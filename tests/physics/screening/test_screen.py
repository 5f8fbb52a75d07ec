"""The float32 screen may keep too much, but never too little."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from swarms import GM, KINDS, grazing, swarm, tabled

import deskim
from deskim.physics.screening import cells
from deskim.physics.screening.lots import sweep_lots
from deskim.physics.screening.screen import passing_pairs
from deskim.physics.screening.sorted_tiles import Newcomers, SortedTiles, by_apsides
from deskim.physics.screening.sweep import sweep, sweep_by_size
from deskim.physics.screening.tiles import LOW, NO_BOUNDS, TILE, vacate
from deskim.physics.search.meetings import ENTRY, FIRST, GOING_ON, RATE, SECOND, search

SEEDS = st.integers(0, 2**32)


def stamped(tiles, count):
    stamps = np.zeros(len(tiles) * TILE, dtype=np.int64)
    stamps[:count] = 1 + np.arange(count)
    stamps.flags.writeable = False  # As a population's are.
    return stamps


def screened(tiles, count, new):
    """The pairs that pass when the last bodies are new. Under 64 of those are not sorted."""
    stamps = stamped(tiles, count)
    found = sweep(tiles, stamps, np.arange(count - new, count), lambda pairs: pairs, map)
    pairs = list(map(tuple, np.sort(np.concatenate(found)).tolist()))
    assert len(set(pairs)) == len(pairs)
    return set(pairs)


@pytest.mark.slow
@settings(max_examples=80)
@given(SEEDS, st.sampled_from([1, 63, 64, 300, 600]), st.booleans())
def test_no_grazing_pair_is_dropped(seed, new, swapped):
    rng, n = np.random.default_rng(seed), 300
    elements, reach_m = grazing(rng, n)
    share = rng.choice([0, 1e-6, 0.1, 0.5, 0.9, 1], n)
    radii_m = np.concatenate([share * reach_m, (1 - share) * reach_m])
    _, tiles = tabled(np.roll(elements, n * swapped, 0), radii_m)
    touching = {(k, n + k) for k in range(max(n - new, 0), n)}
    assert touching - screened(tiles, 2 * n, new) == set()


def screened_by_size(tiles, small, new):
    stamps = stamped(tiles, len(small))
    marks, slots = np.resize(small, len(stamps)), np.arange(len(small) - new, len(small))
    found = sweep_by_size(tiles, stamps, marks, slots, lambda pairs: pairs, map)
    pairs = list(map(tuple, np.sort(np.concatenate(found)).tolist()))
    assert len(set(pairs)) == len(pairs)
    assert all(not (small[i] and small[j]) and j >= len(small) - new for i, j in pairs)
    return set(pairs)


@pytest.mark.slow
@settings(max_examples=80)
@given(SEEDS, st.sampled_from([1, 100, 300, 600]))
def test_no_grazing_pair_with_a_large_body_is_dropped(seed, new):
    rng, n = np.random.default_rng(seed), 300
    elements, reach_m = grazing(rng, n)
    share, small = rng.choice([0, 1e-6, 0.5, 1], n), rng.random(2 * n) < 0.5
    _, tiles = tabled(elements, np.concatenate([share * reach_m, (1 - share) * reach_m]))
    touching = {(k, n + k) for k in range(max(n - new, 0), n) if not small[[k, n + k]].all()}
    assert touching - screened_by_size(tiles, small, new) == set()


@pytest.mark.slow
@settings(max_examples=1500)
@given(SEEDS, st.sampled_from([0, 0.5, 1]), st.booleans())
def test_the_quick_test_keeps_a_grazing_pair_with_no_other_to_loosen_it(seed, share, swapped):
    elements, reach_m = grazing(np.random.default_rng(seed), 1)
    _, tiles = tabled(elements, reach_m * [share, 1 - share])
    probe, target = np.array([[0], [1]] if swapped else [[1], [0]])
    assert len(by_apsides(tiles, target).pairs_with(tiles, probe)) == 1


def test_the_quick_test_keeps_many_thousands_of_grazing_pairs():
    """With 0.7 of its allowance, it would lose some of these."""
    rng, n = np.random.default_rng(0), 20_000
    elements, reach_m = grazing(rng, n)
    share = rng.choice([0, 1e-6, 0.1, 0.5, 0.9, 1], n)
    _, tiles = tabled(elements, np.concatenate([share * reach_m, (1 - share) * reach_m]))
    shelf, slots = SortedTiles(1), np.arange(2 * n)[:, np.newaxis]
    for probe, target in zip(slots, np.roll(slots, n), strict=True):
        shelf.end, shelf.bounds[:] = 0, 0
        shelf.put(tiles, target)
        assert len(shelf.pairs_with(tiles, probe)) == 1


@given(SEEDS)
def test_no_pair_within_a_common_reach_is_dropped(seed):
    elements, reach_m = grazing(np.random.default_rng(seed), 1)
    _, tiles = tabled(elements, 0.0, reach_m[0])
    assert screened(tiles, 2, 1) == {(0, 1)}


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.sampled_from([k for k in KINDS if k not in ("unbound_and_infalling", "nearly_parabolic")]),
    SEEDS,
    st.sampled_from([10, 64, 70]),
    st.floats(-3, 0),
)
def test_no_pair_is_dropped_that_float64_keeps(name, seed, new, log_size):
    bodies, until_s = swarm(name, seed, n=70)
    rows, tiles = tabled(bodies.elements(), bodies.radius_m * 10**log_size)
    every = np.array([(i, j) for j in range(70 - new, 70) for i in range(j)])
    found = search(rows, every, (GM, 0.0, False, False, 0, 2, False), 0.0, until_s, GOING_ON)
    matter = found[(found[:, ENTRY] < until_s) | (found[:, RATE] > 0)]
    kept = set(map(tuple, np.sort(matter[:, [FIRST, SECOND]]).astype(int).tolist()))
    assert kept - screened(tiles, 70, new) == set()


@pytest.mark.parametrize("new", [64, 129, 1100, 1500])
def test_sorting_changes_nothing_and_most_pairs_go(new):
    bodies, _ = swarm("thick_disc", new, n=1500)
    groups = np.random.default_rng(new).integers(0, 4, 1500)
    _, tiles = tabled(bodies.elements(), bodies.radius_m / 100, groups=groups)
    # The margin for rounding depends on which body probes. In a sweep, the lower one does.
    rank = np.argsort(np.argsort(-tiles[:, LOW].ravel()))
    rank.flags.writeable = False
    plain = passing_pairs(tiles, np.arange(1500), tiles, NO_BOUNDS, (0, len(tiles)), rank)
    plain = plain[plain.max(axis=1) >= 1500 - new]
    assert screened(tiles, 1500, new) == set(map(tuple, np.sort(plain).tolist()))
    assert 0 < len(plain) < 0.02 * new * 1500
    first, second = groups[plain].T
    assert set(first[first == second]) == {0}


@pytest.mark.parametrize("swept", [False, True])
@pytest.mark.parametrize("name", ["thick_disc", "cold_ring", "shell"])
def test_newcomers_meet_the_same_bodies_with_a_shelf_as_without(name, swept, monkeypatch):
    """Bodies come, change and go at random, and the shelf fills and is sorted again."""
    monkeypatch.setattr("deskim.physics.screening.sorted_tiles.SORTING_COST", 20)
    monkeypatch.setattr("deskim.physics.screening.sorted_tiles._LEAST_SPARE", 200)
    bodies, rng = swarm(name, 1, n=1000)[0], np.random.default_rng(0)
    _, stock = tabled(bodies.elements(), bodies.radius_m / 30)
    _, tiles = tabled(bodies.elements()[:500], bodies.radius_m[:500] / 30)
    own_stamps, newcomers, found = stamped(tiles, 500).copy(), Newcomers(), 0
    stamps = own_stamps.view()
    stamps.flags.writeable = False
    if swept:
        keep = partial(newcomers.adopt, room=len(stamps))
        sweep(tiles, stamps, np.arange(100, 500), len, map, keep)
    for _ in range(400):
        gone, *new = rng.choice(500, rng.integers(2, 6), replace=False).tolist()
        vacate(tiles, gone)
        newcomers.forget(gone)
        own_stamps[gone] = 0
        for slot, other in zip(new, rng.integers(0, 1000, len(new)), strict=True):
            tiles[slot // TILE, :, slot % TILE] = stock[other // TILE, :, other % TILE]
            own_stamps[slot] = stamps.max() + 1
        plain = passing_pairs(tiles, np.array(new), tiles, NO_BOUNDS, (0, len(tiles)), stamps)
        pairs = newcomers.pairs(tiles, stamps, np.array(new))
        assert sorted(pairs.tolist()) == sorted(plain.tolist())
        found += len(pairs)
    assert found > 500


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("most_e", "most_i"), [(0.1, 0.1), (0.0, 0.0), (1e-4, 1e-3), (0.6, 0.9)])
def test_cells_lose_no_pair(monkeypatch, seed, most_e, most_i):
    """Some bodies are retrograde, large, steep or eccentric, and stay outside the cells."""
    rng, count = np.random.default_rng(seed), 3000
    bodies = deskim.populations.disc(
        count=count,
        inner_m=1e9,
        outer_m=1.2e9,
        max_e=most_e,
        max_i_rad=most_i,
        radius_m=1,
        mass_kg=1,
        seed=seed,
    )
    i_rad = np.where(rng.random(count) < 0.2, np.pi - bodies.i_rad, bodies.i_rad)
    bodies = bodies.replace(i_rad=i_rad, radius_m=10 ** rng.uniform(3, 5.1, count))
    monkeypatch.setattr("deskim.physics.screening.cells.FEWEST_WEDGES", [16, 17, 90][seed % 3])
    found, wedges, lay_out = [], [], cells.lay_out
    monkeypatch.setattr(cells, "lay_out", lambda *arguments: wedges.append(lay_out(*arguments)))
    for entry_cost in (10**9, 0):  # Never in cells, then always.
        monkeypatch.setattr("deskim.physics.screening.sweep.ENTRY_COST", entry_cost)
        sim = deskim.Simulation(deskim.EARTH)
        sim.add(bodies)
        sim.run(until=0)
        rows = sim._engine._pairs.results()
        found.append(sorted(map(tuple, rows[rows[:, RATE] > 0][:, [FIRST, SECOND, RATE]].tolist())))
    assert len(wedges) >= 16 and len(found[0]) > 100
    assert found[0] == found[1]


@pytest.mark.parametrize("new", [1, 70, 500, 2000])
@pytest.mark.parametrize("small_share", [0, 0.5, 0.95])
def test_lots_hold_the_pairs_of_a_whole_sweep_that_fall_within_one_lot(new, small_share):
    bodies = swarm(next(iter(KINDS)), 1, n=(count := 2000))[0]
    _, tiles = tabled(bodies.elements(), bodies.radius_m / 30)
    small, stamps = np.random.default_rng(0).random(count) < small_share, stamped(tiles, count)

    def deal(slots):
        return [slots[slots % 3 == lot] for lot in range(3)]

    marks, slots = np.resize(small, len(stamps)), np.arange(count - new, count)
    found = sweep_lots(tiles, stamps, marks, slots, deal, lambda pairs: pairs, map)
    dealt, whole = (
        sorted((i, j) for i, j in pairs if i % 3 == j % 3)
        for pairs in (np.sort(np.concatenate(found)).tolist(), screened_by_size(tiles, small, new))
    )
    assert dealt == whole
    assert whole or new == 1
