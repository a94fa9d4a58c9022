"""The user's own imported files are part of a run's identity, and travel with the run."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import blockshop
from blockshop.orchestration.planning import make_plan
from blockshop.orchestration.store.store import pooled
from tests.orchestration.support import PROJECT, query, write_project

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workers_in_this_process")]

STUDY = {"instances": "VFR10_5_1", "algorithms": "search.py:search", "iterations": 1, "workers": 1}
RELEASED = {"search.py": "from moves import order\n\n\ndef search(instance, seed):\n    return order(seed)\n"}
RELEASED["moves.py"] = "import random\n\n\ndef order(seed):\n    return random.Random(seed).sample(range(10), 10)\n"
RELEASED_VERSION = "d54028d044b9"  # what release 0.1.0 gives these files
RELEASED_SEEDS = [17013738913069, 121008715071664]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def function_of(algorithm):
    return make_plan({"instances": "ta001", "algorithms": algorithm}, Path())[0].variant.function


def test_every_way_of_importing_is_followed_and_libraries_are_not(tmp_path):
    write_project(tmp_path, PROJECT)
    function = function_of("lab.search:search[move=by_parameter]")
    found = {Path(module.path).relative_to(tmp_path).as_posix() for module in function.imports if module.path}
    assert found == {name for name in PROJECT if "unused" not in name and name.endswith(".py")} - {"lab/search.py"}
    assert "numpy" in function.libraries


def test_the_digest_ignores_the_place_and_the_line_ends(tmp_path):
    write_project(tmp_path / "here", RELEASED)
    write_project(tmp_path / "there", {name: text.replace("\n", "\r\n") for name, text in RELEASED.items()})
    assert function_of("here/search.py:search").digest == function_of("there/search.py:search").digest


def test_the_runs_use_the_files_as_they_were_at_the_start_and_need_none_on_the_disk(tmp_path):
    def remove_the_code(_):
        for file in (tmp_path / "project").rglob("*.py"):
            file.unlink()

    write_project(tmp_path / "project", PROJECT)
    study = STUDY | {"algorithms": "project/lab/search.py:search[move=by_parameter]"}
    assert blockshop.sweep("a.db", **study, progress=remove_the_code).finished == 1


def test_a_module_still_finds_the_data_beside_it(tmp_path):
    search = """
import importlib.resources, pathlib, package
def search(instance):
    first = pathlib.Path(__file__).with_name("first.txt").read_text()
    second = (importlib.resources.files(package) / "second.txt").read_text()
    return [int(job) for job in first + second]
"""
    files = {"search.py": search, "first.txt": "01234", "package/__init__.py": "", "package/second.txt": "56789"}
    write_project(tmp_path, files)
    assert blockshop.sweep("a.db", **STUDY).finished == 1


def test_a_traceback_names_the_users_file_and_shows_its_line(tmp_path):
    write_project(tmp_path, RELEASED | {"moves.py": "def order(seed):\n    return 1 / 0\n"})
    blockshop.sweep("a.db", **STUDY)
    assert (
        f'"{tmp_path}/moves.py", line 2, in order\n    return 1 / 0'
        in query("a.db", "SELECT error FROM failures")[0][0]
    )


def test_an_import_that_cannot_be_foreseen_is_pointed_out(tmp_path, caplog):
    search = "def search(instance, seed):\n    return __import__('sevom'[::-1]).order(seed)\n"
    write_project(tmp_path, RELEASED | {"search.py": search})
    assert blockshop.sweep("a.db", **STUDY, replications=2).finished == 2
    assert caplog.text.count("moves.py by a name that it computes") == 1


@pytest.mark.parametrize(("text", "complaint"), [("import os\nos._exit(3)", "exit status 3"), ("exit()", "SystemExit")])
def test_a_module_that_ends_its_process_is_refused(tmp_path, text, complaint):
    write_project(tmp_path, {"search.py": text})
    with pytest.raises(blockshop.InputError, match=f"Cannot load .*search.py.*{complaint}"):
        blockshop.sweep("a.db", **STUDY)


def missing(store, **changes):
    return blockshop.sweep(store, **STUDY | changes, dry_run=True).missing


def edit(file):
    Path(file).write_text(Path(file).read_text().replace("10), 10)", "10), 10)[::-1]"))


def test_after_an_edit_to_an_import_the_runs_are_made_anew_and_undoing_it_brings_the_old_ones_back(tmp_path, caplog):
    write_project(tmp_path, RELEASED)
    blockshop.sweep("a.db", **STUDY)
    edit("moves.py")
    assert blockshop.sweep("a.db", **STUDY).finished == 1 and "has changed" in caplog.text
    old, new = query("a.db", "SELECT version, sequence FROM runs ORDER BY rowid")
    assert old[0] != new[0] and json.loads(old[1]) == json.loads(new[1])[::-1]
    assert json.loads(query("a.db", "SELECT modules FROM imports")[0][0]) == {"moves": RELEASED["moves.py"]}
    write_project(tmp_path, RELEASED)
    assert missing("a.db") == 0


@pytest.fixture(scope="module")
def made_today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    write_project(folder, RELEASED)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        blockshop.sweep("today.db", **STUDY, replications=2)
    return folder / "today.db"


@pytest.fixture
def released(made_today, tmp_path):
    """The first of two runs, as a store of release 0.1.0 has it once it is migrated."""
    write_project(tmp_path, RELEASED)
    with closing(sqlite3.connect(shutil.copy(made_today, "released.db"))) as store:
        store.executescript("DELETE FROM imports; DELETE FROM runs WHERE replication = 2")
        for table in ("algorithms", "plan", "runs"):
            store.executescript(f"UPDATE {table} SET version = '{RELEASED_VERSION}'")
    return "released.db"


def test_a_released_store_resumes_with_its_seeds_and_notices_edits_from_then_on(released, made_today, caplog):
    assert blockshop.sweep(released, **STUDY, replications=2).finished == 1
    assert "taken to be unchanged: moves.py. Modified or copied since the first run: moves.py" in caplog.text
    assert query(released, "SELECT version, seed FROM runs") == [(RELEASED_VERSION, seed) for seed in RELEASED_SEEDS]
    assert blockshop.read_runs(made_today).seed.tolist() == RELEASED_SEEDS
    caplog.clear()
    assert missing(released, replications=2) == 0 and not caplog.text
    edit("moves.py")
    assert missing(released, replications=2) == 2


def test_shards_pool_by_their_code_whichever_release_began_them(released, made_today):
    def versions(*stores):
        with pooled(stores) as store:
            return [len({row["version"] for row in store.rows(table)}) for table in ("runs", "imports")]

    edited = shutil.copy(released, "edited.db")
    blockshop.sweep(released, **STUDY)
    assert versions(released, made_today) == versions(made_today, released) == versions(edited, released) == [1, 1]
    edit("moves.py")
    blockshop.sweep(edited, **STUDY)
    assert versions(released, edited) == [2, 2]
