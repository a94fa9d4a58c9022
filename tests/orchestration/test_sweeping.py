import shutil

import pytest

import blockshop
from blockshop.cli import main
from tests.orchestration.support import OWN, ROOT, outcomes, query, stored

STUDY = {"instances": "VFR[12]0_5_[12]", "algorithms": "neh,igq2,ig[destroy=2]", "replications": 2, "iterations": 30}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    store = tmp_path_factory.mktemp("whole") / "whole.db"
    assert blockshop.sweep(store, **STUDY, workers=1).finished == 24
    return store


@pytest.fixture
def store(whole, tmp_path):
    return shutil.copy(whole, tmp_path / "copy.db")


def test_each_run_is_what_solve_gives_for_its_seed(whole):
    for run in blockshop.read_runs(whole).itertuples():
        algorithm = run.algorithm.partition("[")[0]
        instance = blockshop.load(run.instance)
        result = blockshop.solve(instance, algorithm=algorithm, iterations=30, seed=run.seed, parameters=run.parameters)
        assert (run.makespan, run.sequence, run.iterations) == (result.makespan, result.sequence, result.iterations)
        assert run.improvements[-1][2] == run.makespan
        assert run.seconds > 0 and run.cpu_seconds > 0 and run.host and run.hardware
        assert (run.backend, run.objective, run.versions["blockshop"]) == ("cpu", "makespan", blockshop.__version__)


def test_the_other_algorithms_that_are_said_to_repeat_do(tmp_path):
    blockshop.sweep(tmp_path / "a.db", instances="VFR30_5_1", algorithms="auto,beam,exact", iterations=5, workers=1)
    runs = blockshop.read_runs(tmp_path / "a.db")
    assert len(runs) == 3
    for run in runs.itertuples():
        terms = {"seed": run.seed, "parameters": run.parameters, "iterations": run.iteration_limit}
        assert run.sequence == blockshop.solve(blockshop.load(run.instance), algorithm=run.algorithm, **terms).sequence


@pytest.mark.slow
def test_shards_with_other_workers_and_orders_merge_into_the_same_rows(whole, tmp_path, capsys):
    shards = [tmp_path / f"{number}.db" for number in (1, 2)]
    blockshop.sweep(shards[0], **STUDY, shard="1/2", workers=3)
    blockshop.sweep(shards[1], **STUDY | {"algorithms": "ig[destroy=2],igq2,neh"}, shard="2/2", workers=1)
    assert [stored(shard) for shard in shards] == [12, 12]
    for added in (24, 0):
        assert main(["merge", str(tmp_path / "all.db"), *map(str, shards)]) == 0
        assert f"Runs: {added} added" in capsys.readouterr().out
    assert outcomes(tmp_path / "all.db") == outcomes(*shards) == outcomes(whole)


def test_the_same_sweep_adds_nothing_and_a_wider_one_only_what_is_missing(store):
    before = query(store, "SELECT * FROM runs")
    assert blockshop.sweep(store, **STUDY).missing == 0
    wider = STUDY | {"replications": 3, "instances": "VFR[12]0_5_[123]"}
    assert blockshop.sweep(store, **wider, dry_run=True).missing == 30
    seen = []
    assert blockshop.sweep(store, **wider, workers=1, progress=seen.append).finished == 30
    assert query(store, "SELECT * FROM runs")[:24] == before
    assert (seen[0].finished, seen[0].total) == (0, 30) and seen[0].seconds_left > 0


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"iterations": 31}, "budget 30 iterations, not 31 iterations"),
        ({"iterations": None, "time_factor": 1}, "budget 30 iterations, not 1·n·m ms"),
        ({"seed": 1}, "seed 0, not 1"),
        ({"algorithms": [{"name": "igq2", "algorithm": "qig"}]}, "method igq2, not qig"),
        ({"algorithms": [{"name": "igq2", "algorithm": "igq2", "parameters": {"alpha": 0.1}}]}, "parameters"),
        ({"instances": [blockshop.Instance([[1, 2]], name="VFR10_5_1")]}, "different instance named VFR10_5_1"),
    ],
)
def test_changed_terms_are_refused_and_change_nothing(store, change, complaint):
    before = store.read_bytes()
    with pytest.raises(blockshop.InputError, match=complaint):
        blockshop.sweep(store, **STUDY | change)
    assert store.read_bytes() == before


def test_another_budget_for_another_algorithm_is_pointed_out(store, caplog):
    blockshop.sweep(store, **STUDY | {"algorithms": "qig", "iterations": 99}, dry_run=True)
    assert "another budget: 30 iterations" in caplog.text


def test_stores_made_on_other_terms_do_not_merge(store, tmp_path, capsys):
    blockshop.sweep(tmp_path / "other.db", instances="VFR10_5_1", algorithms="igq2", iterations=1)
    assert main(["merge", str(store), str(tmp_path / "other.db")]) == 2
    assert "budget 30 iterations, not 1 iterations" in capsys.readouterr().err


def test_a_store_keeps_an_instance_from_a_file(tmp_path):
    file, store = tmp_path / "shop.csv", tmp_path / "a.db"
    file.write_text("job,saw,drill\n007,1.5,2\n=B,3,4.25\nC,5,1\n")
    blockshop.sweep(store, instances=[file], algorithms="ig", iterations=20)
    file.unlink()
    assert main(["report", str(store), "--csv", str(tmp_path / "runs.csv")]) == 0
    assert blockshop.read_runs(store).makespan.tolist() == [10.5]
    assert '"007,=B,C"' in (tmp_path / "runs.csv").read_text()


def test_failures_are_recorded_and_retried_and_do_not_end_the_sweep(tmp_path, capsys):
    broken, store = tmp_path / "broken", tmp_path / "a.db"
    broken.touch()
    command = ["sweep", str(store), "--instances=VFR10_5_[1-5]", f"--algorithms={OWN}:unreliable[broken={broken}]"]
    assert main([*command, "--workers=1"]) == 1
    assert "2 finished, 3 failed" in capsys.readouterr().out
    failures = query(store, "SELECT count(*), error FROM failures GROUP BY instance ORDER BY instance")
    for (attempts, error), cause in zip(failures, ("out of luck", "exit status 7", "twice"), strict=True):
        assert attempts == 3 and cause in error
    assert main(["report", str(store)]) == 0
    assert "3 of the missing runs failed" in capsys.readouterr().out
    broken.unlink()
    assert main([*command, "--workers=1"]) == 0
    assert stored(store) == 5


def test_an_edited_algorithm_is_run_anew_and_kept_apart(tmp_path, caplog):
    module = tmp_path / "annealing.py"
    shutil.copy(ROOT / "examples/annealing.py", module)
    study = {"instances": "ta001", "algorithms": f"{module}:search[temperature=0.3]", "iterations": 200}
    blockshop.sweep(tmp_path / "a.db", **study)
    assert blockshop.sweep(tmp_path / "a.db", **study).missing == 0
    module.write_text(module.read_text() + "# edited\n")
    assert blockshop.sweep(tmp_path / "a.db", **study).finished == 1
    assert "has changed" in caplog.text
    runs = blockshop.read_runs(tmp_path / "a.db")
    assert [name.rpartition("@")[2] for name in runs.algorithm] == [version[:6] for version in runs.version]
    for run in runs.itertuples():
        assert (run.iterations, run.stopped_by, run.parameters) == (200, "iterations", {"temperature": 0.3})
        assert (
            run.makespan == blockshop.evaluate(blockshop.load("ta001"), run.sequence).makespan < run.improvements[0][2]
        )


@pytest.mark.slow
def test_models_and_bounds_run_beside_the_heuristics(tmp_path, capsys):
    instances = [blockshop.generate(5, 3, seed=seed) for seed in (1, 2)]
    study = {"instances": instances, "algorithms": ["neh", {"algorithm": "cp", "time": 60}], "bounds": 60}
    assert blockshop.sweep(tmp_path / "a.db", **study, workers=1).finished == 6
    assert blockshop.sweep(tmp_path / "a.db", **study).missing == 0
    assert blockshop.sweep(tmp_path / "a.db", **study | {"bounds": 61}, dry_run=True).missing == 2
    optima = query(tmp_path / "a.db", "SELECT instance, makespan FROM runs WHERE algorithm = 'cp' AND optimal")
    assert sorted(query(tmp_path / "a.db", "SELECT instance, lower_bound FROM bounds")) == sorted(optima)


def test_runs_wider_than_any_node_are_refused_and_bind_the_store_to_nothing(tmp_path):
    with pytest.raises(blockshop.InputError, match="asks for 1000 cores"):
        blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="ig", threads=1000)
    assert blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="ig", dry_run=True).missing == 1
