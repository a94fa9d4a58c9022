"""An earlier store is read as it is, and is migrated in one transaction when it is written to."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import blockshop
from blockshop.orchestration.store import database, schema
from blockshop.reports.study import notes
from blockshop.reports.study.study import Study
from tests.orchestration.support import ROOT, outcomes, query

pytestmark = pytest.mark.usefixtures("workers_in_this_process")

RELEASED = ROOT / "tests/release/0.1.0/store.db"
TABLES = ("instances", "algorithms", "plan", "runs", "bounds", "failures")

# Dies just before the statement with this number. With so small a cache, the file has been written to by then.
KILLED_WRITER = """
import os, signal, sys
from blockshop.orchestration.store import migration
from blockshop.orchestration.store import database

def migrate(connection, migrate=migration.migrate, statements=iter(range(int(sys.argv[2]), -1, -1))):
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(lambda _: next(statements) or os.kill(os.getpid(), signal.SIGKILL))
    migrate(connection)

migration.migrate = migrate
with database.writing(sys.argv[1]) as connection:
    connection.commit()
"""


@pytest.fixture
def store(tmp_path):
    return shutil.copy(RELEASED, tmp_path / "a.db")


def version(store):
    return query(store, "PRAGMA user_version")[0][0]


def contents(store):
    return {table: query(store, f"SELECT * FROM {table}") for table in TABLES}


def change(store, script):
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript(script)


def migrate(store):
    with database.writing(store) as connection:
        connection.commit()


def test_reading_and_a_refused_command_leave_the_file_as_it_is(store, command):
    runs = blockshop.read_runs(store)
    assert runs.cost.tolist() == runs.makespan.tolist() and set(runs.objective) == {"makespan"}
    other_budget = ["sweep", store, "--instances=VFR10_5_1", "--algorithms=neh", "--seed=5", "--iterations=7"]
    assert "with the budget 20 iterations" in command(*other_budget)[2]
    assert command("sweep", store, "--instances=ta001", "--algorithms=ig", "--objective=flowtime", "--dry-run")[0] == 0
    assert store.read_bytes() == RELEASED.read_bytes()


def test_a_migrated_store_has_the_tables_of_a_new_one_and_takes_another_objective(store):
    tally = blockshop.sweep(store, instances="VFR10_5_1", algorithms="neh", seed=5, objective="flowtime", workers=1)
    assert (tally.finished, version(store)) == (1, 3)
    statements = dict(query(store, "SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
    for table in schema.tables():
        assert statements[table] == schema.tables()[table].statement
    assert statements.keys() == schema.tables().keys()
    assert outcomes(store)[:-1] == outcomes(RELEASED)


def test_a_store_of_version_2_keeps_every_value_and_is_known_to_have_had_the_wall_clock(tmp_path):
    released = ROOT / "tests/release/0.2.0/store.db"
    store = shutil.copy(released, tmp_path)
    change(store, "UPDATE plan SET time_limit = 5 WHERE rowid = 1; CREATE TABLE objectives AS SELECT 'mine'")
    before = contents(store)
    migrate(store)
    assert version(store) == 3 and query(store, "SELECT * FROM own_objectives") == [("mine",)]
    for table in ("instances", "algorithms", "plan", "runs", "bounds"):
        columns = ", ".join(name for _, name, *_ in query(released, f"PRAGMA table_info({table})"))
        assert query(store, f"SELECT {columns} FROM {table}") == before[table]
    assert set(query(store, "SELECT time_limit NOT NULL, clock FROM plan")) == {(1, "wall"), (0, None)}
    assert set(query(store, "SELECT seeds FROM algorithms WHERE method != 'imported'")) == {("own",)}


@pytest.mark.parametrize(("release", "key"), [("0.1.0", "'ta001'"), ("0.2.0", "'ta001', 'makespan'")])
def test_a_failed_bound_as_version_1_stored_it_is_still_named(tmp_path, release, key):
    """Release 0.2.0 left such a row as it was when it migrated."""
    store = shutil.copy(ROOT / f"tests/release/{release}/store.db", tmp_path)
    change(store, f"DELETE FROM bounds; INSERT INTO failures VALUES ({key}, '(bound)', '', 1, '2027', 'No room.')")
    assert "The bound failed on ta001. The last error: No room." in notes.warnings(Study([store]))


@pytest.mark.parametrize("statement", [8, 25, 40, "commit"])
def test_a_kill_in_mid_migration_loses_nothing(store, statement):
    if statement == "commit":
        traced = []
        with closing(sqlite3.connect(shutil.copy(store, store.with_name("b.db")))) as connection:
            connection.execute("BEGIN")
            connection.set_trace_callback(traced.append)
            database.migration.migrate(connection)
        statement = len(traced)
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITER, store, str(statement)], cwd=ROOT)
    assert killed.returncode == -9
    assert store.with_name("a.db-journal").exists() and store.read_bytes() != RELEASED.read_bytes()
    assert outcomes(store) == outcomes(RELEASED)
    assert (version(store), contents(store)) == (1, contents(RELEASED))
    migrate(store)
    assert (version(store), outcomes(store)) == (3, outcomes(RELEASED))


def test_what_a_user_has_added_to_the_store_is_kept(store):
    additions = """
        ALTER TABLE runs ADD COLUMN "my note" TEXT; ALTER TABLE runs ADD COLUMN cost REAL;
        UPDATE runs SET "my note" = 'seen', cost = 0.5;
        CREATE INDEX by_seed ON runs (seed);
        CREATE VIEW least AS SELECT min(makespan) FROM runs;"""
    change(store, additions)
    least = query(store, "SELECT * FROM least")
    migrate(store)
    assert query(store, 'SELECT DISTINCT "my note", own_cost, cost = makespan FROM runs') == [("seen", 0.5, 1)]
    assert query(store, "SELECT * FROM least") == least
    assert query(store, "SELECT tbl_name FROM sqlite_master WHERE name = 'by_seed'") == [("runs",)]


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE bounds",
        "ALTER TABLE runs DROP COLUMN host",
        "UPDATE plan SET replications = 'x'",
        "DELETE FROM plan",
    ],
)
def test_a_damaged_store_is_not_migrated(store, damage):
    change(store, damage)
    before = store.read_bytes()
    with pytest.raises(blockshop.InputError, match="damaged"):
        migrate(store)
    assert store.read_bytes() == before
