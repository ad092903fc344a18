"""Threads change no result, keep to their limit, and stop when asked."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl

import geodesy
import truss
from benchmarks import workloads
from normal.common.progress import listener
from normal.kernel import schedule, threads
from tests.support.models import assert_close


def blas_counts():
    return {library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("count", [2, 3, 8])
def test_results_do_not_depend_on_the_number_of_threads(count):
    model = workloads.roof(35)
    alone = truss.solve(model)
    with threadpoolctl.threadpool_limits(count):
        shared = truss.solve(model)
        assert len(shared.factor.layout.schedule().lanes) == count
        cofactors = shared.cofactors
        assert blas_counts() == {count}
    assert_close(cofactors, alone.cofactors, 1e-10)
    assert_close(shared.forces, alone.forces, 1e-10)
    assert_close(shared.scatter(1.0).forces, alone.scatter(1.0).forces, 1e-8)  # on one thread again


def test_a_limit_of_one_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda self: pytest.fail("a thread was started"))
    assert geodesy.adjust(workloads.grid(60)).redundancy.min() > 0


def test_models_can_be_solved_from_several_threads_at_once():
    model = workloads.roof(35)
    with threadpoolctl.threadpool_limits(2):
        with ThreadPoolExecutor(3) as pool:
            first, *others = pool.map(lambda _: truss.solve(model).redundancy, range(6))
        assert blas_counts() == {2}
    assert all((other == first).all() for other in others)


def test_an_interrupt_stops_every_lane_and_gives_blas_its_threads_back(monkeypatch):
    def interrupt(task, fraction):
        raise KeyboardInterrupt

    monkeypatch.setattr(schedule, "STRETCH_WORK", 1e6)
    model, before, token = workloads.roof(35), threading.active_count(), listener.set(interrupt)
    with threadpoolctl.threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt):
            truss.solve(model)
        listener.reset(token)
        assert (blas_counts(), threading.active_count()) == ({2}, before)


def test_an_error_in_another_thread_reaches_the_caller():
    def work(lane):
        yield 1 / (lane - 1)

    with pytest.raises(ZeroDivisionError):
        threads.side_by_side(work, 2)
