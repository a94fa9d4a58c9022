"""Real Ray, with logical GPUs and simulated kernels. test_ray.py runs this file in a network namespace."""

import fcntl
import os
import signal
import socket
import struct
import sys
import time
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pytest

import blockshop
from blockshop.cli import main
from blockshop.orchestration.executors.ray_executor import isolation, on_cluster
from blockshop.orchestration.executors.worker import WorkerRole
from tests.orchestration.support import OWN, PROJECT, ROOT, Gate, alive, driver, outcomes, query, until, write_project

BREAK_GPUS = """
import os, sys
switch = f"{os.path.dirname(__file__)}/{os.environ.get('CUDA_VISIBLE_DEVICES')}"
if "blockshop.support.processes" in sys.orig_argv[-1] and os.path.isfile(switch):
    from blockshop.gpu import devices
    devices.obstacle = lambda: "It has fallen off the bus."
"""
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def others():
    """The other live processes in this namespace, all of which these tests have started."""
    found = []
    for link in Path("/proc").glob("[0-9]*/ns/net"):
        with suppress(OSError):
            if link.readlink() == Path("/proc/self/ns/net").readlink():
                found.append(int(link.parts[2]))
    return [pid for pid in found if pid != os.getpid() and alive(pid)]


def packets_with_no_route():
    names, values = (line.split() for line in Path("/proc/self/net/snmp").read_text().splitlines()[:2])
    return int(values[names.index("OutNoRoutes")])


def listening_addresses():
    lines = [line.split() for name in ("tcp", "tcp6") for line in Path("/proc/self/net", name).read_text().splitlines()]
    return {line[1].partition(":")[0] for line in lines if line[3] == "0A"}


@pytest.fixture(scope="module", autouse=True)
def namespace():
    if [name for _, name in socket.if_nameindex()] != ["lo"] or others():
        pytest.exit("These tests run only in a fresh network namespace: see test_ray.py.", 1)
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    try:
        yield
        until(lambda: not others(), 30)
    finally:
        for pid in others():
            os.kill(pid, signal.SIGKILL)


@pytest.fixture(scope="class")
def broken_gpus(tmp_path_factory):
    """A folder. A file in it breaks the GPU of that number, for the workers that start afterwards."""
    folder = tmp_path_factory.mktemp("broken")
    (folder / "sitecustomize.py").write_text(BREAK_GPUS)
    return folder


@pytest.fixture(scope="class")
def cluster(broken_gpus):
    """A head with no resources. A node that falls silent is soon taken for dead."""
    patience = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500, "health_check_timeout_ms": 20_000}
    paths = patch.dict(os.environ, PYTHONPATH=f"{ROOT}:{broken_gpus}")
    with TemporaryDirectory() as home, isolation(Path(home)), paths:
        from ray.cluster_utils import Cluster

        os.environ["RAY_TMPDIR"] = home
        Path(home, "ray").mkdir()  # where Ray notes the cluster's address, without making the folder
        nodes = Cluster()
        try:
            nodes.add_node(num_cpus=0, num_gpus=0, include_dashboard=False, _system_config=patience, temp_dir=home)
            yield nodes
        finally:
            nodes.shutdown()


def add_nodes(cluster):
    """Up to two, each with two cores and two GPUs."""
    for devices in ("0,1", "2,3")[len(cluster.worker_nodes) :]:
        with patch.dict(os.environ, CUDA_VISIBLE_DEVICES=devices):
            cluster.add_node(num_cpus=2, num_gpus=2, include_dashboard=False)


@pytest.fixture
def two_nodes(cluster):
    add_nodes(cluster)
    return cluster


@pytest.fixture
def joined(two_nodes):
    """This process has called `ray.init`, and a sweep uses that."""
    import ray

    ray.init(two_nodes.address, logging_level="ERROR")
    yield ray
    ray.shutdown()


def demands():
    """What an autoscaler sees of pending work."""
    from ray._private.worker import global_worker
    from ray.autoscaler.v2.sdk import get_cluster_resource_state

    return [
        dict(one.request.resources_bundle)
        for one in get_cluster_resource_state(global_worker.gcs_client).pending_resource_requests
    ]


@pytest.fixture(scope="class", autouse=True)
def same_compiled_code():
    """The cache would move with HOME."""
    from blockshop.support.compiler import cache_folder

    with patch.dict(os.environ, BLOCKSHOP_CACHE=str(cache_folder("cpu").parent)):
        yield


def test_a_private_ray_stays_on_loopback_and_dies_with_its_driver(tmp_path):
    gate = Gate(tmp_path)
    with driver(*gate.arguments, "--ray", "--workers=1") as process:
        gate.reached(1)
        assert listening_addresses() <= {"0100007F", "0000000000000000FFFF00000100007F"}
        process.kill()
    until(lambda: not others(), 40)  # Ray's agents, left to themselves, take a minute
    gate.open()
    assert main(["sweep", *gate.arguments, "--ray", "--workers=1"]) == 0
    until(lambda: not others())
    gate.assert_each_run_is_there_once()
    assert packets_with_no_route() == 0


def test_a_cluster_that_is_not_there_and_a_ray_that_is_not_installed_are_named(tmp_path, capsys):
    command = ["sweep", str(tmp_path / "a.db"), "--instances=ta001", "--algorithms=neh"]
    with socket.socket() as ours, isolation(tmp_path):
        ours.bind(("127.0.0.1", 0))  # and never listens
        assert main([*command, f"--ray=127.0.0.1:{ours.getsockname()[1]}"]) == 2
    assert "Cannot join the Ray cluster" in capsys.readouterr().err
    with patch.dict(sys.modules, ray=None):
        assert main([*command, "--ray"]) == 2
    assert "pip install" in capsys.readouterr().err


class TestCluster:
    def test_a_cluster_with_no_resources_is_asked_to_grow_and_waited_for(self, cluster, tmp_path, caplog, monkeypatch):
        def scale_up(_):
            assert time.monotonic() < patience
            if "One may yet join" in caplog.text and {"CPU": 1} in demands():
                add_nodes(cluster)

        patience = time.monotonic() + 120
        monkeypatch.setattr("blockshop.orchestration.executors.pool.NOTICE_SECONDS", 0.5)
        study = {"instances": "ta001", "algorithms": "neh", "ray": cluster.address}
        assert blockshop.sweep(tmp_path / "a.db", **study, progress=scale_up).finished == 1

    def test_workers_go_where_resources_are_free_and_a_wait_is_explained(self, joined, tmp_path, caplog, monkeypatch):
        def free_the_last_node(_):
            assert time.monotonic() < patience
            if "resources are taken by others" in caplog.text:
                joined.util.remove_placement_group(taken[-1])

        taken = []
        for node in (node for node in joined.nodes() if node["Resources"].get("CPU")):
            place = [{"ray.io/node-id": node["NodeID"]}]
            taken.append(joined.util.placement_group([{"CPU": 2}], bundle_label_selector=place))
            assert taken[-1].wait(60)
        until(lambda: not joined.available_resources().get("CPU"))
        patience = time.monotonic() + 100  # less than a worker has to begin
        monkeypatch.setattr("blockshop.orchestration.executors.pool.NOTICE_SECONDS", 0.5)
        study = {"instances": "ta001", "algorithms": "neh", "ray": True, "workers": 1}
        assert blockshop.sweep(tmp_path / "a.db", **study, progress=free_the_last_node).finished == 1
        until(lambda: joined.available_resources().get("CPU") == 2 and not demands())

    def test_the_users_files_reach_nodes_that_do_not_have_them(self, two_nodes, tmp_path):
        write_project(tmp_path / "project", PROJECT)
        algorithm = f"{tmp_path}/project/lab/search.py:search[move=by_parameter]"
        study = {"instances": "ta001", "algorithms": algorithm, "time": 100, "ray": two_nodes.address}
        tally = blockshop.sweep(tmp_path / "a.db", **study, progress=lambda _: rmtree(tmp_path / "project", True))
        assert tally.finished == 1

    def test_a_function_that_holds_the_gil_ends_after_its_limit_or_with_the_driver(self, two_nodes, tmp_path):
        def started():
            return [int(file.stem) for file in tmp_path.glob("*.pid")]

        arguments = ["--instances=ta001", f"--algorithms={OWN}:hanging[way=gil;folder={tmp_path}]"]
        arguments += ["--ray", two_nodes.address]
        assert main(["sweep", str(tmp_path / "a.db"), *arguments, "--time=0.1"]) == 1
        assert "was ended" in query(tmp_path / "a.db", "SELECT error FROM failures")[0][0]
        with driver(tmp_path / "b.db", *arguments, "--time=1000") as process:
            until(lambda: len(started()) == 4)
            process.kill()
        until(lambda: not any(map(alive, started())), 60)

    def test_a_broken_gpu_is_set_aside_and_its_core_is_used_again(self, joined, broken_gpus, tmp_path, caplog):
        until(lambda: joined.available_resources().get("CPU") == 4)
        with on_cluster("auto") as executor:
            (node, _) = (node for node in executor.nodes() if node.total.gpus)
            workers = [executor.start_worker(node, WorkerRole("gpu")) for _ in range(2)]
            devices = [worker.call("identify").result(120).device for worker in workers]
            assert devices in (["0", "1"], ["1", "0"], ["2", "3"], ["3", "2"])
            workers[0].set_aside()
            (after,) = (one for one in executor.nodes() if one.key == node.key)
            assert (after.total, after.free) == ((2, 1), (1, 0))
            assert executor.start_worker(node, WorkerRole("cpu")).call("identify").result(120).device == ""
        (broken_gpus / devices[0]).touch()
        (broken_gpus / devices[1]).touch()
        until(lambda: joined.available_resources().get("CPU") == 4)
        study = {"instances": [blockshop.generate(3, 2)], "algorithms": "ig", "iterations": 0, "backend": "gpu"}
        try:
            assert blockshop.sweep(tmp_path / "a.db", **study, ray=True).finished == 1
        finally:
            for device in devices:
                (broken_gpus / device).unlink()
        assert caplog.text.count("is set aside") == 2
        assert query(tmp_path / "a.db", "SELECT device FROM runs")[0][0] not in devices

    def test_gpus_and_cores_give_the_rows_of_the_local_executor(self, two_nodes, tmp_path):
        instances = [blockshop.generate(n, 3, seed=seed) for n in (5, 6) for seed in (1, 2)]
        shift = 2
        rotated = {"name": "rotated", "algorithm": lambda instance: np.roll(np.arange(instance.n), shift)}
        algorithms = ["igq2", "neh", "examples/annealing.py:search", rotated]
        study = {"instances": instances, "algorithms": algorithms, "replications": 2, "iterations": 3}
        blockshop.sweep(tmp_path / "local.db", **study, backend="cpu", workers=1)
        blockshop.sweep(tmp_path / "ray.db", **study, backend="gpu", workers=1, ray=two_nodes.address)
        assert outcomes(tmp_path / "ray.db") == outcomes(tmp_path / "local.db")
        runs = blockshop.read_runs(tmp_path / "ray.db")
        assert len(runs) == 32 and ((runs.backend == "gpu") == (runs.algorithm != "neh")).all()
        assert runs.batch.max() > 1
        assert runs[runs.algorithm == "rotated"].sequence.iloc[0] == [3, 4, 0, 1, 2]

    def test_so_they_do_on_several_lines(self, two_nodes, tmp_path):
        study = {"instances": [blockshop.generate(5, 2)], "lines": [2, 3], "algorithms": "igq2", "iterations": 2}
        blockshop.sweep(tmp_path / "local.db", **study, replications=3, backend="cpu", workers=1)
        blockshop.sweep(tmp_path / "ray.db", **study, replications=3, backend="gpu", workers=1, ray=two_nodes.address)
        local, runs = (blockshop.read_runs(tmp_path / name) for name in ("local.db", "ray.db"))
        assert runs.sequences.tolist() == local.sequences.tolist() and set(runs.backend) == {"gpu"}

    def test_a_worker_a_node_and_the_driver_die_in_one_sweep(self, two_nodes, tmp_path):
        gate = Gate(tmp_path)
        with driver(*gate.arguments, "--ray", two_nodes.address) as process:
            os.kill(victim := gate.reached(4)[0], signal.SIGKILL)
            until(lambda: not alive(victim))
            gate.reached(4)
            two_nodes.remove_node(next(iter(two_nodes.worker_nodes)), allow_graceful=False)
            until(lambda: query(gate.store, "SELECT count(*) FROM failures") == [(3,)])
            workers = gate.reached(2)
            assert process.poll() is None
            process.kill()
        until(lambda: not any(map(alive, workers)))
        gate.open()
        assert main(["sweep", *gate.arguments, "--ray", two_nodes.address]) == 0
        gate.assert_each_run_is_there_once()
