"""Real sequences are set beside the bounds and the records that Blockshop ships."""

from dataclasses import replace

import pytest

import blockshop
from blockshop.instances import benchmarks
from blockshop.solver import records
from tests.reports.study.stores import true_store


@pytest.mark.parametrize(("name", "objective"), [("ta011", "makespan"), ("ta001", "flowtime")])
def test_the_gap_is_from_the_best_known_lower_bound(tmp_path, name, objective):
    record = records.best_known(objective)[name]
    store = true_store(tmp_path / "a.db", name, {"ig": record.sequence, "neh": range(20)}, objective)
    summary = blockshop.report(store).tables["Summary"]
    cost = blockshop.evaluate(blockshop.load(name), range(20)).cost(objective)
    assert summary["gap %"].to_dict() == pytest.approx(
        {"ig": 100 * (1 - record.lower_bound / record.cost), "neh": 100 * (1 - record.lower_bound / cost)}
    )
    if name == "ta011":
        assert (summary["gap %"]["ig"], summary.proven.to_dict()) == (0, {"ig": 1, "neh": 0})


def test_a_result_is_new_only_if_it_beats_the_published_value_and_the_record(tmp_path, monkeypatch):
    name = "VFR500_20_1"
    record = records.best_known()[name]
    worse = [*record.sequence[:-2], *record.sequence[:-3:-1]]
    published = benchmarks.named(name).published
    between = blockshop.evaluate(blockshop.load(name), worse).makespan
    assert record.cost < between < published

    report = blockshop.report(true_store(tmp_path / "a.db", name, {"ig": worse}))
    table = report.tables["Best makespans"]
    assert table.loc[name, ["published", "record", "ours"]].tolist() == [published, record.cost, between]
    assert "new" not in table and "below the record value on 0 instances" in table.attrs["caption"]
    assert report.findings[1] == (
        "The best run is below the published makespan on 1 of the large VRF instances. "
        "Counting Blockshop's records, the sweep has no new best makespan."
    )

    store = true_store(tmp_path / "b.db", name, {"ig": record.sequence})
    assert "new" not in blockshop.report(store).tables["Best makespans"]
    monkeypatch.setattr(records, "best_known", lambda _: {name: replace(record, cost=between, sequence=worse)})
    report = blockshop.report(store)
    assert report.tables["Best makespans"].new[name]
    assert report.findings[1].endswith(f"has a new best makespan on {name}.")
