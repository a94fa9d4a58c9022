"""The command on a full disk, under a narrow code page and on a terminal."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import blockshop
from blockshop.cli import main
from blockshop.instances import benchmarks
from tests.reports.study.stores import true_store

ROOT = Path(__file__).parents[2]


def in_a_process(folder, *arguments, **streams):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": folder} | streams
    return subprocess.run([sys.executable, *arguments], env=os.environ | {"PYTHONPATH": str(ROOT)}, **options)


@pytest.fixture
def full_disk():
    if not Path("/dev/full").exists():
        pytest.skip("This system has no /dev/full.")
    with Path("/dev/full").open("w") as device:
        yield device


@pytest.mark.parametrize("arguments", ["--help", "instances", "instances ta001", "evaluate ta001 --output a.csv"])
def test_output_to_a_full_disk_is_an_error_of_one_line(tmp_path, full_disk, arguments):
    done = in_a_process(tmp_path, "-m", "blockshop", *arguments.split(), stdout=full_disk)
    assert done.returncode == 2
    assert done.stderr.removeprefix("Wrote a.csv.\n") == "blockshop: [Errno 28] No space left on device\n"
    assert (tmp_path / "a.csv").exists() == ("--output" in arguments)


def test_notices_to_a_full_disk_stop_nothing(tmp_path, full_disk):
    arguments = ("evaluate", ROOT / "examples/orders.csv", "--output", "a.csv", "--output", "b.csv", "--json")
    done = in_a_process(tmp_path, "-m", "blockshop", *arguments, stderr=full_disk)
    assert (done.returncode, json.loads(done.stdout)["makespan"]) == (0, 631)
    assert (tmp_path / "b.csv").exists()


ON_FULL_DISKS = """
import resource, signal, blockshop
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
import matplotlib.font_manager
for n, room in [(1, 0), (1, 500), (1, 3000), (20, 500), (20, 9000), (20, 12000), (200, 40000)]:
    schedule = blockshop.evaluate(blockshop.generate(n, 5), range(n))
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for write, path in [(blockshop.save, "a.xlsx"), (blockshop.draw, "a.pdf")][: 1 + (n == 1)]:
        try:
            write(schedule, path)
        except blockshop.InputError as error:
            print(error)
"""


def test_a_disk_that_fills_at_any_point_gives_no_traceback(tmp_path):
    pytest.importorskip("resource")
    done = in_a_process(tmp_path, "-B", "-c", ON_FULL_DISKS)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(re.findall(r"(?m)^Cannot write a\.(xlsx|pdf): ", done.stdout)) == 10
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["cp1251", "cp437", "ascii"])
def test_a_report_is_printed_under_any_code_page(tmp_path, monkeypatch, encoding):
    store = true_store(tmp_path / "a.db", "VFR10_5_[12]", {"ig": range(10), "订": range(10)[::-1]})
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), encoding))
    assert main(["report", str(store)]) == 0
    assert b"\\u8ba2" in printed.getvalue()


@pytest.fixture
def on_terminal(command, monkeypatch):
    """Runs the command on a terminal of 80 by 24, and returns what it printed."""

    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setenv("COLUMNS", "80")
            patch.setenv("LINES", "24")
            patch.setattr(sys.stdout, "isatty", lambda: True)
            return command(*arguments)[1]

    return run


def test_a_terminal_keeps_the_result_in_view(command, on_terminal):
    shown = on_terminal("evaluate", "VFR800_60_1")
    assert shown.startswith("Makespan")
    assert sum(1 + len(line) // 80 for line in shown.splitlines()) < 24
    listed, left_out = re.search(r"Sequence +([\d,]+),\.\.\.\n +and (\d+) more jobs; --output", shown).groups()
    assert listed == ",".join(map(str, range(1, 801 - int(left_out))))
    busiest = 1 + blockshop.load("VFR800_60_1").times.sum(axis=0).argmax()
    assert re.search(rf"(?m)^{busiest} .*%$", shown)
    assert "of the 60 machines" in shown

    piped = command("evaluate", "VFR800_60_1")[1]
    assert ",".join(map(str, range(1, 801))) in piped
    assert len(re.findall(r"(?m)^\d+ .*%$", piped)) == 60


def test_a_terminal_gets_a_short_answer_whole(command, on_terminal):
    assert on_terminal("evaluate", "VFR60_5_10") == command("evaluate", "VFR60_5_10")[1]


def test_the_demo_beats_the_published_makespan_with_the_default_solver(command):
    """The target ends the run. Its time is long, so that no load on the machine fails the test."""
    recipe = re.search(r"(?m)^demo:.*\n\t\S+blockshop (.*)$", (ROOT / "Makefile").read_text())[1]
    arguments = shlex.split(recipe)
    published = benchmarks.named(arguments[1]).published
    answer = json.loads(command(*arguments, "--time", 60, "--target", published - 1, "--json")[1])
    assert answer["algorithm"] == "auto"
    assert answer["makespan"] < published
