"""Workers that come late or go, in a cluster that runs inside this process."""

import contextlib
import threading
import time

import distributed
import pytest

import cpsych
from cpsych.options import ExecutionOptions
from cpsych.support import cluster
from cpsych.support.errors import Interrupted
from cpsych.support.executor import open_executor
from tests.support.calls import CALLS, assert_same


@pytest.fixture(autouse=True)
def counting_often(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_COUNTS", 0.05)


def local_cluster(n_workers, protocol="tcp", **options):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard": False}
    return distributed.LocalCluster(
        n_workers=n_workers, threads_per_worker=1, processes=False, protocol=protocol, **on_loopback, **options
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def once(condition, action):
    thread = threading.Thread(target=lambda: (wait_until(condition), action()), daemon=True)
    thread.start()
    yield
    thread.join()


def test_a_cluster_object_brings_its_certificates(monkeypatch):
    with local_cluster(1, "tls", security=True) as secured:
        assert_same(CALLS["igt"](scheduler=secured), CALLS["igt"](jobs=1))
        monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.5)
        with pytest.raises(cpsych.InputError, match="No Dask scheduler answers"):
            CALLS["igt"](scheduler=secured.scheduler_address)
    with pytest.raises(cpsych.InputError, match="Give an address, or a Dask cluster object"):
        CALLS["igt"](scheduler=8786)


def test_the_wait_for_a_first_worker_is_a_stage_and_a_warning_and_has_no_limit(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_MINUTES_WITHOUT_WORKERS", 0)
    stages = []
    with (
        local_cluster(0) as empty,
        once(lambda: "Waiting for one" in caplog.text, lambda: (time.sleep(0.3), empty.scale(1))),
        open_executor(ExecutionOptions(scheduler=empty, progress=lambda *each: stages.append(each)), {}) as executor,
    ):
        assert stages == [("Waiting for a Dask worker", 0, 1), ("Waiting for a Dask worker", 1, 1)]
        assert executor.map(abs, [-1]) == [1]


def test_a_cluster_that_adapts_from_no_workers_starts_one():
    with local_cluster(0) as empty:
        empty.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
        with open_executor(ExecutionOptions(scheduler=empty), {}) as executor:
            assert executor.map(abs, [-1]) == [1]


def test_a_run_outlasts_a_gap_without_workers_and_stops_resumably_after_a_long_one(monkeypatch, caplog, tmp_path):
    def dismiss_workers():
        shrinking.scale(0)
        wait_until(lambda: not shrinking.scheduler.workers)

    with local_cluster(1) as shrinking:
        with open_executor(ExecutionOptions(scheduler=shrinking, resume=tmp_path / "kept"), {}) as executor:
            dismiss_workers()
            with once(lambda: "up to 30 minutes for another" in caplog.text, lambda: shrinking.scale(1)):
                assert executor.map(abs, [-1]) == [1]
            dismiss_workers()
            monkeypatch.setattr(cluster, "_MINUTES_WITHOUT_WORKERS", 0.002)
            with pytest.raises(Interrupted, match="has had no worker"):
                executor.branch(lambda piece, inner: inner.map(abs, [piece]), [-2, -3])
        with open_executor(ExecutionOptions(resume=tmp_path / "kept"), {}) as executor:
            assert executor.map(lambda piece: "computed again", [-1]) == [1]


def test_workers_that_come_late_get_branches_of_their_own():
    together = threading.Barrier(4, timeout=60)

    def lead(piece, executor):
        if piece == 0:
            growing.scale(4)
        together.wait()
        return executor.map(abs, [-piece])

    with local_cluster(1) as growing, open_executor(ExecutionOptions(scheduler=growing), {}) as executor:
        assert executor.branch(lead, range(4)) == [[0], [1], [2], [3]]
