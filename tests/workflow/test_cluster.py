"""A real scheduler and worker processes, on loopback."""

import os
import signal
import socket

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import emberflux
from emberflux.core import tasks
from emberflux.overlay import jobs
from emberflux.workflow import batches
from support.world import varied_world


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return varied_world(tmp_path_factory.mktemp("world"), fires=6)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as running:
        yield running


@pytest.fixture(autouse=True)
def many_small_tasks(monkeypatch):
    monkeypatch.setattr(jobs, "_PIXELS_PER_TASK", 10_000)
    monkeypatch.setattr(batches, "ROWS_PER_BATCH", 1)


def assert_same(found, world):
    expected = world.run(compute={"threads": 1})
    pd.testing.assert_frame_equal(found.fire_days, expected.fire_days, rtol=1e-9, atol=1e-12)


def tasks_done(cluster):
    return cluster.scheduler.n_tasks


def test_by_address(world, cluster):
    before = tasks_done(cluster)
    assert_same(world.run(compute={"scheduler": cluster.scheduler_address}), world)
    assert tasks_done(cluster) > before


def test_by_the_current_client(world, cluster):
    before = tasks_done(cluster)
    with Client(cluster):
        found = world.run()
    assert tasks_done(cluster) > before
    assert_same(found, world)


def test_fuel_and_draws_are_worked_out_on_the_cluster(world, cluster, tmp_path):
    settings = {"uncertainty": {"draws": 50}, "fuel": {"spread_smoldering": True}}
    expected = world.run(tmp_path, **settings)
    before = tasks_done(cluster)
    found = world.run(tmp_path, compute={"scheduler": cluster.scheduler_address}, **settings)
    assert found.record["ledger"]["fires_computed"] == 0
    assert tasks_done(cluster) == before + len(found.fires)
    for table in ("run", "fires", "fire_days", "variance_shares"):
        pd.testing.assert_frame_equal(
            getattr(found.uncertainty, table), getattr(expected.uncertainty, table), rtol=1e-9
        )
    assert found.warnings == expected.warnings


def test_fronts_and_masks_are_found_on_the_cluster(world, cluster, tmp_path):
    settings = {"grid": {"name": "36US3"}, "output": {"formats": ["cmaq-inline"]}}
    here = world.run(tmp_path / "here", **settings)
    there = world.run(
        tmp_path / "far", compute={"scheduler": cluster.scheduler_address}, **settings
    )
    pd.testing.assert_frame_equal(there._inventory.rows, here._inventory.rows, rtol=1e-9)
    listed = [pd.read_csv(run.folder / "cmaq-inline/sources.csv") for run in (there, here)]
    pd.testing.assert_frame_equal(*listed, rtol=1e-9)


@pytest.mark.parametrize("stage", ["Overlaying fires", "Burning the fuel"])
def test_with_a_worker_killed_mid_run(world, cluster, stage):
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        pids = list(client.run(os.getpid).values())

        def kill_a_worker(activity, done=0, total=0):
            if activity == stage and 0 < done < total and len(pids) == 2:
                os.kill(pids.pop(), signal.SIGKILL)

        config = world.config(compute={"tile_size": 8})
        found = emberflux.run(config, client=client, on_progress=kill_a_worker)
    assert len(pids) == 1
    assert_same(found, world)


def test_local_workers(world):
    assert_same(world.run(compute={"workers": 2}), world)


def test_no_scheduler_at_the_address(world, monkeypatch):
    monkeypatch.setattr(tasks, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(emberflux.InputError, match="No dask scheduler answers"):
            world.run(compute={"scheduler": address})
