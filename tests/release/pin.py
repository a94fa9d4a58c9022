"""Writes the fixtures of release 0.2.0 into a new folder beside this file. Only that release may run it:

git archive 2544408 --prefix=release/ | tar -x -C FOLDER
PYTHONPATH=FOLDER/release python tests/release/pin.py

Those of 0.1.0 were written by this file as it stands in that commit, with an export of 1423d81.
"""

import contextlib
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import program
import replays
import stored

import blockshop
from blockshop.instances import serial
from blockshop.solver import records


def write_json(path, entries):
    """A line for each entry."""
    lines = [f"{json.dumps(name)}: {json.dumps(program.plain(value))}" for name, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def succeed(*arguments):
    assert program.command(*arguments)[0] == 0, arguments


def copy_store(name, folder):
    with contextlib.closing(sqlite3.connect(name)) as store:
        for table in ("runs", "bounds"):
            store.execute(f"UPDATE {table} SET host = 'node' WHERE host IS NOT NULL")
        store.commit()
        store.execute("VACUUM")
    shutil.copy(name, folder)


def pin_store(folder):
    """The store lacks a third of its study, and the runs that the release then made are pinned too."""
    for shard in ("1/3", "2/3"):
        stored.sweep_study("store.db", shard=shard)
    stored.sweep_notebook("store.db", replications=2)
    blockshop.sweep("store.db", instances="VFR10_5_1", algorithms="neh", iterations=20, bounds=20, workers=1)
    succeed("import", "store.db", "theirs.csv")
    copy_store("store.db", folder)

    found = {"python": sys.version_info[:2], "runs": program.runs_in("store.db")}
    found["missing"] = stored.sweep_study("store.db").finished
    found["resumed"] = program.runs_in("store.db")
    stored.sweep_notebook("store.db", replications=3)
    found["widened"] = [run for run in program.runs_in("store.db") if run["algorithm"].startswith("priority")]
    return found


def pin_dated(folder):
    stored.sweep_dated("dated.db")
    copy_store("dated.db", folder)
    stored.sweep_dated("dated.db", replications=2)
    weighted = stored.scheduled(blockshop.load("dated.csv", line="priority.toml"))
    write_json(folder / "dated.json", {"widened": program.runs_in("dated.db"), "weighted": weighted})


def pin_plans(folder):
    found = {}
    for name, arguments in stored.PLANS.items():
        succeed("solve", *arguments, "--output", name)
        shutil.copy(name, folder)
        succeed("evaluate", *stored.REPLANS[name], "--replan", name, "--output", "next.json")
        found[f"after {name}"] = program.steady(json.loads(Path("next.json").read_text()))
    return found


def pin_instances(folder):
    found = {"line": stored.scheduled(blockshop.load("plant/week.csv", **stored.LINE))}
    for name, instance in zip(stored.INSTANCES, stored.instances(), strict=True):
        (folder / name).write_text(json.dumps(serial.to_dict(instance)))
        found[name] = stored.scheduled(blockshop.load(folder / name))
    return found


def pin_records(folder):
    """A file for each objective, as a user has them."""

    found = {}
    for objective, name in (("makespan", "ta051"), ("flowtime", "VFR20_5_1")):
        result = blockshop.solve(blockshop.load(name), algorithm="neh", objective=objective)
        record = records.Record(name, result.cost, 1000, '=NEH, "as is"', result.sequence, objective)
        records.add([record], records.own_file(objective), objective)
        shutil.copy(records.own_file(objective), folder)
        found[f"{objective} record"] = [name, result.cost, result.sequence]
    return found


def main():
    folder = Path(__file__).absolute().with_name(blockshop.__version__)
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["BLOCKSHOP_RECORDS"] = str(Path(scratch, "records.csv"))
        shutil.copytree(program.INPUTS, scratch, dirs_exist_ok=True)
        found = pin_plans(folder) | pin_instances(folder) | pin_records(folder) | pin_store(folder)
        pin_dated(folder)
    write_json(folder / "stored.json", found)
    write_json(folder / "replays.json", {case: replays.replay(case) for case in replays.CASES_OF_0_2_0})


if __name__ == "__main__":
    main()
