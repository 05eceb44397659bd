import gc
import threading
import weakref

import pytest

from gpu_nrpa.engine.threads import ThreadPool


def test_items_run_side_by_side_and_come_back_in_order():
    barrier = threading.Barrier(3, timeout=30)

    def work(item):
        barrier.wait()
        return item * 2

    assert ThreadPool(3).map(work, range(6)) == [0, 2, 4, 6, 8, 10]


def test_work_may_use_the_pool_that_runs_it():
    pool = ThreadPool(3)
    sums = pool.map(lambda first: sum(pool.map(lambda second: first * second, range(20))), range(50))
    assert sums == [190 * first for first in range(50)]


def test_a_helpers_error_reaches_the_caller_and_the_pool_goes_on():
    pool = ThreadPool(2)
    barrier = threading.Barrier(2, timeout=30)
    caller = threading.current_thread()

    def work(_):
        barrier.wait()
        if threading.current_thread() is not caller:
            raise KeyError("helper")

    for _ in range(2):
        with pytest.raises(KeyError, match="helper"):
            pool.map(work, range(2))


@pytest.mark.parametrize("closed", [True, False])
def test_the_threads_end_with_the_pool(closed):
    before = set(threading.enumerate())
    pool = ThreadPool(4)
    pool.map(str, range(9))
    helpers = set(threading.enumerate()) - before
    assert len(helpers) == 3
    if closed:
        pool.close()
    else:
        del pool
        gc.collect()
    for helper in helpers:
        helper.join(30)
    assert not any(helper.is_alive() for helper in helpers)


def test_a_call_within_a_call_frees_its_work_though_no_thread_was_free_to_help():
    pool = ThreadPool(2)
    both = threading.Barrier(2, timeout=60)

    def work(_):
        both.wait()
        job = {1, 2}
        kept = weakref.ref(job)
        assert pool.map(job.__contains__, [1, 3]) == [True, False]
        del job
        is_freed = kept() is None
        both.wait()
        return is_freed

    assert pool.map(work, range(2)) == [True, True]
    pool.close()
