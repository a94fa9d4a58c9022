"""The benchmarks and the generator."""

import hashlib

import numpy as np
import pytest

from blockshop import InputError, Instance, generate, load
from blockshop.instances import benchmarks
from blockshop.instances.generators import FAMILIES

CHECKSUMS = {  # of the times in the authors' files, job by job, as little-endian int64
    "vrf": "5839c9dd405200ccb5d07571fdfde439a5e16f1f95b3bdefe9e8212fd4705113",
    "taillard": "8b2d3ef84d8edbe41567426073def59186b36c885b176138e682e75be72438be",
}


@pytest.mark.parametrize("name", CHECKSUMS)
def test_the_seeds_give_the_published_instances(name):
    times = b"".join(benchmark.instance().times.astype("<i8").tobytes() for benchmark in benchmarks.matching(name))
    assert hashlib.sha256(times).hexdigest() == CHECKSUMS[name]


def test_sets_patterns_and_spellings():
    patterns = ["all", "vrf-small", "VRF-large", "taillard", "vrf60_*", "TA05?", "ta51", "nothing"]
    assert [len(benchmarks.matching(pattern)) for pattern in patterns] == [600, 240, 240, 120, 40, 10, 1, 0]
    assert load("vrf60_20_1").name == "VFR60_20_1"
    assert benchmarks.named("VFR100_60_1").published is None


def test_a_benchmark_is_recognised_by_its_times_and_not_by_its_name_alone():
    assert benchmarks.recognise(load("ta001")).published == 1374
    assert benchmarks.recognise(Instance(load("ta002").times, name="ta001")) is None


def test_a_variant_goes_by_a_name_and_has_its_own_published_values():
    patterns = ["taillard-lines", "taillard-lines-unlimited", "vrf-small-2lines", "TA5?-3lines", "ta05?-3LINES"]
    assert [len(benchmarks.matching(pattern)) for pattern in patterns] == [720, 720, 240, 0, 10]
    assert not any(map(benchmarks.find, ["ta001-lines", "ta001-0lines", "ta001-101lines", "ta001-unlimited"]))
    unlimited, blocking = (benchmarks.named(f"ta1-2lines{kind}") for kind in ("-unlimited", ""))
    assert (unlimited.published, unlimited.lower_bound, "Gogos" in unlimited.credit) == (746, 746, True)
    assert (blocking.published, blocking.lower_bound, blocking.credit) == (None, 746, None)
    everyone = benchmarks.matching("taillard-lines-unlimited")
    assert all(0 < each.lower_bound <= each.published for each in everyone)
    assert sum(each.lower_bound == each.published for each in everyone) == 165


def test_a_variant_is_recognised_by_all_its_lines():
    times = load("ta001").times

    def name_of(times=times, **keywords):
        benchmark = benchmarks.recognise(Instance(times, name="ta001", **keywords))
        return benchmark and benchmark.name

    assert name_of(lines=3) == name_of([times] * 3, lines=["A", "B", "C"]) == "ta001-3lines"
    assert name_of(lines=3, buffers=np.inf) == "ta001-3lines-unlimited"
    assert name_of(buffers=np.inf) is name_of(lines=3, buffers=1) is name_of([times, times + 1], lines=2) is None
    assert name_of(lines=2, allowed=[[True] * 20, [False] * 20]) is None


def test_the_command_lists_them(command):
    status, output, _ = command("instances", "ta05?")
    assert (status, len(output.splitlines())) == (0, 11)
    assert "4479" in output
    assert command("instances", "ta001-2lines-unlimited")[1].splitlines()[1].split()[3:5] == ["746", "746"]
    assert command("instances", "ta999")[0] == 2


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_times_are_seeded_and_in_range(family):
    first, again, other = (generate(200, 8, family=family, seed=seed, longest=10).times for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert first.min() >= 1
    assert first.max() <= 10


def test_the_families_are_correlated_as_named():
    def explained(family, axis):
        times = generate(100, 100, family=family).times
        return times.mean(axis=axis).var() / times.var()

    assert explained("job-correlated", 1) > 0.7 > 0.05 > explained("job-correlated", 0)
    assert explained("machine-correlated", 0) > 0.7 > 0.05 > explained("uniform", 0)
    assert (generate(100, 9, family="bottleneck").times.min(axis=0) >= 50).sum() == 1


@pytest.mark.parametrize("arguments", [{"n": 0}, {"n": 10**9}, {"m": 1.5}, {"family": "normal"}, {"seed": -1}])
def test_the_generator_refuses_bad_arguments(arguments):
    with pytest.raises(InputError):
        generate(**{"n": 5, "m": 5, **arguments})
