"""The thread helpers, and calling covary from a host program's threads."""

import doctest
import os
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import covary
import workload
from covary.base import registry, threads
from covary.base.threads import blas_threads, check_interrupt, parallel_map, thread_count
from helpers import quietly
from hosting import TIMEOUT, Gate, another_thread_inside, in_thread, run_script


def blas_limits():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


@pytest.fixture
def host_limit():
    """The host program allows BLAS three threads, and must still do so afterwards."""
    with threadpool_limits(3, "blas"):
        if blas_limits() != {3}:
            pytest.skip("this BLAS has no limit to set")
        yield
        assert blas_limits() == {3}


@pytest.fixture
def two_threads(monkeypatch):
    """The caller and one helper, on any machine."""
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(threads, "thread_count", lambda: 2)
        monkeypatch.setattr(threads, "_pool", lambda: pool)
        yield pool


def on_both_threads(caller, helper):
    """Map two items so that the caller and the helper each take one."""
    both = threading.Barrier(2, timeout=TIMEOUT)
    own = threading.get_ident()

    def work(_):
        both.wait()
        return caller() if threading.get_ident() == own else helper()

    return parallel_map(work, range(2))


def work_until_abandoned(ended):
    deadline = time.monotonic() + TIMEOUT
    try:
        while time.monotonic() < deadline:
            check_interrupt()
    finally:
        ended.append("abandoned" if time.monotonic() < deadline else "timed out")


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(("cap", "count"), [("", 4), (" ", 4), ("1", 1), (" 3 ", 3), ("99", 4)])
def test_thread_count_is_the_allowed_cores_under_the_cap(monkeypatch, cap, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4, 6}, raising=False)
    monkeypatch.setenv("COVARY_THREADS", cap)
    assert thread_count() == count


@pytest.mark.parametrize(("cores", "count"), [(6, 6), (None, 1)])
def test_thread_count_without_affinity(monkeypatch, cores, count):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.delenv("COVARY_THREADS", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    assert thread_count() == count


@pytest.mark.parametrize("cap", ["0", "-1", "1.5", "all"])
def test_a_bad_cap_is_refused(monkeypatch, cap):
    monkeypatch.setenv("COVARY_THREADS", cap)
    with pytest.raises(covary.CovaryError, match=f"COVARY_THREADS is '{cap}'"):
        thread_count()


def test_the_examples_in_the_docstrings_run():
    assert doctest.testmod(threads) == (0, 5)


def test_results_keep_the_order_of_the_items(two_threads):
    last_is_done = threading.Event()

    def work(item):
        if item == 0:
            assert last_is_done.wait(TIMEOUT)
        if item == 4:
            last_is_done.set()
        return item * 10

    assert parallel_map(work, iter(range(5))) == [0, 10, 20, 30, 40]
    assert parallel_map(work, []) == []


def test_unthreaded_work_stays_on_the_caller(monkeypatch):
    monkeypatch.setattr(threads, "_pool", None)
    used = parallel_map(lambda _: threading.get_ident(), range(9), threaded=False)
    assert set(used) == {threading.get_ident()}


def test_the_earliest_items_error_is_raised_and_later_items_never_start(two_threads):
    second_has_failed = threading.Event()
    started = []

    def work(item):
        started.append(item)
        if item == 0:
            assert second_has_failed.wait(TIMEOUT)
            check_interrupt()
        second_has_failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        parallel_map(work, range(9))
    assert sorted(started) == [0, 1]


def test_a_helpers_error_reaches_the_caller(two_threads):
    with pytest.raises(ZeroDivisionError):
        on_both_threads(caller=lambda: None, helper=lambda: 1 / 0)


def test_an_error_ends_a_later_item(two_threads):
    both = threading.Barrier(2, timeout=TIMEOUT)
    ended = []

    def work(item):
        both.wait()
        if item == 0:
            raise ValueError
        work_until_abandoned(ended)

    with pytest.raises(ValueError):
        parallel_map(work, range(2))
    assert ended == ["abandoned"]


def test_ctrl_c_ends_the_helpers_item_and_leaves_nothing_behind(two_threads, host_limit):
    ended = []
    with pytest.raises(KeyboardInterrupt):
        on_both_threads(caller=interrupt, helper=lambda: work_until_abandoned(ended))
    assert ended == ["abandoned"]
    assert on_both_threads(check_interrupt, check_interrupt) == [None, None]


def test_ctrl_c_reaches_nested_items(two_threads):
    ended = []

    def nested():
        parallel_map(work_until_abandoned, [ended, ended])

    with pytest.raises(KeyboardInterrupt):
        on_both_threads(caller=interrupt, helper=nested)
    assert ended == ["abandoned"]


def test_an_inner_maps_error_is_the_outer_items_error(two_threads):
    def nested():
        parallel_map(lambda item: 1 / item, [1, 0, 2])

    with pytest.raises(ZeroDivisionError):
        on_both_threads(caller=lambda: None, helper=nested)


def test_an_inner_error_that_is_caught_ends_no_outer_item(two_threads):
    def nested():
        with pytest.raises(ZeroDivisionError):
            parallel_map(lambda item: 1 / item, [0, 1])
        check_interrupt()
        return "done"

    assert on_both_threads(nested, nested) == ["done", "done"]


def test_an_items_own_except_clause_cannot_swallow_an_interrupt(two_threads):
    ended = []

    def careless():
        with suppress(Exception):
            work_until_abandoned(ended)
        ended.append("carried on")

    with pytest.raises(KeyboardInterrupt):
        on_both_threads(caller=interrupt, helper=careless)
    assert ended == ["abandoned"]


def test_an_exit_comes_before_an_earlier_items_error(two_threads):
    both = threading.Barrier(2, timeout=TIMEOUT)

    def work(error):
        both.wait()
        raise error

    with pytest.raises(SystemExit):
        parallel_map(work, [ValueError, SystemExit])


def test_check_interrupt_does_nothing_after_a_map_has_failed(two_threads):
    with pytest.raises(KeyboardInterrupt):
        on_both_threads(caller=interrupt, helper=lambda: None)
    check_interrupt()


def test_a_cap_of_one_thread_starts_no_other(monkeypatch):
    monkeypatch.setenv("COVARY_THREADS", "1")
    monkeypatch.setattr(threads, "_pool", None)
    assert set(parallel_map(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_nested_maps_do_not_wait_for_a_busy_pool(two_threads):
    def nested():
        return parallel_map(abs, [-1, -2, -3])

    assert in_thread(on_both_threads, nested, nested).result(TIMEOUT) == [[1, 2, 3]] * 2


def test_helpers_follow_the_callers_errstate(two_threads):
    with np.errstate(divide="raise"):
        assert on_both_threads(np.geterr, np.geterr) == [np.geterr()] * 2


def test_the_caller_works_alone_when_no_thread_can_start(two_threads):
    two_threads.shutdown()
    assert parallel_map(abs, [-1, -2, -3]) == [1, 2, 3]


def test_items_have_one_blas_thread(two_threads, host_limit):
    assert on_both_threads(blas_limits, blas_limits) == [{1}, {1}]


def test_a_lone_item_does_not_lean_on_another_threads_limit(host_limit):
    gate = Gate()

    def work(_):
        gate.opened.set()
        other.result(TIMEOUT)
        return blas_limits()

    other = in_thread(parallel_map, lambda _: gate.stop_here(), [0])
    assert gate.reached.wait(TIMEOUT)
    assert parallel_map(work, [0]) == [{1}]


def test_nested_limits_only_lower_and_are_restored_after_an_error(host_limit):
    with blas_threads(8):
        assert blas_limits() == {3}
        with blas_threads(2):
            with pytest.raises(ValueError), blas_threads(1), blas_threads(2):
                assert blas_limits() == {1}
                raise ValueError
            assert blas_limits() == {2}
        assert blas_limits() == {3}


def test_a_limit_outlasts_an_earlier_one_that_it_overlaps(host_limit):
    own = blas_threads(2)
    with another_thread_inside(blas_threads(1)):
        own.__enter__()
    during = blas_limits()
    own.__exit__(None, None, None)
    assert during == {2}


def limits_inside(count):
    with blas_threads(count):
        return blas_limits()


def test_a_worker_is_limited_while_the_main_thread_has_a_limit_of_its_own(host_limit):
    assert in_thread(limits_inside, 1).result(TIMEOUT) == {1}


def test_the_hosts_limits_work_on_a_worker_after_a_call_on_the_main_thread():
    def host():
        with threadpool_limits(1, "blas"):
            return blas_limits()

    assert limits_inside(1) == in_thread(host).result(TIMEOUT)


def test_a_limit_that_the_host_ends_meanwhile_is_not_brought_back(host_limit):
    hosts = threadpool_limits(2, "blas")
    with another_thread_inside(blas_threads(1)):
        hosts.restore_original_limits()
    assert blas_limits() == {3}


def test_a_blas_with_a_limit_for_each_thread(two_threads, monkeypatch):
    from covary.base import blas

    setting = threading.local()
    mkl = types.SimpleNamespace(
        filepath="mkl",
        check_symbols=("MKL_Set_Num_Threads_Local",),
        get_num_threads=lambda: getattr(setting, "threads", 4),
        set_num_threads=lambda count: setattr(setting, "threads", count),
    )
    monkeypatch.setattr(blas, "_loaded_controllers", lambda: [mkl])
    monkeypatch.setattr(blas, "_limits", blas._Limits())
    assert on_both_threads(mkl.get_num_threads, mkl.get_num_threads) == [1, 1]
    assert mkl.get_num_threads() == 4
    assert two_threads.submit(mkl.get_num_threads).result(TIMEOUT) == 4


def test_scipys_blas_is_limited_though_it_loads_after_the_first_call(tmp_path):
    script = """
        import numpy, threadpoolctl
        from covary.base.threads import blas_threads
        with blas_threads(1):
            pass
        import scipy.linalg
        with blas_threads(1):
            blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
            print(all(info["num_threads"] == 1 for info in blas.info()))
    """
    assert run_script(script, tmp_path) == "True"


def test_reorder_gives_the_same_rows_on_a_worker(host_limit):
    table = np.random.default_rng(0).lognormal(size=(1000, 40))

    def reordered():
        return covary.reorder(table, workload.matrix(40), rng=1).values

    with quietly():
        assert np.array_equal(reordered(), in_thread(reordered).result(4 * TIMEOUT))


def test_a_thread_that_outlives_the_main_one_can_load_covary_and_sample(tmp_path):
    script = """
        import threading

        import scipy  # From 1.18, it cannot be imported once the main thread has ended.

        def late():
            threading.main_thread().join()
            import covary
            from covary.base import threads
            threads.thread_count = lambda: 2
            target = covary.Target(["normal(0, 1)", "scipy.skewnorm(3)"], [[1, 0.5], [0.5, 1]])
            print(covary.sample(target, 100_000, rng=1).values[-1].tolist())

        threading.Thread(target=late).start()
    """
    target = covary.Target(["normal(0, 1)", "scipy.skewnorm(3)"], [[1, 0.5], [0.5, 1]])
    last_row = covary.sample(target, 100_000, rng=1).values[-1].tolist()
    assert run_script(script, tmp_path) == str(last_row)


def test_ctrl_c_while_plugins_load_leaves_none_missing(monkeypatch):
    fresh = registry.Registry()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(registry, "hook_entries", lambda *_: interrupt())
        fresh.find("norta")
    assert fresh.find("norta").package == "covary"
