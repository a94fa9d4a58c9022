"""Reports and `read_runs` on a store with several objectives, whose costs are made up."""

import json
import re
from pathlib import Path

import pytest

import blockshop
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.store.store import writing
from blockshop.reports.study.document import Document
from blockshop.reports.study.study import Study
from blockshop.solver import records

pytestmark = pytest.mark.usefixtures("made_up_costs")

TIMES = blockshop.load("ta001").times
EASY = blockshop.Instance(TIMES, name="easy", due=[2000] * 20)
HARD = blockshop.Instance(TIMES, name="hard", due=[0] * 20)
BUFFERED = blockshop.Instance(TIMES, name="ta002", buffers=1)
COSTS = {  # of ig, igq2 and cp. The published makespan of ta001 is 1374
    ("makespan", "ta001"): (2061, 1374, 2748),
    ("makespan", "ta002"): (1500, 1200, 1200),
    ("flowtime", "ta001"): (22000, 20000, 30000),
    ("tardiness", "easy"): (10, 0, 40),
    ("tardiness", "hard"): (500, 500, 500),
}


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Each run began with twice its cost and 20 more, and found its best at half time."""
    monkeypatch.setattr("blockshop.solver.registry.Algorithm.check_problem", lambda *_: None)
    instances = {"tardiness": [EASY, HARD], "makespan": ["ta001", BUFFERED], "flowtime": ["ta001"]}
    with writing(tmp_path / "a.db") as opened:
        for objective, sources in instances.items():
            plan = make_plan(
                {"instances": sources, "algorithms": "ig,igq2,cp", "objective": objective, "time": 10}, Path()
            )
            opened.admit_plan(plan)
            for index, series in enumerate(plan):
                for instance in series.instances:
                    cost = COSTS[objective, instance.name][index]
                    row = {"instance": instance.name, "objective": objective, "algorithm": series.variant.name}
                    row |= {"version": "", "replication": 1, "cost": cost, "sequence": json.dumps(list(range(20)))}
                    row |= {"makespan": cost if objective == "makespan" else 1721, "lower_bound": 0, "seconds": 10}
                    opened.add("runs", row | {"improvements": json.dumps([[0, 0, 2 * cost + 20], [5, 9, cost]])})
        opened.add("bounds", {"instance": "ta001", "objective": "makespan", "time_limit": 1, "lower_bound": 1374})
        opened.commit()
    return tmp_path / "a.db"


def tables_of(section):
    return {
        table.title: {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}
        for table in (*section.tables, section.appendix)
    }


def test_read_runs_measures_each_cost_from_its_own_reference(store):
    runs = blockshop.read_runs(store).set_index(["objective", "instance", "algorithm"]).sort_index()
    assert runs.rpd["makespan", "ta001"].to_dict() == {"cp": 100, "ig": 50, "igq2": 0}
    assert runs.rpd["makespan", "ta002"].to_dict() == {"cp": 0, "ig": 25, "igq2": 0}
    assert runs.rpd["flowtime", "ta001"].to_dict() == {"cp": 50, "ig": 10, "igq2": 0}
    assert runs.rpd["tardiness", "easy"].dropna().to_dict() == {"igq2": 0}
    assert runs.rdi["tardiness"].tolist() == [100, 25, 0, 0, 0, 0]


def test_each_objective_has_its_own_sections_and_only_the_bare_makespan_a_published_value(store):
    report = Document(Study([store]))
    assert report.warnings == []
    assert [row[:2] for row in report.overview.rows[::3]] == [
        ["makespan", "ig"],
        ["flowtime", "ig"],
        ["tardiness", "ig"],
    ]
    assert [section.title for section in report.sections] == [
        "Makespan on Taillard instances",
        "Makespan on instances from files",
        "Flow time on Taillard instances",
        "Tardiness on instances from files",
    ]
    bare, buffered, flowtime, _ = map(tables_of, report.sections)
    assert [bare["Best makespans"]["ta001"][key] for key in ("published", "lower bound")] == ["1374", "1374"]
    assert "published" not in buffered["Best makespans"]["ta002"]
    record = records.best_known("flowtime")["ta001"]
    expected = ["ta001", str(record.cost), "20000", str(record.lower_bound), "igq2"]
    assert list(flowtime["Best flow time"]["ta001"].values()) == expected
    assert flowtime["Summary"]["ig"]["ARPD"] == "10.000"


@pytest.mark.filterwarnings("error")
def test_tardiness_is_measured_by_the_relative_deviation_index(store, command):
    last = Document(Study([store])).sections[-1]
    tardiness = tables_of(last)
    assert list(tardiness["ARDI by size"]["all"].values()) == ["all", "2", "50.00", "12.50", "0.00"]
    assert tardiness["Summary"]["igq2"]["proven"] == "1"
    assert tardiness["Ranking by budget"]["30%"]["ig"] == "70.000 (2)"  # 40 of 100 on one, and the worst on the other
    assert tardiness["Against the models"]["all"]["cp ARDI"] == "50.00"

    status, text, _ = command("report", store, "--latex=a.tex", "--csv=a.csv")
    section = text.partition("Tardiness on instances from files")[2]
    assert status == 0 and not re.search(r"ARP[DI]|makespan|published|\b(nan|inf)\b", section)
    Path("report.txt").write_text(text)
    assert command("evaluate", "report.txt")[0] == 2  # it does not pass for a table of times
    (axes,) = next(plot for plot in last.plots if plot.title == "Convergence").figure.axes
    assert (axes.get_ylabel(), *axes.lines[0].get_ydata()[[0, -1]]) == ("ARDI (%)", 70, 5)
