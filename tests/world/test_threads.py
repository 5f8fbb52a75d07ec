import threading
import time

import numpy as np
import pytest

from deskim.world.threads import Threads


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("jobs", [0, 1, 40])
def test_results_come_in_the_order_of_their_jobs(count, jobs):
    def work(job):
        time.sleep(job % 3 / 1000)
        return -job

    threads = Threads()
    with threads.working(count):
        assert list(threads.map(work, iter(range(jobs)))) == [-job for job in range(jobs)]


@pytest.mark.parametrize("in_caller", [False, True])
def test_a_failure_on_any_thread_is_raised_and_stops_the_work(in_caller):
    both_began, begun, caller = threading.Barrier(2, timeout=30), [], threading.current_thread()

    def work(job):
        begun.append(job)
        if job < 2:
            both_began.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise MemoryError
        time.sleep(0.005)

    threads = Threads()
    with threads.working(2), pytest.raises(MemoryError):
        list(threads.map(work, range(2000)))
    assert len(begun) < 2000


@pytest.mark.parametrize("count", [1, 2, 5])
def test_two_works_that_run_side_by_side_may_both_share_out_their_parts(count):
    threads, slots, own = Threads(), np.arange(50_000), []

    def total(slots):
        return sum(threads.in_parts(np.sum, slots))

    with threads.working(count):
        other = threads.beside(total, slots, lambda: own.append(total(2 * slots)))
    assert [other, *own] == [slots.sum(), 2 * slots.sum()]


def test_a_failure_beside_other_work_waits_for_that_work():
    threads, done = Threads(), []

    def work(_slots):
        time.sleep(0.05)
        done.append(True)

    with threads.working(2):
        with pytest.raises(ZeroDivisionError):
            threads.beside(work, np.arange(50_000), lambda: 1 / 0)
        assert done
