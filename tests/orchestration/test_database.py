"""Stores that are damaged, foreign or read-only, and disks whose locks do not work."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

import blockshop
from blockshop.cli import main
from blockshop.orchestration.store import database
from tests.orchestration.support import ROOT, need, outcomes, query, without_locks

NEH = ["--instances=ta001", "--algorithms=neh"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Its large instance takes overflow pages, in which SQLite's own check sees no damage."""
    store = tmp_path_factory.mktemp("sound") / "sound.db"
    instances = ["VFR10_5_[12]", blockshop.generate(300, 20)]
    blockshop.sweep(store, instances=instances, algorithms="igq2", iterations=2, replications=4, workers=1)
    return store


@pytest.fixture
def store(sound, tmp_path):
    (tmp_path / "stores").mkdir()
    return shutil.copy(sound, tmp_path / "stores/a.db")


def assert_refused_everywhere(store, command, complaint):
    before = store.read_bytes()
    runs = store.with_name("runs.csv")
    runs.write_text("instance,algorithm,sequence\nVFR10_5_1,x,1 2 3 4 5 6 7 8 9 10\n")
    for arguments in (
        ["sweep", store, *NEH],
        ["sweep", store, *NEH, "--dry-run"],
        ["merge", "new.db", store],
        ["import", store, runs],
        ["report", store],
    ):
        status, _, errors = command(*arguments)
        assert status == 2 and complaint in errors and str(store) in errors
    with pytest.raises(blockshop.InputError, match=complaint):
        blockshop.read_runs(store)
    assert store.read_bytes() == before and not Path("new.db").exists()


@pytest.mark.parametrize("kept", [-1, -1000, -4096, -5000, 4096, 200, 50, 1])
def test_a_store_that_is_cut_short_is_refused(store, command, kept):
    store.write_bytes(store.read_bytes()[:kept])
    assert_refused_everywhere(store, command, "last 1,000 bytes are missing" if kept == -1000 else "damaged")


def test_an_empty_shard_is_pointed_out(store, command):
    store.write_bytes(b"")
    assert "a.db is empty" in command("merge", "new.db", store)[2]


@pytest.mark.parametrize("filler", [b"\0", pytest.param(b"\xfe", marks=pytest.mark.slow)])
def test_an_overwritten_block_is_noticed_unless_it_held_nothing(sound, store, filler, caplog):
    def contents(path):
        return [query(path, f"SELECT * FROM {table}") for table in ("instances", "algorithms", "plan", "runs")]

    whole, refusals = sound.read_bytes(), 0
    for start in range(0, len(whole), 512):
        store.write_bytes(whole[:start] + filler * 512 + whole[start + 512 :])
        try:
            runs = blockshop.read_runs(store)
        except blockshop.InputError as error:
            assert "damaged" in str(error)
            refusals += 1
        else:
            assert ("damaged" in caplog.text and len(runs) < 12) or contents(store) == contents(sound), start
            caplog.clear()
    assert refusals > 50


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE bounds",
        "DELETE FROM plan",
        "DELETE FROM instances",
        "UPDATE instances SET data = '{}' WHERE data NOT NULL",
        "UPDATE plan SET replications = 'x'",
        "UPDATE algorithms SET parameters = '[['",
        "UPDATE plan SET budget = CAST(x'ff' AS TEXT)",
        "PRAGMA user_version = 0",
    ],
)
def test_a_store_with_impossible_contents_is_refused(store, command, statement):
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript(statement)
    assert_refused_everywhere(store, command, "damaged")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("cost = cost - 64", r"replication 2 of 'igq2' on 'VFR10_5_2' has the makespan \d+, but its sequence gives"),
        ("makespan = makespan + 1", "but its sequence gives"),
        ("sequence = '[0,1,2,3,4,5,6,7,8,9]'", "but its sequence gives"),
        ("improvements = '[[0,0,1]]'", "ends at 1, below its cost"),
        ("lower_bound = lower_bound + 1024", "has a lower bound of"),
        ("makespan = 'x'", "wrong kind"),
        ("sequence = replace(sequence, '7', '8')", "no valid sequence"),
        ("improvements = '[['", "cannot be read in the column improvements"),
        ("host = CAST(x'ff' AS TEXT)", "cannot be read in the column host"),
    ],
)
def test_a_damaged_run_is_named_left_out_and_made_anew(sound, store, workers_in_this_process, change, complaint):
    row = "WHERE instance = 'VFR10_5_2' AND replication = 2"
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript(f"UPDATE runs SET {change} {row}")
    before = store.read_bytes()
    assert outcomes(store) == [run for run in outcomes(sound) if (run[0], run[2]) != ("VFR10_5_2", 2)]
    assert re.search(f"Damaged runs are left out .*{complaint}", " ".join(blockshop.report(store).warnings))
    assert store.read_bytes() == before

    ((finished,),) = query(store, f"SELECT finished FROM runs {row}")
    study = {"instances": "VFR10_5_[12]", "algorithms": "igq2", "iterations": 2, "replications": 4}
    assert blockshop.sweep(store, **study).finished == 1
    assert outcomes(store) == outcomes(sound) and blockshop.report(store).warnings == []
    ((kept,),) = query(store, f"SELECT damaged_row FROM failures {row}")
    assert kept.startswith(b"'VFR10_5_2','igq2','',2,") and kept.endswith(f"'{finished}'".encode())


def test_a_sound_shard_makes_up_for_a_damaged_run_of_another(sound, store, command):
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript("UPDATE runs SET cost = 1 WHERE rowid = 1")
    status, _, errors = command("merge", "new.db", store, sound)
    assert status == 0 and "a.db is damaged: replication" in errors
    assert outcomes("new.db") == outcomes(sound)


def test_a_bound_above_a_run_is_set_aside(sound, store, caplog):
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript(
            "INSERT INTO bounds (instance, time_limit, objective, lower_bound) "
            "VALUES ('VFR10_5_1', 1, 'makespan', 9999)"
        )
    assert outcomes(store) == outcomes(sound)
    assert "the bound on 'VFR10_5_1' has a lower bound of 9999" in caplog.text


@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_a_changed_sum_is_noticed(tmp_path, caplog, objective):
    copy = shutil.copy(ROOT / "tests/release/0.2.0/store.db", tmp_path)
    with closing(sqlite3.connect(copy)) as connection:
        connection.executescript(f"UPDATE runs SET cost = cost - 0.5 WHERE objective = '{objective}'")
    assert objective not in set(blockshop.read_runs(copy).objective)
    assert re.search(r"has the (flow time|tardiness) .*, but its sequence gives", caplog.text)


def test_sqlite_opens_the_address_of_a_store_on_a_network_drive(sound):
    assert database._uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
    assert database._uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"
    on_a_share = database._uri(PureWindowsPath(f"/{sound}"))  # Linux takes //tmp/folder for /tmp/folder
    with closing(sqlite3.connect(f"{on_a_share}?mode=ro", uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (12,)


def kill_a_writer_in_mid_commit(store):
    changes = "PRAGMA cache_size = 1; BEGIN; DELETE FROM runs; CREATE TABLE x AS SELECT zeroblob(1000000)"
    script = f"import os, sqlite3; c = sqlite3.connect({str(store)!r}); c.executescript({changes!r}); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert store.with_name("a.db-journal").exists()


def test_a_store_whose_writer_died_in_mid_commit_can_be_read(sound, store):
    assert query(store, "PRAGMA journal_mode") == [("delete",)]
    kill_a_writer_in_mid_commit(store)
    assert outcomes(store) == outcomes(sound)


def run_command(prefix, *arguments, environment=os.environ):
    command = [*prefix, sys.executable, "-m", "blockshop", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=60)


def make_read_only(store, part):
    """Returns the start of a command line under which that part cannot be written, even by root."""
    if part == "file system":
        prefix = ["unshare", "-rm", "sh", "-c", 'mount --bind -o ro "$0" "$0" && exec "$@"', str(store.parent)]
    else:
        (store if part == "file" else store.parent).chmod(0o555)
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else ["env"]
    need(shutil.which(prefix[0]) and subprocess.run([*prefix, "true"]).returncode == 0, prefix[0])
    return prefix


@pytest.mark.parametrize(
    "part", ["folder", *(pytest.param(part, marks=pytest.mark.slow) for part in ("file", "file system"))]
)
def test_a_store_that_cannot_be_written_is_reported_even_if_its_writer_died(sound, store, command, part):
    kill_a_writer_in_mid_commit(store)
    done = run_command(make_read_only(store, part), "report", store)
    assert (done.stderr, done.stdout) == ("", command("report", sound)[1])


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK"])
def test_where_locks_do_not_work_a_store_is_read_and_writing_names_the_cause(sound, store, tmp_path, error):
    environment = without_locks(error, tmp_path)
    shard = shutil.copy(sound, tmp_path)
    for target in (store, tmp_path / "new.db"):
        done = run_command([], "merge", target, shard, environment=environment)
        assert done.returncode == 2 and f"Cannot write {target}: file locks do not work" in done.stderr


def test_a_store_that_is_locked_for_a_moment_is_waited_for(sound, store):
    script = "import sqlite3, sys, time; c = sqlite3.connect(sys.argv[1]); c.execute('BEGIN EXCLUSIVE'); print()"
    with subprocess.Popen(
        [sys.executable, "-uc", f"{script}; time.sleep(0.5)", store], stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert main(["merge", str(store), str(store)]) == 0


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        (None, "not a Blockshop store"),
        ("CREATE TABLE runs (precious)", "not a Blockshop store"),
        (f"PRAGMA application_id = {int.from_bytes(b'BkSh')}; PRAGMA user_version = 4", "version 4, newer"),
    ],
)
def test_a_foreign_or_newer_file_is_refused_and_left_alone(tmp_path, capsys, script, complaint):
    file = tmp_path / "a.db"
    if script:
        with closing(sqlite3.connect(file)) as connection:
            connection.executescript(script)
    else:
        file.write_text("my thesis\n")
    before = file.read_bytes()
    for command in (["sweep", str(file), *NEH], ["report", str(file)], ["merge", str(file), str(file)]):
        assert main(command) == 2
        assert complaint in capsys.readouterr().err
    assert file.read_bytes() == before and list(tmp_path.iterdir()) == [file]


def test_a_path_that_cannot_be_a_store_is_refused(tmp_path, capsys):
    (tmp_path / "one byte").write_text("x")
    for path, complaint in {"no/a.db": "no folder", ".": "cannot be opened", "one byte": "not a Blockshop"}.items():
        assert main(["sweep", str(tmp_path / path), *NEH]) == 2
        assert complaint in capsys.readouterr().err
    assert main(["report", str(tmp_path / "absent.db")]) == 2
    assert "There is no store" in capsys.readouterr().err
