"""`--reference`, on a store with several objectives."""

from pathlib import Path

import pandas as pd
import pytest

import blockshop
from blockshop.solver import records
from tests.reports.study.stores import store_with
from tests.reports.study.test_objectives import store  # noqa: F401

pytestmark = pytest.mark.usefixtures("made_up_costs", "store", "command")  # a.db, in the working directory


def arpd(report, section="makespan on Taillard instances"):
    return report.tables[f"Summary: {section}"].iloc[:, 0].to_dict()


def test_published_values_records_and_the_sweeps_best():
    name = "VFR60_20_1"
    store_with("b.db", "ig,qig", [[10], [21]], name)
    ours = blockshop.read_runs("b.db").cost[0]
    record = records.best_known()[name].makespan
    expected = {None: 10, "published": 10, "sweep": 0, "records": 100 * (ours - record) / record}
    assert expected["records"] > 10
    for reference, deviation in expected.items():
        report = blockshop.report("b.db", reference=reference)
        assert report.tables["Summary"].ARPD["ig"] == pytest.approx(deviation)
        assert blockshop.read_runs("b.db", reference=reference).rpd[0] == pytest.approx(deviation)
    assert "above the makespans of Blockshop's records" in report.findings[0]
    assert report.tables["Best makespans"].record[name] == record


def test_a_flow_time_is_measured_from_its_own_record():
    record = records.best_known("flowtime")["ta001"].cost
    report = blockshop.report("a.db", reference="records")
    assert arpd(report, "flow time on Taillard instances")["igq2"] == pytest.approx(100 * (20000 / record - 1))


def test_a_file_serves_every_objective_and_every_output(command):
    lines = [
        "TA001;makespan;1500",
        "ta001;makespan;1000",
        "ta001;flow time;10000",
        "hard;tardiness;0",
        "easy;tardiness;9",
    ]
    Path("best.csv").write_text("\n".join(["Instance;Objective;Cost", *lines]))
    report = blockshop.report("a.db", reference="best.csv")
    assert arpd(report) == pytest.approx({"igq2": 37.4, "ig": 106.1, "cp": 174.8})
    assert arpd(report, "flow time on Taillard instances") == {"igq2": 100, "ig": 120, "cp": 200}
    assert arpd(report, "tardiness on instances from files") == {"igq2": 50, "ig": 62.5, "cp": 100}
    assert arpd(report, "makespan on instances from files") == {"igq2": 0, "cp": 0, "ig": 25}
    assert "best.csv has no value for the makespan on instances from files" in report.warnings[0]

    status, text, _ = command("report", "a.db", "--reference=best.csv", "--csv=runs.csv")
    assert status == 0 and "the flow times in best.csv" in " ".join(text.split())
    runs = pd.read_csv("runs.csv").query("algorithm == 'ig'").set_index(["objective", "instance"])
    assert (runs.rpd["makespan", "ta001"], runs.rdi["tardiness", "hard"]) == pytest.approx((106.1, 100))
    assert arpd(blockshop.report("a.db", reference="runs.csv")) == arpd(blockshop.report("a.db", reference="sweep"))


def test_an_instance_that_the_file_lacks_is_left_out_and_named():
    store_with("b.db", "ig", [[0, 50]], "VFR10_5_[12]")
    Path("best.csv").write_text("instance,makespan\nVFR10_5_1,358\nVFR10_5_2,\n")
    report = blockshop.report("b.db", reference="best.csv")
    assert report.tables["Summary"].ARPD["ig"] == 100
    assert "ARPDs leave out VFR10_5_2, for lack of a value among the makespans in best.csv." in report.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "must be published, records, sweep or a file, and there is no file best.csv"),
        ("name,cost\nta001,1", "no column named instance"),
        ("instance,best\nta001,1", "no column of costs"),
        ("instance,cost\nta001,1", "several objectives"),
        ("instance,makespan\nta001,1\nta002,0", "line 3: The makespan must be a number above 0, not '0'"),
        ("instance,makespan\nta001,soon", "line 2: The makespan must be a number above 0, not 'soon'"),
        ("instance,objective,cost\nta001,lateness,1", "Unknown objective 'lateness'"),
        ("instance,makespan\nta120,1", "no value for any instance of this sweep"),
        ("instance,makespan\nta001,1", "Cannot write best.csv: it is the reference"),
    ],
)
def test_a_bad_reference_is_refused_with_its_cause(command, text, cause):
    if text:
        Path("best.csv").write_text(text)
    status, _, errors = command("report", "a.db", "--reference=best.csv", "--csv=best.csv")
    assert status == 2 and cause in errors
