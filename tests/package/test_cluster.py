"""The same work on a Dask cluster of processes on loopback."""

import os
import signal
import threading

import joblib
import pytest
from distributed import Client, LocalCluster

import lifegen as lg
from support import real_sample, user_family

pytestmark = pytest.mark.slow

# A lambda travels by value, and the workers cannot import this file.
tasks_done = lambda dask_worker: dask_worker.state.executed_count  # noqa: E731


@pytest.fixture
def client(tmp_path):
    """Its workers share an empty cache, so they must build any spec that they are sent."""
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    env = {"LIFEGEN_CACHE": str(tmp_path / "cache")}
    before = dict(os.environ)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, env=env, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client
    os.environ.clear()
    os.environ.update(before)


def test_a_users_study_survives_a_killed_worker(client, tmp_path):
    model, scheme = user_family("rayleigh_lambda")(2), lg.TypeII(20, 14)
    arguments = model, scheme, ["mle", "amle"], 6_000_000, 1
    alone, pids = lg.study(*arguments), client.run(os.getpid)
    (victim, pid), _ = pids.items()
    killed, finished = threading.Event(), threading.Event()

    def kill_midway():
        while not finished.wait(0.02):
            if client.run(tasks_done, workers=[victim])[victim] >= 3:
                os.kill(pid, signal.SIGKILL)
                killed.set()
                return

    killer = threading.Thread(target=kill_midway)
    killer.start()
    try:
        with joblib.parallel_config(backend="dask"):
            spread = lg.study(*arguments, n_jobs=-1)
    finally:
        finished.set()
        killer.join()
    assert killed.is_set()
    assert spread == alone
    assert len(list((tmp_path / "cache").glob("*.so"))) == 1


def test_batches_bootstraps_and_searches(client):
    model, scheme = lg.weibull(1.5, 100), lg.TypeII(20, 14)
    times, fit = lg.simulate(model, scheme, 40_000, 1), lg.fit("weibull", real_sample("genfan"))

    def work(n_jobs):
        return (
            lg.fit_many("weibull", scheme, times, n_jobs=n_jobs).cov.tolist(),
            fit.interval("shape", method="bootstrap", n_jobs=n_jobs),
            lg.optimal_removals(model, 24, 7, max_duration=75, n_jobs=n_jobs).scheme,
            lg.optimal_inspections(model, 100, 3, n_jobs=n_jobs).scheme,
        )

    with joblib.parallel_config(backend="dask"):
        assert work(-1) == work(1)
    assert any(client.run(tasks_done).values())
