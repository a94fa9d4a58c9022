"""Clusters on which workers do not begin, or find no room. A stand-in for Ray keeps the waits short."""

from concurrent.futures import Future
from contextlib import nullcontext

import pytest

import blockshop
from blockshop.orchestration import sweeping
from blockshop.orchestration.executors import pool
from blockshop.orchestration.executors.executor import LocalExecutor, Node, Resources

pytestmark = pytest.mark.usefixtures("workers_in_this_process")

NEH = {"instances": "ta001", "algorithms": "neh", "workers": 1}


class NeverBegins:
    def call(self, method):
        return Future()

    def stop(self):
        pass


class Cluster(LocalExecutor):
    """The first node seems free, and begins no worker. This machine is the second."""

    is_shared = True

    def nodes(self):
        return [Node("stuck", "stuck", Resources(4), Resources(4)), *super().nodes()]

    def start_worker(self, node, role):
        return NeverBegins() if node.key == "stuck" else super().start_worker(node, role)


@pytest.fixture
def use(monkeypatch):
    for name, seconds in {"PLACEMENT_SECONDS": 0.2, "NOTICE_SECONDS": 0.1, "WAIT_SECONDS": 0.6}.items():
        monkeypatch.setattr(pool, name, seconds)
    return lambda executor: monkeypatch.setattr(sweeping, "_executor", lambda *_: nullcontext(executor))


def test_a_node_that_begins_no_worker_is_named_and_passed_over(use, tmp_path, caplog):
    use(Cluster(Resources(1)))
    assert blockshop.sweep(tmp_path / "a.db", **NEH).finished == 1
    assert "cannot start on stuck. It did not begin within 0.2 s" in caplog.text
    assert "Workers are still starting on stuck" in caplog.text


def test_if_it_is_the_only_node_the_sweep_ends_with_the_reason(use, tmp_path):
    use(Cluster(Resources(0)))
    with pytest.raises(blockshop.BackendError, match=r"No node is left.*did not begin"):
        blockshop.sweep(tmp_path / "a.db", **NEH)


def test_a_wait_for_a_wider_node_is_explained_and_has_an_end(use, tmp_path, caplog):
    use(Cluster(Resources(1)))
    with pytest.raises(blockshop.BackendError, match=r"needs 8 cores, and no node .* Gave up"):
        blockshop.sweep(tmp_path / "a.db", **NEH, threads=8)
    assert "Waiting for up to" in caplog.text
