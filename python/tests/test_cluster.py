"""Dask gives the numbers of one machine, on a cluster on loopback."""

import os
import shutil
import signal

import distributed
import girante
import pytest
from conftest import assert_same
from distributed import Client, LocalCluster
from girante import Scenario


@pytest.fixture(scope="module")
def client():
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
    options = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback, **options) as cluster, Client(cluster) as own:
        yield own


def test_it_stops_in_the_same_year_with_no_files_to_read(client):
    scenario = Scenario(girante.init("rts79-dc", "mine"), {"simulation.cov": 0.06})
    shutil.rmtree("mine")
    there = scenario.run(client=client)
    assert there.stopped_by == "cov"
    assert_same(there, scenario.run())


def test_sweep_points_and_candidates_are_spread(client):
    candidate = {"capacity_mw": 20, "forced_outage_rate": 0.02, "mttr_h": 9, "cost_per_mwh": 30}
    candidate |= {"investment_cost": 1e6, "lifetime_years": 20, "max_blocks": 2}
    horizon = {"first_year": 2030, "last_year": 2031, "load_growth": 0.1, "discount_rate": 0.1, "sample_years": 20}
    keys = {"horizon": horizon, "candidates.units.gas": candidate, "criteria.a": "static.lole_h <= 2"}
    scenario = Scenario("rbts", {**keys, "simulation.years": 200})
    for ask in [lambda **on: scenario.sweep("load.scale", [1, 1.1], **on), scenario.expand]:
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert ask(client=client) == ask()
        after = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(after.values()) > sum(before.values()) + 4


def test_an_exception_in_the_callback_stops_the_run(client):
    with pytest.raises(ZeroDivisionError):
        Scenario("rts96hw").run(years=100_000, client=client, progress=lambda _: 1 / 0)


def test_a_task_that_dask_gives_up_is_tried_again(client, monkeypatch):
    result, deaths = distributed.Future.result, []

    def killed_twice(future, timeout=None):
        if len(deaths) < 2 and future.key.startswith("girante-years"):
            deaths.append(future.key)
            raise distributed.KilledWorker(future.key, None, 3)
        return result(future, timeout)

    monkeypatch.setattr(distributed.Future, "result", killed_twice)
    scenario = Scenario("rts79", {"simulation.years": 300})
    assert_same(scenario.run(client=client), scenario.run())
    assert len(set(deaths)) == 2


def test_a_worker_that_is_killed_in_mid_run_changes_nothing(client):
    scenario, workers, killed_at = Scenario("rts96hw", {"simulation.years": 1500}), client.run(os.getpid), []

    def kill_once(now):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if now.done > 0 and busy and not killed_at:
            killed_at.append(now.done)
            os.kill(workers[busy[0]], signal.SIGKILL)

    assert_same(scenario.run(client=client, progress=kill_once), scenario.run())
    assert killed_at[0] < 1500
