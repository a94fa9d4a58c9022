from collections import Counter
from pathlib import Path

import pytest

import blockshop
from blockshop.cli import main
from blockshop.orchestration.executors.backlog import Backlog, Warnings
from blockshop.orchestration.plan import Shard
from blockshop.orchestration.planning import make_plan, read_study
from blockshop.orchestration.store.store import pooled
from tests.orchestration.support import OWN, ROOT, stored


def plan_of(**study):
    return make_plan({"instances": "ta001", **study}, Path())


def test_a_dry_run_prices_the_papers_protocol_and_writes_nothing(tmp_path, capsys):
    flags = ["--instances=vrf", "--algorithms=ig,igall,igq1,igq2,qig", "--replications=5", "--time-factor=25"]
    assert main(["sweep", str(tmp_path / "a.db"), *flags, "--dry-run"]) == 0
    assert capsys.readouterr().out == "Runs: 12,000 planned, 0 stored already, 12,000 to do: about 768 core-hours.\n"
    assert not list(tmp_path.iterdir())


def test_the_shipped_study_costs_what_it_says(tmp_path):
    tally = blockshop.sweep(tmp_path / "a.db", study=ROOT / "examples/paper.toml", dry_run=True)
    assert (tally.planned, tally.core_hours) == (480 * 11 * 5 + 240 + 480, pytest.approx(768 + 922 + 720, abs=1))


def test_a_study_file_gives_variants_their_own_terms(tmp_path):
    (tmp_path / "shop.csv").write_text("job,saw,drill\nA,1,2\nB,3,4\nC,5,1\n")
    (tmp_path / "study.toml").write_text("""
        instances = ["*.csv", "ta00[12]", "TA1"]
        iterations = 10
        algorithms = [
            "IG, igq2[destroy=2,3;alpha=0.5]",
            { name = "cool", algorithm = "ig", vary = { temperature = [0.1, 0.2] }, time = 3, instances = ["ta003"] },
        ]
    """)
    plan = make_plan(read_study(tmp_path / "study.toml"), tmp_path)
    names = ["ig", "igq2[alpha=0.5;destroy=2,3]", "cool[temperature=0.1]", "cool[temperature=0.2]"]
    assert [series.variant.name for series in plan] == names
    assert plan[1].variant.parameters == {"alpha": 0.5, "destroy": [2, 3]}
    assert [str(series.limits) for series in plan] == ["10 iterations"] * 2 + ["3 s"] * 2
    assert [instance.name for instance in plan[0].instances] == ["shop", "ta001", "ta002"]
    assert [instance.name for instance in plan[2].instances] == ["ta003"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--instances nowhere*", "No benchmark or file matches 'nowhere*'"),
        ("--algorithms igq3", "Unknown algorithm 'igq3'"),
        ("--algorithms ig,IG", "listed twice"),
        ("--algorithms ig[destroy]", "Cannot read the algorithm"),
        ("--set destory=2", "Did you mean destroy?"),
        ("--algorithms nowhere:search", "Cannot find the module"),
        (f"--algorithms {OWN}:absent", "no function named 'absent'"),
        (f"--algorithms {OWN}:shuffled[heat=2]", "unexpected keyword argument 'heat'"),
        ("--replications 0", "replications must be"),
        ("--time nan", "time must be"),
        ("--workers 0", "workers must be"),
        ("--bounds -1", "bounds must be"),
        ("--shard 5/4", "shard must be I/N"),
        ("--study nowhere.toml", "Cannot read nowhere.toml"),
    ],
)
def test_a_bad_study_is_refused_before_a_store_is_made(tmp_path, capsys, flags, complaint):
    assert main(["sweep", str(tmp_path / "a.db"), "--instances=ta001", "--algorithms=ig", *flags.split()]) == 2
    assert complaint in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version = 2", "has version 2"),
        ("replication = 2", "Did you mean replications"),
        ("instances = [", "not a TOML file"),
        ("algorithms = [{ algorithm = 'ig', tiem = 3 }]", "Did you mean time"),
        ("algorithms = [3]", "must be a name"),
        ("algorithms = ['ig']", "needs instances"),
    ],
)
def test_a_bad_study_file_is_refused(tmp_path, text, complaint):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(blockshop.InputError, match=complaint):
        blockshop.sweep(tmp_path / "a.db", study=tmp_path / "study.toml")


def test_a_seed_depends_on_every_part_of_the_identity_and_on_nothing_else():
    def seeds(**study):
        plan = plan_of(instances="ta00[12]", **study)
        return [one.variant.seed_of(instance, k) for one in plan for instance in one.instances for k in (1, 2)]

    assert len({*seeds(algorithms="ig,qig,ig[destroy=2]"), *seeds(algorithms="ig", seed=1)}) == 16
    assert seeds(algorithms="ig", time=1) == seeds(algorithms="qig,ig", iterations=5, replications=9)[4:]


@pytest.mark.parametrize("first", [0, 1])
def test_shards_part_the_plan_evenly(first):
    plan = plan_of(instances="vrf", algorithms="ig,igq2,qig", replications=5, time_factor=25)
    runs, hours = Counter(), Counter()
    for number in range(first, first + 16):
        for series in plan:
            for instance in series.instances:
                for replication in series.replications_in(Shard(number, 16), instance):
                    runs[series.variant.name, instance.name, replication] += 1
                    hours[number] += series.expected_seconds(instance)
    assert Counter(runs.values()) == {1: 480 * 3 * 5}
    assert max(hours.values()) < 1.1 * min(hours.values())


def test_each_bound_stays_in_the_shard_that_release_0_1_0_gave_it():
    instances = plan_of(instances="ta00[1-6]", algorithms="neh")[0].instances
    assert [[Shard(k, 4).has_bound_of(instance) for k in range(4)].index(True) for instance in instances] == [
        2,
        3,
        0,
        1,
        2,
        3,
    ]


def test_a_timed_run_takes_a_gpu_only_when_told_to():
    def backends(**study):
        return [series.backend for series in plan_of(algorithms="ig,neh", **study)]

    assert backends(iterations=5) == ["auto", "cpu"]
    assert backends(time=1) == ["cpu", "cpu"]
    assert backends(time=1, backend="gpu") == ["gpu", "cpu"]


@pytest.mark.parametrize("algorithm", ["beam", f"{OWN}:shuffled"])
def test_a_sweep_that_asks_for_a_gpu_is_refused_where_there_is_none(command, monkeypatch, algorithm):
    monkeypatch.setattr("blockshop.gpu.devices.obstacle", lambda: "There is no GPU.")
    status, _, errors = command("sweep", "a.db", "--instances=ta001", f"--algorithms={algorithm}", "--backend=gpu")
    assert status == 2 and "There is no GPU." in errors and stored("a.db") == 0


def test_an_unknown_keyword_is_refused(tmp_path):
    with pytest.raises(blockshop.InputError, match="Did you mean buffer"):
        blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms="ig", bufer=1)


@pytest.mark.parametrize(("line", "size"), [({}, 64), ({"buffer": 1}, 1), ({"objective": "flowtime"}, 1)])
def test_only_runs_on_a_plain_line_are_bundled_for_the_lanes_of_a_core(line, size):
    (series,) = plan_of(algorithms="ig", replications=100, iterations=10_000, **line)
    with pooled([]) as store:
        assert Backlog(series, Shard(), store, Warnings()).take(None, 1).size == size


def test_long_runs_go_first_and_alone_and_short_ones_travel_together():
    (series,) = plan_of(
        instances=["VFR10_5_1", "VFR800_60_1", "VFR10_5_2"], algorithms="ig", replications=2, iterations=20
    )
    with pooled([]) as store:
        backlog = Backlog(series, Shard(), store, Warnings())
        batches = [[run.instance.n for run in backlog.take(None, 1).runs] for _ in range(3)]
    assert batches == [[800], [800], [10, 10, 10, 10]]
    assert backlog.waiting == 0
