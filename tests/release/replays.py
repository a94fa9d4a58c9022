"""Runs of NEH, the paper's five algorithms, QILS and QVNS. They replay from a seed and a number of iterations."""

from inspect import signature
from pathlib import Path

import blockshop

ALGORITHMS = ("neh", "ig", "igall", "igq1", "igq2", "qig")
LEARNERS = ("qils", "qvns")
INSTANCES = {  # and the iterations
    "ta001": (lambda: blockshop.load("ta001"), 300),
    "VFR60_20_1": (lambda: blockshop.load("VFR60_20_1"), 60),
    "VFR200_20_1": (lambda: blockshop.load("VFR200_20_1"), 10),
    "many ties": (lambda: blockshop.generate(40, 3, seed=1, longest=3), 60),
    "32 bits": (lambda: blockshop.generate(25, 7, seed=2, longest=10**6), 40),
    "64 bits": (lambda: blockshop.generate(12, 4, seed=3, longest=10**12), 40),
}
PLANT = "the plant"  # with releases, changeovers, a buffer and a capacity, for tardiness
BY_PIECE = {"by_piece": True} if "by_piece" in signature(blockshop.load).parameters else {}  # the upgrade step
READINGS = {
    "usual insertion": {"first_search": "insertion", "partial_search": "insertion", "local_search": "insertion"},
    "referenced": {"first_search": "none", "partial_search": "referenced", "reward": "last_improved"},
    "random": {"reinsertion": "random", "learner": "none", "temperature": [0, 5], "destroy": [1, 50]},
    "learning": {"alpha": 0.3, "gamma": 0.5, "epsilon": 0.4, "decay": 0.9, "episode": 2, "current_weight": 0.6},
}
CASES = [
    *(f"{algorithm} on {instance}" for algorithm in ALGORITHMS for instance in INSTANCES),
    *(f"{algorithm} on ta001, {reading}" for algorithm in ("igq2", "qig") for reading in READINGS),
]
CASES_OF_0_2_0 = [
    *(f"{algorithm} on {instance}" for algorithm in LEARNERS for instance in ("ta001", "VFR60_20_1", "many ties")),
    *(f"{algorithm} on {PLANT}" for algorithm in (*ALGORITHMS, *LEARNERS)),
]


def replay(case, backend="cpu"):
    algorithm, _, rest = case.partition(" on ")
    name, _, reading = rest.partition(", ")
    make, iterations = (_plant, 15) if name == PLANT else INSTANCES[name]
    result = blockshop.solve(
        make(),
        algorithm=algorithm,
        objective="tardiness" if name == PLANT else "makespan",
        iterations=iterations,
        seed=11,
        parameters=READINGS.get(reading),
        backend=backend,
    )
    return {
        "cost": result.cost,
        "makespan": result.makespan,
        "sequence": " ".join(map(str, result.sequence)),
        "found at": result.improvements[-1].iterations,
        "learning": result.learning,
    }


def _plant():
    folder = Path(__file__).with_name("inputs") / "plant"
    return blockshop.load(folder / "busy.csv", line=folder / "line.toml", start_date="2027-03-01 06:00", **BY_PIECE)
