from pathlib import Path
from time import perf_counter

import blockshop
from blockshop.orchestration import custom
from blockshop.orchestration.plan import Batch, Variant
from tests.orchestration.support import OWN, ROOT


def run(algorithm, seconds=None, iterations=None):
    variant = Variant("mine", algorithm, source=custom.source_of(algorithm, ROOT))
    return custom.run(Batch(variant, seconds, iterations, []), blockshop.load("ta001"), 1)


def test_a_generator_is_stopped_by_the_time_limit():
    outcome = run("examples/annealing.py:search", seconds=0.05)
    assert outcome.stopped_by == "time"
    assert outcome.seconds >= 0.05 and all(found.seconds <= 0.05 for found in outcome.improvements[1:])


def test_a_functions_own_compilation_is_not_charged_to_it():
    started = perf_counter()
    outcome = run(f"{OWN}:compiling")
    assert outcome.seconds < (perf_counter() - started) / 2


def test_the_text_runs_where_the_file_is_not():
    source = custom.source_of(f"{OWN}:shuffled", Path())._replace(path="/nowhere/algorithms.py")
    batch = Batch(Variant("mine", "algorithms:shuffled", source=source), None, None, [])
    assert custom.run(batch, blockshop.load("ta001"), 1).sequence == run(f"{OWN}:shuffled").sequence
