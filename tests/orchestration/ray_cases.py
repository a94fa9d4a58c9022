"""Real Ray, with logical GPUs and simulated kernels. test_ray.py runs this file in a network namespace."""

import fcntl
import os
import signal
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest

import blockshop
from blockshop.cli import main
from blockshop.orchestration.cluster import isolation, ray_executor
from blockshop.orchestration.executor import Role
from blockshop.orchestration.plan import Batch, Problem, Run, Variant
from tests.orchestration.support import Gate, alive, driver, outcomes, query, until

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
def cluster():
    """Two nodes, each with two cores and two GPUs. A node that falls silent is soon taken for dead."""
    patience = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500, "health_check_timeout_ms": 20_000}
    with TemporaryDirectory() as home, isolation(Path(home)):
        from ray.cluster_utils import Cluster

        nodes = Cluster()
        try:
            for devices, head in (("0,1", {"_system_config": patience, "temp_dir": home}), ("2,3", {})):
                with patch.dict(os.environ, CUDA_VISIBLE_DEVICES=devices):
                    nodes.add_node(num_cpus=2, num_gpus=2, include_dashboard=False, **head)
            yield nodes
        finally:
            nodes.shutdown()


@pytest.fixture(scope="class", autouse=True)
def same_compiled_code():
    """The cache would move with HOME."""
    from blockshop.compiler import cache_folder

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


class TestTwoNodes:
    def test_each_gpu_worker_sees_only_its_own_device(self, cluster):
        batch = Batch(Variant("ig", "ig"), None, 0, [Run(Problem.of(blockshop.generate(3, 2)), 1)])
        with ray_executor(cluster.address, 0, 0) as executor:
            workers = [executor.hire(node, Role("gpu")) for node in executor.nodes() for _ in range(node.gpus)]
            replies = [worker.call("perform", batch) for worker in workers]
            assert sorted(reply.result(120)[0]["device"] for reply in replies) == ["0", "1", "2", "3"]

    def test_gpus_and_cores_give_the_rows_of_the_local_executor(self, cluster, tmp_path):
        instances = [blockshop.generate(n, 3, seed=seed) for n in (5, 6) for seed in (1, 2)]
        algorithms = ["igq2", "neh", "examples/annealing.py:search"]
        study = {"instances": instances, "algorithms": algorithms, "replications": 2, "iterations": 3}
        blockshop.sweep(tmp_path / "local.db", **study, backend="cpu", workers=1)
        blockshop.sweep(tmp_path / "ray.db", **study, backend="gpu", workers=1, ray=cluster.address)
        assert outcomes(tmp_path / "ray.db") == outcomes(tmp_path / "local.db")
        runs = blockshop.read_runs(tmp_path / "ray.db")
        assert len(runs) == 24 and ((runs.backend == "gpu") == (runs.algorithm == "igq2")).all()
        assert runs.batch.max() > 1

    def test_a_worker_a_node_and_the_driver_die_in_one_sweep(self, cluster, tmp_path):
        gate = Gate(tmp_path)
        with driver(*gate.arguments, "--ray", cluster.address) as process:
            os.kill(victim := gate.reached(4)[0], signal.SIGKILL)
            until(lambda: not alive(victim))
            gate.reached(4)
            cluster.remove_node(next(iter(cluster.worker_nodes)), allow_graceful=False)
            until(lambda: query(gate.store, "SELECT count(*) FROM failures") == [(3,)])
            workers = gate.reached(2)
            assert process.poll() is None
            process.kill()
        until(lambda: not any(map(alive, workers)))
        gate.open()
        assert main(["sweep", *gate.arguments, "--ray", cluster.address]) == 0
        gate.assert_each_run_is_there_once()
