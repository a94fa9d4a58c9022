"""Reports on stores whose rows are made up, so that every figure can be worked out on paper."""

import csv
import json
import re
from base64 import b64decode
from itertools import product
from pathlib import Path

import pytest

import blockshop
from benchmarks import replication
from blockshop.cli import main
from blockshop.instances import benchmarks
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.store.store import writing
from blockshop.reports.study.document import Document
from blockshop.reports.study.study import Study

pytestmark = pytest.mark.usefixtures("made_up_costs")

LEARNING = json.dumps([{"destroy_counts": {"1": 3, "2": 1}, "temperature_counts": {"0.7": 4}}])


def made_up(path, excess, instances="VFR10_5_[12]", algorithms="ig,igq2", change=lambda row: row):
    """Each algorithm ends `excess` per cent above the published makespan, and was 10 points worse until half time."""
    plan = make_plan({"instances": instances, "algorithms": algorithms, "replications": 2, "time": 10}, Path())
    with writing(path) as store:
        store.admit_plan(plan)
        for series, above in zip(plan, excess, strict=True):
            for instance, number in product(series.instances, (1, 2)):
                best = (benchmarks.named(instance.name).published if instance.data is None else None) or 1000
                makespan = best * (100 + above) / 100
                row = {"instance": instance.name, "algorithm": series.variant.name, "replication": number}
                row |= {"makespan": makespan, "lower_bound": best / 2, "sequence": json.dumps(list(range(instance.n)))}
                row |= {"version": "", "objective": "makespan", "seconds": 10, "cpu_seconds": 10, "seed": 2**48 - 1}
                row |= {"backend": "cpu", "hardware": "Zen", "threads": 1}
                row["improvements"] = json.dumps([[0.05, 0, makespan + best / 10], [5, 9, makespan]])
                row["learning"] = LEARNING if series.variant.algorithm == "igq2" else "[]"
                if row := change(row):
                    store.add("runs", {"cost": row["makespan"]} | row)
        store.commit()
    return path


def table(report, title):
    section = report.sections[0]
    found = next(one for one in (*section.tables, section.appendix) if one.title == title)
    return {row[0]: dict(zip(found.header, row, strict=True)) for row in found.rows}


def test_the_papers_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("blockshop.solver.records.best_known", lambda _: {})  # so that only the store has bounds
    store = made_up(tmp_path / "a.db", (50, 25, 1, 0), algorithms="milp,cp,ig,igq2")
    with writing(store) as opened:
        opened.add("bounds", {"instance": "VFR10_5_1", "time_limit": 1, "objective": "makespan", "lower_bound": 716})
        opened.commit()
    report = Document(Study([store]))
    assert report.warnings == []
    assert list(table(report, "ARPD by size")["10×5"].values()) == ["10×5", "2", "50.00", "25.00", "1.00", "0.00"]
    models = table(report, "Against the models")["all"]
    assert [models[key] for key in ("milp ARPD", "cp ARPD", "cp gap %", "cp seconds", "ig", "igq2")] == [
        *("20.00", "0.00", "60.00", "10.00", "-19.20", "-20.00")
    ]
    summary = table(report, "Summary")
    assert [summary["igq2"][key] for key in ("runs", "proven", "best", "gap %")] == ["4", "1", "2", "25.00"]
    assert [summary["ig"][key] for key in ("proven", "best", "ARPD", "ARPI")] == ["0", "0", "1.000", "-19.200"]
    assert list(table(report, "Best makespans")["VFR10_5_1"].values())[1:] == [
        "716",
        "716",
        "0.00",
        "716",
        "yes",
        "igq2",
    ]
    assert list(table(report, "Tests")["igq2"].values())[1:7] == ["ig", "-1.000", "0.000", "2", "0", "0"]
    ranking = table(report, "Ranking by budget")
    assert (ranking["30%"]["ig"], ranking["100%"]["igq2"]) == ("11.000 (2)", "0.000 (1)")
    assert list(table(report, "What the learners chose")["igq2"].values())[1:] == ["destroy", "75%", "1: 75%, 2: 25%"]


def test_an_unfinished_sweep_says_what_is_missing_and_compares_like_with_like(tmp_path):
    def hard_and_unfinished(row):
        if row["instance"] == "VFR10_5_2":
            return row["algorithm"] == "ig" and row | {"makespan": 9999}
        return row

    report = Document(Study([made_up(tmp_path / "a.db", (1, 2), change=hard_and_unfinished)]))
    assert "2 of 8 runs are missing" in report.warnings[0]
    assert report.overview.rows[1] == ["igq2", "10 s", "2", "4", "VFR10_5_2"]
    assert list(table(report, "ARPD by size")["all"].values()) == ["all", "1", "1.00", "2.00"]
    assert table(report, "Summary")["ig"]["ARPD"] == "1.000"


@pytest.mark.parametrize("difference", [{"hardware": "Xeon"}, {"threads": 4}])
def test_timed_runs_on_other_hardware_are_never_pooled_in_silence(tmp_path, capsys, difference):
    store = made_up(tmp_path / "a.db", (1, 2), change=lambda row: row | difference if row["replication"] == 2 else row)
    assert main(["report", str(store), f"--html={tmp_path}/a.html", f"--latex={tmp_path}/a.tex"]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "a.html").read_text(), (tmp_path / "a.tex").read_text()):
        assert "different hardware or thread counts" in text
    if "hardware" in difference:
        assert not any("pooled" in warning for warning in Document(Study([store], hardware="xeon")).warnings)


def test_the_misprinted_best_known_is_left_out(tmp_path):
    report = Document(Study([made_up(tmp_path / "a.db", (1, 2), instances="VFR100_60_[12]")]))
    assert "VFR100_60_1 is a misprint" in report.warnings[0]
    assert list(table(report, "ARPD by size")["all"].values()) == ["all", "1", "1.00", "2.00"]


def test_names_stay_text_in_every_form(tmp_path, capsys):
    name = r"=<script>$\x$ & 50%_" + "\x1b[2J"
    instances = [blockshop.Instance([[k, 2], [3, 4]], name=f"{name}{k}") for k in (1, 2)]
    store = made_up(tmp_path / "a.db", (1, 2), instances, ["ig", {"algorithm": "igq2", "name": name}])
    outputs = [f"--{form}={tmp_path}/a.{form}" for form in ("csv", "html", "latex", "figures")]
    assert main(["report", str(store), *outputs]) == 0
    assert "\x1b" not in capsys.readouterr().out
    page = (tmp_path / "a.html").read_text()
    assert "<script" not in page and "=&lt;script&gt;" in page
    assert set(re.findall(r"(?:src|href)=\"?(data:|#|.)", page)) == {"data:"}
    assert page.count("<img") == len(list((tmp_path / "a.figures").glob("*.pdf"))) == 4
    assert r"=$<$script$>$\$\textbackslash{}x\$ \& 50\%\_" in (tmp_path / "a.latex").read_text()
    first = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (first["instance"], first["seed"], first["sequence"]) == (f"'{name}1", str(2**48 - 1), "1,2")


def test_control_and_direction_characters_stay_out_of_what_people_read(tmp_path, capsys):
    name = "a\r=1+1\u202e\x07"
    instances = [blockshop.Instance([[k, 2], [3, 4]], name=f"{name}{k}") for k in (1, 2)]
    algorithms = ["ig", {"algorithm": "igq2", "name": name}]
    store = made_up(tmp_path / "a.db", (1, 2), instances, algorithms, lambda row: row | {"backend": name})
    assert main(["report", str(store), *(f"--{form}={tmp_path}/a.{form}" for form in ("csv", "html", "latex"))]) == 0
    texts = [(tmp_path / f"a.{form}").read_bytes().decode().replace("\r\n", "\n") for form in ("csv", "html", "latex")]
    pictures = [b64decode(picture).decode() for picture in re.findall(r"base64,([^\"]+)", texts[1])]
    assert len(pictures) == 4
    for text in (capsys.readouterr().out, *texts[1:], *pictures):
        assert not re.search("[\r\u202e\x07]", text)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert len(rows) == 1 + 8
    assert not any(cell.startswith("=") for row in rows for cell in row)


def test_every_file_that_is_named_is_written(tmp_path):
    store = made_up(tmp_path / "a.db", (1, 2))
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "a.latex", "b.latex")]
    assert main(["report", str(store), *(f"--{path.suffix[1:]}={path}" for path in paths)]) == 0
    assert all(path.exists() for path in paths)


@pytest.mark.parametrize(
    "kept",
    [
        lambda row: False,
        lambda row: (row["instance"], row["algorithm"], row["replication"]) == ("VFR10_5_1", "ig", 1),
        lambda row: (row["instance"] == "VFR10_5_1") == (row["algorithm"] == "ig"),
        lambda row: row["algorithm"] == "cp",
    ],
    ids=["nothing", "one run", "no common instance", "models alone"],
)
@pytest.mark.filterwarnings("error")
def test_a_sweep_that_has_hardly_begun(tmp_path, capsys, kept):
    store = made_up(tmp_path / "a.db", (1, 2, 3), algorithms="ig,igq2,cp", change=lambda row: kept(row) and row)
    assert main(["report", str(store), f"--html={tmp_path}/a.html", f"--csv={tmp_path}/a.csv"]) == 0
    text = capsys.readouterr().out
    assert "unfinished" in text and not re.search(r"\bnan\b", text)


def test_a_report_does_not_overwrite_its_store(tmp_path, capsys):
    store = made_up(tmp_path / "a.db", (1, 2))
    assert main(["report", str(store), "--csv", str(store)]) == 2
    assert "it is the store" in capsys.readouterr().err


def test_the_replication_ranks_only_at_budgets_that_were_reached(tmp_path):
    controls = [{"name": "igall-ref", "algorithm": "igall"}, {"name": "igq2-random", "algorithm": "igq2"}]
    store = made_up(tmp_path / "a.db", (7, 2, 4, 3, 1, 5, 6), "VFR60_20_[1-3]", ["ig,igall,igq1,qig,igq2", *controls])
    found = {one.title: one for one in replication.findings(Study([store]).groups[0])}
    budgets = [row[0] for row in found["Ranking by budget"].rows]
    assert budgets == ["0.1 × textbook", "0.3 × textbook", "1 × textbook", "2 × textbook", "whole run"]
    assert found["Against the paper's ranking"].rows[-1][1:] == ["0.00", "-5.00", "-3.00", "-4.00", "-6.00", "1.00"]
    assert found["The controls at whole run"].rows[0][:4] == ["igq2", "igq2-random", "-5.000", "0.000"]


def test_an_algorithm_need_not_choose_a_size_and_a_temperature(tmp_path, capsys):
    store = made_up(tmp_path / "a.db", (1, 2), change=lambda row: row | {"learning": "[{}]"})
    assert main(["report", str(store)]) == 0
    assert "What the learners chose" not in capsys.readouterr().out
