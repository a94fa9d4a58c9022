"""Sweeps for flow time and tardiness, and of instances that have more than times."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import blockshop
from blockshop.instances.serial import to_dict
from blockshop.problem.objective import TERMS
from blockshop.solver import registry
from tests.orchestration.support import outcomes, query

ORDERS = "Job,Due,Rank,Cut,Weld\nA,5,1,3,4\nB,20,2,2,5\nC,8,3,6,1.5\nD,9,1,1,1\n"
CHANGING = ["--family=Rank", "--changeover=2"]
STUDY = """
instances = ["orders.csv"]
iterations = 5
replications = 2
bounds = 0
algorithms = [
    { algorithm = "ig", objective = "makespan" },
    { algorithm = "ig", objective = "flowtime", weight = "Rank" },
    { algorithm = "ig", objective = "tardiness" },
]
"""
LINE = blockshop.Instance(
    [[3, 4, 1], [2, 5, 2], [6, 1.5, 3]],
    name="line",
    due=[9, None, 7],
    weights=[1, 2, 0.5],
    releases=[0, 4, 1],
    families=[0, 1, 0],
    setups=[[[0, 2], [3, 0]], [[0, 0], [0, 0]], [[0, 1], [1, 0]]],
    buffers=[1, float("inf")],
    capacities=[1, 2, 1],
)
OWN = """
import json, pathlib
from blockshop.instances.serial import to_dict

def told(instance, objective):
    pathlib.Path("told.json").write_text(json.dumps([objective, to_dict(instance)]))
    yield from ([2, 0, 1], [0, 1, 2], [0, 2, 1])

def set_by_parameter(instance, objective):
    return range(instance.n)[:: {"backwards": -1}[objective]]
"""


@pytest.fixture(autouse=True)
def inputs(command):
    for name, text in {"orders.csv": ORDERS, "study.toml": STUDY, "own.py": OWN}.items():
        Path(name).write_text(text)


def test_one_store_holds_one_file_and_one_algorithm_for_every_objective(command):
    assert "9 planned, 0 stored already, 9 finished" in command("sweep", "a.db", "--study=study.toml", "--workers=1")[1]
    runs = blockshop.read_runs("a.db")
    assert runs.objective.tolist() == ["makespan"] * 2 + ["flowtime"] * 2 + ["tardiness"] * 2
    assert runs.seed.nunique() == 6
    bounds = dict(query("a.db", "SELECT objective, lower_bound FROM bounds"))
    for run in runs.itertuples():
        instance = blockshop.load(
            "orders.csv", due="Due", weight="Rank: as is" if run.objective == "flowtime" else None
        )
        again = blockshop.solve(instance, objective=run.objective, algorithm="ig", iterations=5, seed=run.seed)
        assert (run.cost, run.makespan, run.sequence) == (again.cost, again.makespan, again.sequence)
        assert run.improvements[-1][2] == run.cost >= max(run.lower_bound, bounds[run.objective])
    assert bounds["flowtime"] > runs.makespan.max()

    flags = ["sweep", "a.db", "--instances=orders.csv", "--algorithms=ig", "--iterations=5", "--objective=flowtime"]
    assert "1 stored already, 0 finished" in command(*flags, "--weight=Rank: as is")[1]
    assert "a different instance named orders for flow time" in command(*flags)[2]
    assert (
        "ig for flow time on orders with the budget 5" in command(*flags, "--weight=Rank: as is", "--iterations=6")[2]
    )

    assert command("report", "a.db", "--csv=runs.csv")[0] == command("merge", "b.db", "a.db")[0] == 0
    assert blockshop.read_runs("b.db").cost.tolist() == runs.cost.tolist()
    lines = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [float(line["cost"]) for line in lines] == runs.cost.tolist()
    assert "The flow time is given as" in command("import", "c.db", "runs.csv", "--instances=orders.csv")[2]


def test_an_instance_with_a_line_is_stored_and_given_to_a_function_whole():
    Path("copy.json").write_text(json.dumps(to_dict(LINE)))
    study = {"algorithms": "own.py:told", "objective": "tardiness", "iterations": 9, "workers": 1}
    assert blockshop.sweep("a.db", instances=[LINE, "copy.json"], **study).finished == 1
    assert json.loads(Path("told.json").read_text()) == ["tardiness", to_dict(LINE)]
    (run,) = blockshop.read_runs("a.db").itertuples()
    assert (run.sequence, run.cost, run.makespan) == ([0, 2, 1], 3.25, 20)
    assert [step[1:] for step in run.improvements] == [[1, 8.25], [2, 6.75], [3, 3.25]]


def test_an_argument_named_objective_that_a_parameter_sets_is_left_alone():
    algorithms = ["own.py:set_by_parameter[objective=backwards]"]
    blockshop.sweep("a.db", instances=[LINE], algorithms=algorithms, workers=1)
    assert blockshop.read_runs("a.db").sequence.tolist() == [[2, 1, 0]]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"instances": "taillard", "objective": "flowtime,changeover_time"}, "ta001 has none"),
        ({"instances": ["ta001", LINE]}, "line. neh does not support .*releases or setups"),
        ({"instances": "ta001", "objective": "tardiness", "algorithms": "own.py:told"}, "ta001 has none"),
        ({"instances": "orders.csv", "objective": "lateness"}, "Unknown objective"),
        ({"instances": "ta001", "weight": "Rank"}, "none of the instances is a file"),
        ({"instances": "orders.csv", "due": ["Due"]}, "due must name a column"),
        ({"instances": "orders.csv", "blank_as_no_deadline": "no"}, "must be true or false"),
        (
            {"instances": [blockshop.Instance([[10**12]], name="a", weights=[10**12])], "objective": "flowtime"},
            "64 bits",
        ),
    ],
)
def test_what_cannot_be_run_is_refused_when_the_study_is_planned(monkeypatch, study, message):
    plain_only = replace(registry.ALGORITHMS["neh"], features=())
    monkeypatch.setitem(registry.ALGORITHMS, "neh", plain_only)
    with pytest.raises(blockshop.InputError, match=message):
        blockshop.sweep("a.db", **{"algorithms": "neh"} | study)
    assert not Path("a.db").exists()


def test_due_dates_that_were_passed_over_do_not_keep_a_sweep_for_the_makespan_from_resuming():
    study = {"instances": "shop.json", "algorithms": "neh", "workers": 1}
    Path("shop.json").write_text('{"times": [[1, 2], [3, 4]]}')
    blockshop.sweep("a.db", **study)
    Path("shop.json").write_text('{"times": [[1, 2], [3, 4]], "due": [5, 6], "weights": [1, 2]}')
    assert blockshop.sweep("a.db", **study).missing == 0
    Path("shop.json").write_text('{"times": [[1, 2], [3, 4]], "releases": [5, 6]}')
    with pytest.raises(blockshop.InputError, match="a different instance"):
        blockshop.sweep("a.db", **study)


def test_the_default_for_a_sheet_with_due_dates_stays_tardiness_beside_runs_for_the_makespan():
    study = {"instances": "orders.csv", "algorithms": ["neh", {"algorithm": "neh", "objective": "makespan"}]}
    assert blockshop.sweep("a.db", **study, workers=1).finished == 2
    assert blockshop.sweep("a.db", **study, workers=1).missing == 0
    assert sorted(blockshop.read_runs("a.db").objective) == ["makespan", "tardiness"]


def test_a_column_is_not_a_machine_for_one_objective_and_the_weights_for_another():
    Path("shop.csv").write_text(ORDERS.replace("Rank", "Value added"))
    blockshop.sweep(
        "a.db", instances="shop.csv", algorithms="neh", objective="flowtime", weight="Value added", workers=1
    )
    with pytest.raises(blockshop.InputError, match="holds shop with 4 jobs on 2 machines, not 4 on 3"):
        blockshop.sweep("a.db", instances="shop.csv", algorithms="neh")


def imported(command, text, *flags):
    """In the order A B C D the jobs are completed at 7, 12, 14.5 and 15.5."""
    Path("runs.csv").write_text(text)
    return command("import", "a.db", "runs.csv", "--instances=orders.csv", *flags)


def test_imported_runs_take_their_objective_from_the_flag_or_from_a_column(command):
    assert imported(command, "instance,algorithm,sequence,cost\norders,x,A B C D,15\n", "--objective=tardiness")[0] == 0
    text = "instance,algorithm,sequence,objective\norders,x,A B C D,Flow time\norders,x,A B C D,makespan\n"
    assert "--objective says tardiness" in imported(command, text, "--objective=tardiness")[2]
    assert imported(command, text, "--weight=Rank: as is")[0] == 0
    runs = blockshop.read_runs("a.db")
    assert runs[["objective", "cost", "makespan", "replication"]].values.tolist() == [
        ["makespan", 15.5, 15.5, 1],
        ["flowtime", 90, 15.5, 1],
        ["tardiness", 15, 15.5, 1],
    ]


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("changeover_time", "changeover_time"),
        ("Changeover time", "changeover_time"),
        ('"Flow time=1e-1, changeover_time=2"', "flowtime=0.1,changeover_time=2"),
    ],
)
def test_an_imported_objective_may_be_any_term_or_sum(command, cell, name):
    status, _, errors = imported(
        command, f"instance,algorithm,sequence,objective\norders,x,A B C D,{cell}\n", *CHANGING
    )
    assert status == 0, errors
    assert blockshop.read_runs("a.db").objective.tolist() == [name]


@pytest.mark.slow
def test_every_term_is_swept_bounded_reported_and_imported_again(command):
    objectives = [*TERMS, "makespan=2,tardiness", "late=200,changeover_cost=0.5"]
    flags = ["--instances=orders.csv", *CHANGING, "--changeover-cost=7.5"]
    entries = ", ".join(f'{{ algorithm = "ig", objective = "{objective}" }}' for objective in objectives)
    Path("terms.toml").write_text(f"iterations = 5\nbounds = 0.1\nalgorithms = [{entries}]")
    status, _, errors = command("sweep", "a.db", "--study=terms.toml", "--workers=1", *flags)
    assert status == 0, errors
    costs = dict(query("a.db", "SELECT objective, cost FROM runs"))
    bounds = dict(query("a.db", "SELECT objective, lower_bound FROM bounds"))
    assert sorted(costs) == sorted(bounds) == sorted(objectives)
    assert all(bounds[objective] <= costs[objective] for objective in objectives)

    assert command("report", "a.db", "--csv=runs.csv")[0] == 0
    assert command("import", "b.db", "runs.csv", *flags)[0] == 0
    assert dict(query("b.db", "SELECT objective, cost FROM runs")) == costs


@pytest.mark.parametrize("column", ["cost", "tardiness"])
def test_an_imported_cost_is_checked(command, column):
    text = f"instance,algorithm,sequence,{column}\norders,x,A B C D,14\n"
    assert (
        "line 2: The tardiness is given as 14, but the sequence has 15"
        in imported(command, text, "--objective=tardiness")[2]
    )


@pytest.mark.parametrize(
    ("cells", "complaint"), [("Cmax,15.5", "Unknown objective 'cmax'"), (",15", "The makespan is given as 15, but")]
)
def test_an_imported_objective_or_cost_is_never_passed_over(command, cells, complaint):
    assert complaint in imported(command, f"instance,algorithm,sequence,objective,cost\norders,x,A B C D,{cells}\n")[2]


@pytest.mark.slow
def test_different_lines_of_one_size_share_a_gpu_and_give_what_a_core_gives(monkeypatch):
    times = LINE.times.tolist()
    lines = [LINE, blockshop.Instance(times, name="bare"), blockshop.Instance(times, name="buffered", buffers=1)]
    algorithms = ["ig", {"algorithm": "ig", "objective": "flowtime"}]
    study = {"instances": lines, "algorithms": algorithms, "iterations": 2, "workers": 1}
    blockshop.sweep("cpu.db", **study, backend="cpu")
    monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
    blockshop.sweep("gpu.db", **study, backend="gpu")
    assert outcomes("gpu.db") == outcomes("cpu.db")
    assert query("gpu.db", "SELECT DISTINCT backend, batch FROM runs") == [("gpu", 3)]
