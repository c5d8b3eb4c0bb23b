"""On a real Dask cluster of processes, on loopback."""

import os
import signal
import socket
import threading
import time
from types import SimpleNamespace

import pytest

from phdpmb_ros.cli.main import main

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def recordings(folder, **lengths):
    for name, count in lengths.items():
        (folder / f"{name}.csv").write_text("t,x,y\n" + "".join(f"{k / 10},{k / 10},0\n" for k in range(count)))
    return ["track", *(str(folder / f"{name}.csv") for name in lengths), "--params", "tracker"]


def test_a_killed_worker_costs_a_retry_and_a_bad_recording_stops_no_other(client, tmp_path, capsys):
    command, results = recordings(tmp_path, long=1500, empty=0, short=30), tmp_path / "results"
    (victim,) = client.run(os.getpid).values()

    def kill_at_work():
        for _ in range(6000):
            if list(results.glob(".partial-*/long.csv")):
                return os.kill(victim, signal.SIGKILL)
            time.sleep(0.01)

    killer = threading.Thread(target=kill_at_work)
    killer.start()
    assert main([*command, "-o", str(results), "--scheduler", client.scheduler.address]) == 2
    killer.join()
    assert victim not in client.run(os.getpid).values()
    assert "empty.csv has a header but no rows" in capsys.readouterr().err
    assert sorted(path.name for path in results.iterdir()) == ["long.csv", "short.csv"]
    assert main([*command, "-o", str(tmp_path / "local")]) == 2
    assert (results / "long.csv").read_text() == (tmp_path / "local" / "long.csv").read_text()

    written = (results / "long.csv").stat().st_mtime_ns
    command = recordings(tmp_path, long=1500, empty=20, short=30)
    assert main([*command, "-o", str(results), "--scheduler", client.scheduler.address, "--resume"]) == 0
    assert (results / "long.csv").stat().st_mtime_ns == written
    assert (results / "empty.csv").exists()


def test_a_worker_of_another_version_is_named(client, tmp_path, capsys):
    def grow_old():
        from phdpmb_ros.cli import version

        version.own_version = lambda: "0.0.1"

    client.run(grow_old)
    assert (
        main([*recordings(tmp_path, a=9), "-o", f"{tmp_path}/a_out.csv", "--scheduler", client.scheduler.address]) == 2
    )
    assert "has 0.0.1" in capsys.readouterr().err


def test_an_address_that_does_not_answer_is_named(tmp_path, capsys):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main([*recordings(tmp_path, a=9), "-o", f"{tmp_path}/a_out.csv", "--scheduler", address]) == 2
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_a_cluster_with_no_worker_is_named_also_where_asyncio_has_its_own_timeout(
    client, tmp_path, capsys, monkeypatch
):
    class Python310TimeoutError(Exception):
        pass

    def wait_in_vain(*_, **__):
        raise Python310TimeoutError

    monkeypatch.setattr("phdpmb_ros.cli.track_cluster.asyncio", SimpleNamespace(TimeoutError=Python310TimeoutError))
    monkeypatch.setattr(distributed.Client, "wait_for_workers", wait_in_vain)
    assert main([*recordings(tmp_path, a=9), "-o", f"{tmp_path}/out.csv", "--scheduler", client.scheduler.address]) == 2
    assert "has had no worker" in capsys.readouterr().err
