"""What the benchmarks share: the standard disc, and timing."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import deskim
from deskim import AU


def standard_disc(count, radius_au=1e-5):
    return deskim.populations.disc(
        count=count,
        inner_m=AU,
        outer_m=2 * AU,
        max_e=0.1,
        max_i_rad=0.1,
        radius_m=radius_au * AU,
        mass_kg=1e20,
    )


def overlapping_pairs(bodies):
    """The number of pairs whose ranges of radius overlap."""
    low = bodies.a_m * (1 - bodies.e) - bodies.radius_m
    high = bodies.a_m * (1 + bodies.e) + bodies.radius_m
    return int(np.searchsorted(np.sort(low), high, "right").sum()) - len(low) * (len(low) + 1) // 2


def best_time_s(work, repeats=5):
    """The least of several timings, after a call that compiles."""
    work()
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def afresh(work, *arguments):
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
