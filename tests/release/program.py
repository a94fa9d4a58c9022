"""A user's program that calls every public name, with every argument and flag, and notes what it can rely on.

It runs unchanged on each release. Times, and sequences that `auto` and `beam` may improve, are left out.
"""

import argparse
import contextlib
import csv
import inspect
import io
import json
import pickle
import shutil
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd

import blockshop
from blockshop.cli import main

INPUTS = Path(__file__).with_name("inputs")
TIMES = [[5, 9, 3], [8, 2, 7], [1, 6, 6], [4, 4, 9], [7, 1, 2], [3, 8, 5], [6, 3, 1]]
VARYING = {"seconds", "compile_seconds", "cpu_seconds", "blockshop", "host", "hardware", "versions", "finished"}


def plain(value):
    """The value as JSON would give it back."""
    return json.loads(json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item)))


def steady(fields):
    """The fields that do not depend on the clock, the machine or the release."""
    return {name: value for name, value in fields.items() if name not in VARYING}


def command(*arguments):
    """The command's exit status and what it printed."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue()


def printed_json(*arguments):
    status, output = command(*arguments, "--json")
    assert status == 0, arguments
    return steady(json.loads(output))


def described(instance):
    names = ("name", "n", "m", "times", "unit", "time_unit", "jobs", "machines")
    return {name: getattr(instance, name) for name in names}


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def runs_in(*stores):
    runs = blockshop.read_runs(*stores)
    runs["improvements"] = [trace and [step[1:] for step in trace] for trace in runs.improvements]
    records = runs.astype(object).where(runs.notna(), None).to_dict("records")
    return [steady(record) for record in records]


def signatures():
    """Each parameter's kind and default, and the place of those that may be given by position."""
    evaluator = blockshop.Evaluator
    callables = {name: getattr(blockshop, name) for name in blockshop.__all__ if not name.endswith("Error")}
    callables = {name: value for name, value in callables.items() if callable(value)}
    callables |= {name: getattr(evaluator, name) for name in ("makespans", "insertions", "best_moves")}
    found = {}
    for name, function in callables.items():
        found[name] = {}
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            entry = {"kind": parameter.kind.name}
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                entry["place"] = place
            if parameter.default is not parameter.empty:
                entry["default"] = repr(parameter.default)
            if parameter.kind is not parameter.VAR_KEYWORD:
                found[name][parameter.name] = entry
    return found


def flags():
    """Each command's flags, and their choices."""
    parsers = []
    with mock.patch.object(argparse.ArgumentParser, "print_help", lambda parser: parsers.append(parser)):
        main([])
    (commands,) = (action for action in parsers[0]._actions if action.choices)
    return {
        name: {
            flag: dict.fromkeys(action.choices or (), True)
            for action in parser._actions
            for flag in action.option_strings
        }
        for name, parser in commands.choices.items()
    }


def instances():
    named = blockshop.Instance(TIMES[:2], name="two", jobs=["A", "B"], machines=[1, 2, 3])
    frame = pd.DataFrame({"Job": ["A", "B"], "Cut": [1.5, 2], "Weld": [3, 4]})
    families = ("uniform", "job-correlated", "machine-correlated", "bottleneck")
    made = {
        "named": named,
        "pickled": pickle.loads(pickle.dumps(named)),
        "decimals": blockshop.Instance([[1.25, 2], [0, 0.5]], time_unit="hours"),
        "timedeltas": blockshop.Instance([[timedelta(minutes=2), timedelta(seconds=5)]]),
        "frame": blockshop.Instance(frame),
        "loaded frame": blockshop.load(frame),
        "open file": blockshop.load(io.StringIO("Job,A,B\nx,1,2\ny,3,4\n")),
        "benchmark": blockshop.load("VFR10_5_1"),
        "orders": blockshop.load("orders.csv"),
        **{family: blockshop.generate(4, 3, family=family, seed=2, longest=50) for family in families},
    }
    return {name: described(instance) for name, instance in made.items()}


def reading():
    """Every keyword of `load`, and the same as a flag."""
    Path("awkward.csv").write_bytes(
        "Week 9\nCode;Lots;Säge;Price;Total;Note;Oven\n7;2;1,5;9;4;3;2\n8;1;;9;5;3;6\n9;1;2;9;1;3;1\n".encode("cp850")
    )
    Path("several.json").write_text('[{"name": "a", "times": [[1, 2]]}, {"name": "b", "times": [[3, 4], [5, 6]]}]')
    Path("stations.csv").write_text("Row,A,B\nCut,1,2\nWeld,3,4\nPack,5,6\n")
    Path("long.csv").write_text("job,machine,time\nA,Cut,1\nA,Weld,2\nB,Cut,3\nB,Weld,4\n")
    book = openpyxl.Workbook()
    for title, time in (("First", 1), ("Second", 7)):
        sheet = book.create_sheet(title)
        for row in (["Job", "Cut", "Weld"], ["A", time, 2], ["B", 3, 4]):
            sheet.append(row)
    book.save("book.xlsx")
    awkward = {"header": 2, "job_column": "Code", "quantity_column": "Lots", "blank_as_zero": True}
    awkward |= {"decimal": "comma", "time_unit": "minutes", "encoding": "cp850"}
    cases = {
        "ignore and keep": ("awkward.csv", awkward | {"ignore": ["Note"], "keep": ["Total"]}),
        "machines": ("awkward.csv", awkward | {"machines": ["Oven", "Säge"]}),
        "pick": ("several.json", {"pick": "b"}),
        "sheet": ("book.xlsx", {"sheet": "Second"}),
        "job rows": ("stations.csv", {"layout": "job-rows"}),
        "machine rows": ("stations.csv", {"layout": "machine-rows"}),
        "long": ("long.csv", {"layout": "long"}),
    }
    found = {}
    for name, (path, options) in cases.items():
        arguments = []
        for option, value in options.items():
            arguments.append("--" + option.replace("_", "-"))
            if value is not True:
                arguments.append(",".join(value) if isinstance(value, list) else value)
        found[name] = described(blockshop.load(path, **options)) | {"flags": printed_json("evaluate", path, *arguments)}
    return found


def schedules():
    from matplotlib.figure import Figure

    instance = blockshop.load("orders.csv")
    schedule = blockshop.evaluate(instance, [5, 1, 0, 3, 2, 4])
    names = ("sequence", "makespan", "start", "finish", "departure", "blocked")
    found = {name: getattr(schedule, name) for name in names}
    found["constructed"] = blockshop.Schedule(instance, range(6)).makespan
    found["same instance"] = schedule.instance is instance

    blockshop.save(schedule, "plan.csv")
    blockshop.save(schedule, Path("plan.json"), start_date="2027-03-01 06:00")
    blockshop.save(schedule, "plan.xlsx", start_date=datetime(2027, 3, 1, 6))
    found["csv"] = rows_of("plan.csv")
    found["json"] = steady(json.loads(Path("plan.json").read_text()))
    book = openpyxl.load_workbook("plan.xlsx")
    found["sheets"] = dict.fromkeys(book.sheetnames, True)
    header, *rows = book["Operations"].values  # by name, as the changelog says: the orders may come first
    found["xlsx"] = [dict(zip(header, row, strict=True)) for row in rows]

    for suffix in ("html", "png", "svg", "pdf"):
        blockshop.draw(schedule, f"chart.{suffix}", start_date="2027-03-01 06:00")
        found[suffix] = Path(f"chart.{suffix}").read_bytes()[:4].hex()
    axes = Figure().subplots()
    blockshop.draw(schedule=schedule, to=axes)
    found["drawn on axes"] = axes.has_data()
    return found


def evaluator():
    instance = blockshop.Instance(TIMES)
    batch = np.array([[0, 1, 2, 3, 4], [6, 5, 4, 3, 2]])
    found = {}
    for backend in ("auto", "cpu"):
        evaluator = blockshop.Evaluator(instance, backend, threads=1)
        moves = source, target, value = evaluator.best_moves(sequences=batch)
        found[backend] = {
            "makespans": evaluator.makespans(sequences=batch.tolist()),
            "insertions": evaluator.insertions(sequences=batch, jobs=[6, 0]),
            "moves": [source, target, value],
            "by name": [moves.source, moves.target, moves.value],
            "type": str(value.dtype),
            "backend": evaluator.backend,
            "same instance": evaluator.instance is instance,
        }
    return found


def solving():
    instance = blockshop.load("VFR20_5_1")
    seen = []
    options = {"algorithm": "igq2", "time": 600, "iterations": 30, "target": 1, "seed": 4, "threads": 1}
    options |= {"backend": "cpu", "start": range(20), "parameters": {"destroy": [2, 3]}, "trace": True}
    result = blockshop.solve(instance, **options, replications=2, progress=seen.append)
    names = (
        "makespan sequence optimal stopped_by iterations algorithm seed backend objective parameters threads learning"
    )
    found = {name: getattr(result, name) for name in names.split()}
    found["improvements"] = [(best.iterations, best.makespan) for best in result.improvements]
    found["last"] = [result.improvements[-1].iterations, result.improvements[-1].makespan]
    found["progress"] = min(improvement.makespan for improvement in seen)
    found["schedule"] = result.schedule.makespan
    found["gap"] = result.gap == (result.makespan - result.lower_bound) / result.makespan
    found["timed"] = result.seconds >= result.improvements[-1].seconds >= 0 and result.compile_seconds >= 0

    runs = blockshop.replicate([instance, blockshop.load("ta001")], **options, replications=2, progress=None)
    found["replicate"] = [(run.seed, run.makespan, run.sequence) for run in runs]
    found["target"] = blockshop.solve(instance, algorithm="ig", target=1500).stopped_by
    return found


def proving():
    instance = blockshop.Instance(TIMES)
    cases = {
        "auto": {"beam_share": 0.5, "prices": False, "swaps": False, "population": 2, "memory": 100},
        "beam": {"width": 6000, "prices": False, "memory": 100},
        "exact": {"memory": 100},
        "cp": {"strengthen": False, "formulation": "circuit", "memory": 100},
        "milp": {"strengthen": True, "solver": "highs", "export": "model.lp", "memory": 100},
    }
    found = {}
    for algorithm, parameters in cases.items():
        result = blockshop.solve(instance, algorithm=algorithm, parameters=parameters, threads=1)
        found[algorithm] = {"makespan": result.makespan, "parameters": result.parameters}
        if algorithm != "beam":
            found[algorithm] |= {"optimal": result.optimal, "lower_bound": result.lower_bound}
    found["exported"] = Path("model.lp").exists()

    optimum = found["exact"]["makespan"]
    for method in ("instant", "assignment", "branching", "cp-sat"):
        bound = blockshop.bound(instance, time=60, threads=1, parameters={"method": method, "memory": 100})
        found[method] = 0 < bound.lower_bound <= optimum and bound.seconds >= 0
    two_machines = blockshop.Instance([times[:2] for times in TIMES])
    bound = blockshop.bound(two_machines, parameters={"method": "gilmore-gomory"})
    found["gilmore-gomory"] = [bound.lower_bound, bound.method, bound.optimal, isinstance(bound, blockshop.Bound)]
    return found


def errors():
    instance = blockshop.Instance(TIMES)
    mistakes = {
        "file": lambda: blockshop.load("no such file.csv"),
        "times": lambda: blockshop.Instance([[1, -2]]),
        "sequence": lambda: blockshop.evaluate(instance, [0, 0]),
        "algorithm": lambda: blockshop.solve(instance, algorithm="tabu"),
        "parameter": lambda: blockshop.solve(instance, parameters={"colour": 1}),
        "batch": lambda: blockshop.Evaluator(instance).makespans([[9]]),
        "store": lambda: blockshop.read_runs("no such store.db"),
        "back end": lambda: blockshop.solve(instance, algorithm="exact", backend="gpu"),
    }
    kinds = (blockshop.BlockshopError, blockshop.InputError, blockshop.BackendError, ValueError, RuntimeError)
    found = {}
    for name, mistake in mistakes.items():
        try:
            mistake()
        except Exception as error:
            found[name] = [kind.__name__ for kind in kinds if isinstance(error, kind)]
    return found


# The upgrade step for a sheet with quantities, which the releases themselves do not know.
BY_PIECE = {"by_piece": True} if "by_piece" in inspect.signature(blockshop.load).parameters else {}
BY_PIECE_FLAG = ["--by-piece"] * len(BY_PIECE)


def sweeping():
    seen = []
    options = {
        "instances": ["VFR10_5_[12]", blockshop.Instance(TIMES, name="seven"), Path("orders.csv")],
        "algorithms": ["ig[destroy=2]", {"algorithm": "qig", "name": "short", "parameters": {"episode": 2}}],
        "parameters": {"temperature": 0.3},
        "replications": 2,
        "time_factor": 10_000,
        "time": 600,
        "iterations": 10,
        "seed": 3,
        "threads": 1,
        "backend": "cpu",
        "workers": 1,
        "ray": False,
        **BY_PIECE,
    }
    planned = blockshop.sweep("dry.db", **options, bounds=1, dry_run=True)
    tallies = [blockshop.sweep(f"{part}.db", **options, shard=f"{part}/2", progress=seen.append) for part in (1, 2)]
    study = blockshop.sweep("dry.db", study="study.toml", dry_run=True)
    found = {
        "dry": [planned.planned, planned.missing, planned.core_hours > 0, study.planned],
        "tallies": [(tally.planned, tally.missing, tally.finished, tally.failed) for tally in tallies],
        "progress": {
            name: hasattr(seen[0], name) for name in ("finished", "failed", "total", "workers", "seconds_left")
        },
        "runs": runs_in("1.db", "2.db"),
    }

    flags = (
        "--instances VFR10_5_1 --algorithms ig,own.py:backwards --replications 2 --seed 1 --iterations 5 --threads 1"
    )
    flags += " --workers 1 --shard 1/1 --backend cpu --time 600 --time-factor 10000"
    outputs = "--csv runs.csv --html report.html --latex report.tex --figures figures --full"
    dry_run = "--instances ta001 --algorithms ig --set destroy=2 --bounds 1 --dry-run"
    found["statuses"] = [
        command("sweep", "flags.db", *flags.split())[0],
        command("sweep", "dry.db", *dry_run.split())[0],
        command("sweep", "dry.db", "--study", "study.toml", "--dry-run")[0],
        command("merge", "all.db", "1.db", "2.db", "flags.db")[0],
        command("import", "all.db", "theirs.csv", "--instances", "orders.csv", *BY_PIECE_FLAG)[0],
        command("report", "all.db", *outputs.split())[0],
        command("report", "all.db", "--algorithms", "tabu", "--hardware", "laptop")[0],
    ]
    found["merged"] = runs_in("all.db")
    columns = ("instance", "algorithm", "replication", "seed", "makespan", "sequence")
    found["csv"] = [{column: row[column] for column in columns} for row in rows_of("runs.csv")]
    found["written"] = [Path(name).exists() for name in ("report.html", "report.tex", "figures")]
    return found


def commands():
    search = "--algorithm qig --set episode=2 --time 600 --iterations 9 --target 0:01:00 --seed 2 --replications 2"
    search += " --threads 1 --backend cpu --start 0421,0420,=1+1,0413,0413,0412 --trace"
    search += " --objective makespan"  # the upgrade step for a sheet with due dates
    answer = ["--output", "solved.csv", "--gantt", "solved.svg", "--start-date", "2027-03-01 06:00"]
    solved = printed_json("solve", "orders.csv", *search.split(), *BY_PIECE_FLAG, *answer)
    solved["improvements"] = [steady(step) if isinstance(step, dict) else step[1:] for step in solved["improvements"]]
    sequence = ",".join(str(job) for job in range(10, 0, -1))
    record = printed_json("records", "VFR10_5_1")
    return {
        "solve": solved,
        "output": rows_of("solved.csv"),
        "evaluate": printed_json("evaluate", "VFR10_5_1", "--sequence", sequence),
        "bound": printed_json("bound", "VFR10_5_1", "--time", 60, "--threads", 1, "--set", "method=branching"),
        "instances": command("instances", "ta00[12]")[1].split(),
        "records": [record["version"], {name: name in record["records"][0] for name in record["records"][0]}],
        "add": command("records", "VFR10_5_1", "--add", sequence, "--found-by", "a guess")[0],
        "version": command("--version")[1].split()[0],
        "mistake": command("solve", "no such file.csv")[0],
    }


PARTS = (signatures, flags, instances, reading, schedules, evaluator, solving, proving, errors, sweeping, commands)


def run(part):
    """What one part finds. It writes to the working directory."""
    shutil.copytree(INPUTS, Path.cwd(), dirs_exist_ok=True)
    return plain(part())
