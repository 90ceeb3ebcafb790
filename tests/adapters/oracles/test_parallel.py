"""Executors give the serial result, also when a worker is killed."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from families import known
from threadpoolctl import threadpool_info

import spectrapoly as sp


def assert_serial_result(executor, progress=None):
    serial = sp.approximate(known("quartic_epigraph"), 0.01)
    result = sp.approximate(known("quartic_epigraph"), 0.01, executor=executor, progress=progress)
    assert np.array_equal(result.outer.vertices, serial.outer.vertices) and result.stats.solves == serial.stats.solves


def killing(process, killed):
    def progress(stage):
        if stage.round == 3 and not killed:
            killed.append(process)
            os.kill(process, signal.SIGKILL)

    return progress


def test_the_work_reaches_the_executor():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *args):
            self.submitted += 1
            return super().submit(*args)

    with Counting(2) as threads:
        assert_serial_result(threads)
    assert threads.submitted > 10


def test_concurrent_runs_leave_the_blas_threads_as_they_were():
    sp.approximate(known("disc"), 0.1)
    before = threadpool_info()
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda eps: sp.approximate(known("ball"), eps), [0.1, 0.01, 0.03] * 2))
    assert threadpool_info() == before


def test_process_pool_and_a_killed_worker(caplog):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_serial_result(pool)
        assert not caplog.records
        assert_serial_result(pool, killing(pool.submit(os.getpid).result(), []))
    assert "lost its workers" in caplog.text


def test_local_dask_cluster_and_a_killed_worker():
    distributed, killed = pytest.importorskip("distributed"), []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        assert_serial_result(client.get_executor())
        assert_serial_result(client.get_executor(), killing(client.submit(os.getpid).result(), killed))
    assert killed
